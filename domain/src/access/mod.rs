//! Who is calling, and what they may do.

mod service;

use async_trait::async_trait;

pub use service::{Access, Issued};

use crate::{
    Result, StoreError,
    id::{CustomerId, KeyId, MerchantId},
};

pub use crate::model::Permission;

pub use crate::model::Grant;

pub use crate::model::Entrance;

pub use crate::model::Caller;

pub use crate::model::Role;

pub use crate::model::Key;

/// Keeps keys and tokens.
#[cfg_attr(feature = "mocks", mockall::automock)]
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

impl Caller {
    pub(crate) fn reserve_for_merchant(&self, asked: bool, action: &str) -> Result<()> {
        if asked { self.require_merchant_to(action) } else { Ok(()) }
    }
}
