//! The port that keeps the activity log.

use async_trait::async_trait;
use derive_setters::Setters;
use jiff::Timestamp;

use super::history::Listing;
use crate::model::{Action, Activity};
use crate::value::StoreError;

/// Which entries of the log a caller wants, beside those of one customer.
#[derive(Debug, Clone, Default, Setters)]
#[non_exhaustive]
pub struct ActivityFilter {
    /// As [`Actor::id`](crate::model::Actor::id) gives it.
    pub actor: Option<String>,
    pub action: Option<Action>,
    pub since: Option<Timestamp>,
    pub before: Option<Timestamp>,
}

/// Keeps the activity log. What is done to an account arrives in its [`Commit`](super::accounts::Commit) instead, and
/// is listed here too. No entry is ever changed or removed.
#[async_trait]
pub trait ActivityStore: Send + Sync {
    async fn append(&self, activity: &Activity) -> Result<(), StoreError>;

    /// Newest first, from just past the cursor.
    async fn list(&self, listing: &Listing, filter: &ActivityFilter) -> Result<Vec<Activity>, StoreError>;
}
