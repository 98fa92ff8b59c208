//! The port that shows a database as it stood at one instant.

use std::sync::Arc;

use async_trait::async_trait;

use super::accounts::SubscriptionStore;
use super::history::HistoryStore;
use crate::value::StoreError;

/// Opens views that no later write changes.
#[async_trait]
pub trait SnapshotStore: Send + Sync {
    /// Every list of the one store and every `load` of the other see all that was committed before this call, and
    /// nothing that is committed after it. They hold up no writer, and last until both are dropped.
    async fn snapshot(&self) -> Result<(Arc<dyn HistoryStore>, Arc<dyn SubscriptionStore>), StoreError>;
}
