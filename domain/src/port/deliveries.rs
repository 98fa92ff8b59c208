//! The port that keeps the outbox.

use async_trait::async_trait;
use jiff::Timestamp;

use crate::model::Delivery;
use crate::value::{DeliveryId, MerchantId, StoreError};

/// Keeps the outbox.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait DeliveryStore: Send + Sync {
    /// Leases deliveries that are due and first in their queue, each with its event as JSON. No
    /// other caller gets them until `lease_until`.
    async fn claim(
        &self,
        merchant: Option<MerchantId>,
        now: Timestamp,
        lease_until: Timestamp,
        limit: u32,
    ) -> Result<Vec<(Delivery, String)>, StoreError>;

    async fn find(&self, merchant: MerchantId, id: DeliveryId) -> Result<Option<Delivery>, StoreError>;

    /// Stores a delivery's new state, and ends its lease.
    async fn save(&self, delivery: &Delivery) -> Result<(), StoreError>;
}
