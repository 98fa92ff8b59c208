//! The port that takes events of use, and the questions that are asked of their totals.

use async_trait::async_trait;
use jiff::Timestamp;
use uuid::Uuid;

use crate::model::{Customer, Span, UsageEvent};
use crate::value::{CustomerId, ExternalId, MerchantId, StoreError};

/// Asks what one customer's events come to.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UseQuery {
    pub merchant: MerchantId,
    pub customer: CustomerId,
    /// Meters, each with a span. One meter's spans do not overlap.
    pub spans: Vec<(String, Span)>,
    /// The spans are of one meter, and `firsts` is to be counted from their events, whatever period keys those have:
    /// each text counts in the span of the first event to arrive with it. Nothing else in the readings is needed.
    pub recounts_texts: bool,
}

/// What taking events needs to know of their customer.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reporter {
    pub external_id: ExternalId,
    pub id: CustomerId,
    /// Their `event_sequence`.
    pub epoch: i64,
    /// As [`Customer::is_use_watched`].
    pub is_watched: bool,
    /// As [`Customer::turns_of_use`].
    pub turns: Vec<Timestamp>,
    /// Their whole record, where it was asked for.
    pub record: Option<Customer>,
}

impl Reporter {
    pub fn new(external_id: ExternalId, id: CustomerId, epoch: i64) -> Self {
        Self { external_id, id, epoch, is_watched: false, turns: Vec::new(), record: None }
    }
}

/// A customer whose alerts and cap are to be looked at, because they have new use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct NewUse {
    pub merchant: MerchantId,
    pub customer: CustomerId,
    /// It rises with each batch, so that use which arrives while they are looked at is not forgotten.
    pub revision: i64,
}

impl NewUse {
    pub fn new(merchant: MerchantId, customer: CustomerId, revision: i64) -> Self {
        Self { merchant, customer, revision }
    }
}

/// Which events a list holds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventListing {
    pub merchant: MerchantId,
    pub customer: CustomerId,
    pub meter: String,
    pub span: Span,
    /// The time and the arrival of the last event on the page before.
    pub after: Option<(Timestamp, i64)>,
    pub limit: u32,
}

/// Keeps events of use, with running totals. None of its calls waits for a customer's lock.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait UsageStore: Send + Sync {
    /// Those of these ids that are customers, as last committed.
    async fn reporters(
        &self,
        merchant: MerchantId,
        ids: &[ExternalId],
        with_records: bool,
    ) -> Result<Vec<Reporter>, StoreError>;

    /// Stores the events whose ids are new to the merchant, adds them to the totals, and notes that the `watched`
    /// customers have new use, to be looked at from `look_at`. All of it is durable on return, or none of it is. Returns
    /// how many were new. Of two calls with one id, on any nodes, exactly one counts it. No id is in `events` twice.
    async fn record(
        &self,
        merchant: MerchantId,
        events: &[UsageEvent],
        watched: &[CustomerId],
        look_at: Timestamp,
    ) -> Result<usize, StoreError>;

    /// The oldest first, and within a second in the order of arrival. Those that have been pruned are left out.
    async fn events(&self, listing: &EventListing) -> Result<Vec<UsageEvent>, StoreError>;

    /// The customer, the meter and the span of a stored [`MeteredSpan`](crate::model::MeteredSpan).
    async fn span(&self, merchant: MerchantId, id: Uuid) -> Result<Option<(CustomerId, String, Span)>, StoreError>;

    /// Leases customers with new use whose time has come. No other caller gets them until `lease_until`.
    async fn claim(&self, now: Timestamp, lease_until: Timestamp, limit: u32) -> Result<Vec<NewUse>, StoreError>;

    /// A merchant's customers with new use, leased or not.
    async fn with_new_use(&self, merchant: MerchantId) -> Result<Vec<NewUse>, StoreError>;

    /// Forgets a customer who has been looked at. If more use has come since, they are claimed again from `look_at`.
    async fn release(&self, looked_at: NewUse, look_at: Timestamp) -> Result<(), StoreError>;
}

pub(crate) fn keeps_no_use() -> StoreError {
    StoreError::Broken("this store keeps no metered use".to_owned())
}
