//! The port that lists what has happened, a page at a time.

use async_trait::async_trait;
use jiff::Timestamp;
use uuid::Uuid;

use crate::model::{
    Change, Charge, CreditNote, Customer, Delivery, Event, Invoice, Payment, Seat, Subscription, Transaction,
};
use crate::value::{CreditNoteId, CustomerId, ExternalId, MerchantId, Money, StoreError, SubscriptionId};

/// Which records a caller wants. A list ignores the filters that it has no use for.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub customer: Option<ExternalId>,
    pub subscription: Option<SubscriptionId>,
    /// A status; for events, a type.
    pub status: Option<String>,
    /// For customers, part of an id, name or email.
    pub search: Option<String>,
    /// For customers, their billing owner.
    pub owner: Option<ExternalId>,
    pub cursor: Option<Uuid>,
    pub limit: Option<u32>,
    /// Records to pass over, for an API that numbers its pages.
    pub skip: u32,
}

/// A filter, confined to what its caller may see.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Listing {
    pub merchant: MerchantId,
    pub customer: Option<CustomerId>,
    pub filter: Filter,
    pub limit: u32,
}

/// Lists records of one merchant, newest first from just past the cursor; seats, oldest first.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait HistoryStore: Send + Sync {
    async fn customers(&self, listing: &Listing) -> Result<Vec<Customer>, StoreError>;
    async fn subscriptions(&self, listing: &Listing) -> Result<Vec<Subscription>, StoreError>;
    async fn changes(&self, listing: &Listing) -> Result<Vec<Change>, StoreError>;
    async fn invoices(&self, listing: &Listing) -> Result<Vec<Invoice>, StoreError>;
    async fn credit_notes(&self, listing: &Listing) -> Result<Vec<CreditNote>, StoreError>;
    async fn credit_note(&self, merchant: MerchantId, id: CreditNoteId) -> Result<Option<CreditNote>, StoreError>;
    /// Leaves out checkouts that only save a card. The status `attention` finds payments that are
    /// unknown, unmatched, disputed or flagged.
    async fn payments(&self, listing: &Listing) -> Result<Vec<Payment>, StoreError>;
    /// Every charge that any of these payments has ever paid for, oldest first. A store may add others.
    async fn charges_paid_by(&self, _merchant: MerchantId, _payments: &[Payment]) -> Result<Vec<Charge>, StoreError> {
        Ok(Vec::new())
    }
    async fn ledger(&self, listing: &Listing) -> Result<Vec<Transaction>, StoreError>;
    async fn events(&self, listing: &Listing) -> Result<Vec<Event>, StoreError>;
    async fn deliveries(&self, listing: &Listing) -> Result<Vec<Delivery>, StoreError>;
    /// The status is `active` or `removed`; the search is for one user's id, whole.
    async fn seats(&self, listing: &Listing) -> Result<Vec<Seat>, StoreError>;

    /// How many seats the listing holds on all its pages.
    async fn count_seats(&self, listing: &Listing) -> Result<u64, StoreError>;

    /// The moves of recurring revenue, summed by currency and UTC day, oldest first.
    async fn revenue(&self, merchant: MerchantId) -> Result<Vec<(Timestamp, Money)>, StoreError>;
}
