//! The port through which several customers of one merchant are written in one transaction.
//!
//! A merchant's invoice numbers have no gaps, so only one transaction at a time can issue any. Sharing a commit lets
//! many customers use that one turn.

use async_trait::async_trait;

use super::accounts::{Commit, Locator, Lock, State};
use crate::value::{MerchantId, StoreError};

/// The right to begin a shared commit. It ends when it is dropped.
pub type Turn = Box<dyn Send>;

/// An account in the place of each locator that was served, and the sole right to write those.
pub type SharedStates = (Vec<Option<State>>, Box<dyn SharedLock>);

/// Locks accounts together. It keeps the same accounts as the [`SubscriptionStore`](super::SubscriptionStore) beside it.
#[async_trait]
pub trait SharedCommitStore: Send + Sync {
    /// Waits, briefly, while the store is busy with other shared commits. Whoever arrives meanwhile can join this one.
    async fn await_turn(&self) -> Turn;

    /// Locks and reads these accounts, as [`SubscriptionStore::lock`](super::SubscriptionStore::lock) does one. The
    /// locators are all of one kind. It leaves out one that leads nowhere, or to a customer whom an earlier one has led
    /// to. It may leave out a customer whom somebody else holds.
    async fn lock_each(&self, merchant: MerchantId, locators: &[Locator]) -> Result<SharedStates, StoreError>;
}

/// A lock on several accounts.
#[async_trait]
pub trait SharedLock: Lock {
    /// Lets the store write what it can before numbers are taken, so that the counter is held for less time. None of it
    /// is seen, or lasts, without [`Lock::commit`].
    ///
    /// That is then given these same commits. Only their `invoices`, `credit_notes`, `activity`, `events`
    /// and `deliveries` will have changed.
    async fn write_ahead(&mut self, commits: &[Commit]) -> Result<(), StoreError>;
}
