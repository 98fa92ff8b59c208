//! The port that keeps price migrations, and hands them to workers.

use async_trait::async_trait;
use jiff::Timestamp;

use super::history::Listing;
use crate::model::PriceMigration;
use crate::value::{MerchantId, PriceMigrationId, StoreError};

/// Keeps price migrations. Working on one twice is harmless; the lease only saves the effort.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait PriceMigrationStore: Send + Sync {
    /// Stores a new one, with no lease.
    async fn insert(&self, migration: &PriceMigration) -> Result<(), StoreError>;

    async fn find(&self, merchant: MerchantId, id: PriceMigrationId) -> Result<Option<PriceMigration>, StoreError>;

    /// A merchant's, newest first from just past the cursor.
    async fn list(&self, listing: &Listing) -> Result<Vec<PriceMigration>, StoreError>;

    /// Replaces the revision just before this one's, and ends its lease. False means that another write came first.
    async fn replace(&self, migration: &PriceMigration) -> Result<bool, StoreError>;

    /// Leases one that has work, of any merchant. No other caller gets it until `lease_until`, or until it is replaced.
    async fn claim(&self, now: Timestamp, lease_until: Timestamp) -> Result<Option<PriceMigration>, StoreError>;

    /// Those of a merchant's that have work, leased or not.
    async fn unfinished(&self, merchant: MerchantId) -> Result<Vec<PriceMigration>, StoreError>;
}
