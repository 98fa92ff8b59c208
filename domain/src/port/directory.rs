//! The port behind the console's lists and its search.

use async_trait::async_trait;
use uuid::Uuid;

use crate::model::{Customer, Invoice, Payment, Subscription, Transaction};
use crate::value::{Currency, CustomerId, Interval, MerchantId, StoreError};

/// What a text that is searched for may stand for. A record is found by any of these.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Candidates {
    pub customers: Vec<CustomerId>,
    /// The record's own id.
    pub id: Option<Uuid>,
    /// The last part of an invoice's number.
    pub sequence: Option<i64>,
}

/// Which records of a merchant's are wanted, newest first from just past the cursor.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sought {
    pub merchant: MerchantId,
    /// Without them, any record will do.
    pub among: Option<Candidates>,
    /// For customers, that of any of their subscriptions. For payments it may be `attention`.
    pub status: Option<String>,
    /// For subscriptions, their plan's id.
    pub plan: Option<Uuid>,
    pub cursor: Option<Uuid>,
    pub limit: u32,
}

/// How many subscriptions that have not ended are on one plan, in one currency and interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subscribers {
    pub plan: Uuid,
    pub currency: Currency,
    pub interval: Interval,
    pub count: u64,
}

impl Subscribers {
    pub fn new(plan: Uuid, currency: Currency, interval: Interval, count: u64) -> Self {
        Self { plan, currency, interval, count }
    }
}

/// Finds records of one merchant.
#[async_trait]
pub trait DirectoryStore: Send + Sync {
    /// The newest customers before this one whose external id, name or email holds the text, in any letter case.
    async fn matching(
        &self,
        merchant: MerchantId,
        text: &str,
        before: Option<Uuid>,
        limit: u32,
    ) -> Result<Vec<CustomerId>, StoreError>;

    async fn customers(&self, sought: &Sought) -> Result<Vec<Customer>, StoreError>;

    async fn subscriptions(&self, sought: &Sought) -> Result<Vec<Subscription>, StoreError>;

    async fn invoices(&self, sought: &Sought) -> Result<Vec<Invoice>, StoreError>;

    /// Leaves out checkouts that only save a card.
    async fn payments(&self, sought: &Sought) -> Result<Vec<Payment>, StoreError>;

    async fn subscribers(&self, merchant: MerchantId) -> Result<Vec<Subscribers>, StoreError>;

    /// A customer's ledger transactions that have one of these references, oldest first.
    async fn transactions(
        &self,
        merchant: MerchantId,
        customer: CustomerId,
        references: &[Uuid],
    ) -> Result<Vec<Transaction>, StoreError>;
}
