//! The port that keeps keys and tokens.

use async_trait::async_trait;

use crate::model::Key;
use crate::value::{CustomerId, KeyId, MerchantId, StoreError};

/// Keeps keys and tokens.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait KeyStore: Send + Sync {
    async fn insert(&self, key: &Key) -> Result<(), StoreError>;

    /// A key that has not been revoked, on any node.
    async fn find(&self, hash: &str) -> Result<Option<Key>, StoreError>;

    /// One customer's tokens; or else a merchant's own keys; or else the operator's.
    async fn list(&self, merchant: Option<MerchantId>, customer: Option<CustomerId>) -> Result<Vec<Key>, StoreError>;

    /// Of several calls for one key, exactly one returns true.
    async fn revoke(&self, merchant: Option<MerchantId>, id: KeyId) -> Result<bool, StoreError>;
}
