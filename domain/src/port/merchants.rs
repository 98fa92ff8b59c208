//! The port that keeps merchants.

use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;

use crate::model::{Merchant, Mode};
use crate::value::{MerchantId, StoreError};

/// A merchant as stored, with its clock if it is a sandbox.
#[derive(Debug, Clone)]
pub struct StoredMerchant {
    pub merchant: Arc<Merchant>,
    pub clock: Option<Timestamp>,
}

/// Keeps merchants. Every read sees every write that finished before it, on any node.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait MerchantStore: Send + Sync {
    /// Stores a new merchant.
    async fn insert(&self, merchant: &StoredMerchant) -> Result<(), StoreError>;

    async fn find(&self, id: MerchantId) -> Result<Option<StoredMerchant>, StoreError>;

    /// Oldest first.
    async fn ids(&self, mode: Option<Mode>, limit: u32) -> Result<Vec<MerchantId>, StoreError>;

    /// Replaces the revision just before `merchant`'s. False means that another write came first.
    async fn replace(&self, merchant: &Merchant) -> Result<bool, StoreError>;

    /// Moves a sandbox's clock. An earlier time changes nothing.
    async fn advance_clock(&self, id: MerchantId, to: Timestamp) -> Result<(), StoreError>;

    /// The number that the merchant's next invoice will get. By default that is not known.
    async fn next_invoice_number(&self, _id: MerchantId) -> Result<Option<i64>, StoreError> {
        Ok(None)
    }

    /// Makes `next` that number unless it is higher already, and returns what it is then. The numbers that are skipped
    /// are recorded in the same transaction, so that the audit allows their gap. By default it is an error.
    async fn raise_invoice_number(&self, _id: MerchantId, _next: i64) -> Result<i64, StoreError> {
        Err(StoreError::Broken("this store cannot skip invoice numbers".to_owned()))
    }
}
