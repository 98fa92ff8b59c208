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
}
