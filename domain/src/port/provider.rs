//! The port to a payment provider.

use async_trait::async_trait;
use jiff::Timestamp;

use super::listed::ListedPayment;
use super::report::{Announcement, Notice, RefundReport, Report};
use crate::model::{Card, Connection, Credentials, Mode, Payment, ProviderProfile, Refund};
use crate::value::Invalid;

/// Takes money on a merchant's behalf. Use cases go by its [`ProviderProfile`], never by its name.
///
/// No call is made under a lock. Every call may be repeated with the same payment, also at the
/// same time from two nodes, and the payer must be charged at most once for it.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait PaymentProvider: Send + Sync {
    fn profile(&self) -> &ProviderProfile;

    /// Refuses credentials that are malformed, or plainly of the other mode.
    fn check_credentials(&self, _mode: Mode, _credentials: &Credentials) -> Result<(), Invalid> {
        Ok(())
    }

    /// Opens a checkout, and reports it open with its handoff and reference. A zero amount only
    /// saves a card. A repeat may open a second one: only the first that is stored is ever shown.
    async fn open(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError>;

    /// Reads a payment's state, with its refunds, and changes nothing. `now` is the real time.
    async fn inspect(
        &self,
        connection: &Connection,
        payment: &Payment,
        now: Timestamp,
    ) -> Result<Report, ProviderError>;

    /// Stops an open checkout from being paid, and reports its state afterwards, which may be paid.
    /// A provider that `cancels_charges` is asked the same for a charge that has been undecided for a day.
    async fn close(&self, _connection: &Connection, _payment: &Payment) -> Result<Report, ProviderError> {
        Err(ProviderError::unsupported("withdraw a checkout"))
    }

    /// Charges a saved card without the payer. A decline is a report, not an error.
    async fn charge(
        &self,
        _connection: &Connection,
        _payment: &Payment,
        _card: &Card,
    ) -> Result<Report, ProviderError> {
        Err(ProviderError::unsupported("charge a saved card"))
    }

    /// Gives money back. It is repeated only after `inspect` has not listed this refund.
    async fn refund(
        &self,
        _connection: &Connection,
        _payment: &Payment,
        _refund: &Refund,
    ) -> Result<RefundReport, ProviderError> {
        Err(ProviderError::unsupported("refund"))
    }

    async fn forget_card(&self, _connection: &Connection, _card: &Card) -> Result<(), ProviderError> {
        Ok(())
    }

    /// This merchant's payments that were started since a real time, and that succeeded or still may, oldest first.
    /// With a card, they need only be those of its holder. It changes nothing.
    async fn list_payments<'a>(
        &self,
        _connection: &Connection,
        _since: Timestamp,
        _card: Option<&'a Card>,
    ) -> Result<Vec<ListedPayment>, ProviderError> {
        Err(ProviderError::unsupported("list payments"))
    }

    /// What its webhooks would say today of the refunds and disputes that were opened since a real time.
    async fn list_announcements(
        &self,
        _connection: &Connection,
        _since: Timestamp,
    ) -> Result<Vec<Announcement>, ProviderError> {
        Err(ProviderError::unsupported("list refunds and disputes"))
    }

    /// Verifies a webhook, and names the payment that it is about; `None` if it is about nothing
    /// of ours. `Refused` means forged, stale or of the other mode.
    ///
    /// `signature` holds the values of the profile's `signature_headers`, one to a line. A dispute in the notice
    /// is booked as it stands, so read it back from the provider, and do not take it from the event.
    async fn read_notice(
        &self,
        _connection: &Connection,
        _signature: &str,
        _body: &[u8],
        _now: Timestamp,
    ) -> Result<Option<Notice>, ProviderError> {
        Err(ProviderError::unsupported("send webhooks"))
    }

    /// As `read_notice`, and called in its place for a provider that has the capability `announcements`.
    async fn read_announcement(
        &self,
        _connection: &Connection,
        _signature: &str,
        _body: &[u8],
        _now: Timestamp,
    ) -> Result<Option<Announcement>, ProviderError> {
        Err(ProviderError::unsupported("send announcements"))
    }

    /// Whether the query that a payer came back with is the provider's own signed word that this
    /// payment is paid. It settles nothing; it flags a payment that `inspect` cannot find.
    fn return_claims_payment(&self, _connection: &Connection, _payment: &Payment, _query: &str) -> bool {
        false
    }
}

/// Why a call gave no report.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProviderError {
    /// The provider certainly did not act, and the same call would fail again.
    #[error("{0}")]
    Refused(String),
    /// The provider may have acted. Ask again; never assume that it did not.
    #[error("{0}")]
    Unknown(String),
}

impl ProviderError {
    fn unsupported(action: &str) -> Self {
        Self::Refused(format!("this provider cannot {action}"))
    }
}
