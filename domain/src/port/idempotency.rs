//! The port that keeps idempotency keys and their replies.

use async_trait::async_trait;
use jiff::Timestamp;

use crate::model::Ticket;
use crate::value::StoreError;

/// The use that was made of a key before.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EarlierUse {
    pub fingerprint: String,
    /// Absent while that request is running.
    pub reply: Option<Vec<u8>>,
}

/// Keeps replies, encrypted, since some hold secrets.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait IdempotencyStore: Send + Sync {
    /// Takes the key until `lease_until`, or else says who has it. Of several callers, one takes it.
    /// A key without a reply whose lease has ended is taken again by the same request.
    async fn take(
        &self,
        ticket: &Ticket,
        now: Timestamp,
        lease_until: Timestamp,
    ) -> Result<Option<EarlierUse>, StoreError>;

    /// Stores the reply; with none, frees the key.
    async fn finish(&self, ticket: &Ticket, reply: Option<Vec<u8>>) -> Result<(), StoreError>;
}
