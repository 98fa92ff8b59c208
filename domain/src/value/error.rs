//! Everything a use case can answer other than success.

use super::invalid::Invalid;
use super::refusal::Refusal;

/// The result of a rule or a use case.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a use case did not do what was asked.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("{0}")]
    NotFound(#[from] Missing),
    #[error("the key or token is missing, expired, revoked or of the wrong kind; send a valid one")]
    Unauthorized,
    #[error("{0}")]
    Forbidden(String),
    /// The provider could not be reached, or would not take the request. No money moved.
    #[error("the payment provider did not accept the request: {0}")]
    Provider(String),
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// What could not be found. What belongs to someone else is missing too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Missing {
    #[error("no such merchant; check the id")]
    Merchant,
    #[error("no such customer; check the id, or create the customer first")]
    Customer,
    #[error("no such subscription; check the id")]
    Subscription,
    #[error("the customer has no live subscription that matches; start one first, unpause it, or pay what is overdue")]
    LiveSubscription,
    #[error("no such change; check the id")]
    Change,
    #[error("no such invoice; check the id")]
    Invoice,
    #[error("no such credit note; check the id")]
    CreditNote,
    #[error("no such payment; check the id")]
    Payment,
    #[error("the customer has no such payment method; list their methods for the ids")]
    PaymentMethod,
    #[error("that user has never held a seat in this subscription")]
    Seat,
    #[error("no such provider is connected; connect it first")]
    Provider,
    #[error("no such webhook endpoint; check the id")]
    Endpoint,
    #[error("no such delivery; check the id")]
    Delivery,
    #[error("no such key or token; check the id")]
    Key,
    #[error("the plan has no such credit pool; check the key against the catalog")]
    Pool,
    #[error("no such credit pack is sold with this plan; check the key against the catalog")]
    Pack,
    #[error("this link is not valid; ask for a new one")]
    Link,
    #[error("no such charge; run the audit")]
    Charge,
    #[error("no such price migration; check the id")]
    PriceMigration,
    #[error("no invoice line bills use with this id; take it from a line's `usage`")]
    Usage,
    #[error("no such member; check the email against the list of members")]
    Member,
}

/// A store's failure. Unless it struck during the commit itself, nothing was written.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// Trying again later may work.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    /// A unique key already holds this value.
    #[error("a record with this key exists: {0}")]
    Duplicate(String),
    /// Trying again will not help; an operator must look.
    #[error("the database refused or returned something unexpected: {0}")]
    Broken(String),
}

/// A move that a record's state machine does not have. It is a fault in a workflow, never in a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the {record} is {from}, and cannot become {to}")]
pub(crate) struct IllegalMove {
    pub(crate) record: &'static str,
    pub(crate) from: &'static str,
    pub(crate) to: &'static str,
}

impl From<IllegalMove> for Error {
    fn from(illegal: IllegalMove) -> Self {
        StoreError::Broken(illegal.to_string()).into()
    }
}
