//! The port that hands out background work.

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};

use crate::model::Job;
use crate::value::{MerchantId, StoreError};

/// Hands out jobs. Running one twice is harmless; the lease only saves the effort.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait JobStore: Send + Sync {
    /// Leases jobs that are due on the real clock. No other caller gets them until `lease_until`.
    async fn claim(&self, now: Timestamp, lease_until: Timestamp, limit: u32) -> Result<Vec<Job>, StoreError>;

    /// As `claim`, for the checks of VAT ids alone. A store that has this leaves them out of `claim`, so that a slow
    /// registry holds up no billing. By default there are none here, and `claim` hands them out.
    async fn claim_vat_checks(
        &self,
        _now: Timestamp,
        _lease_until: Timestamp,
        _limit: u32,
    ) -> Result<Vec<Job>, StoreError> {
        Ok(Vec::new())
    }

    /// Ends the leases of jobs that ran.
    async fn release(&self, jobs: &[Job]) -> Result<(), StoreError>;

    /// Records a failure. The job is tried again at `retry_at`, or parked if there is none.
    async fn fail(&self, job: &Job, error: &str, retry_at: Option<Timestamp>) -> Result<(), StoreError>;

    /// A sandbox's jobs that are due by `until` on its own clock, the earliest first.
    async fn due_in_sandbox(&self, merchant: MerchantId, until: Timestamp, limit: u32) -> Result<Vec<Job>, StoreError>;

    /// A merchant's jobs on the real clock, due or not.
    async fn on_real_clock(&self, merchant: MerchantId) -> Result<Vec<Job>, StoreError>;

    async fn parked(&self, merchant: MerchantId) -> Result<Vec<Job>, StoreError>;

    /// Gives a merchant's parked jobs a fresh start, and says how many there were.
    async fn revive(&self, merchant: MerchantId) -> Result<u64, StoreError>;

    /// Makes a merchant's billing jobs due earlier by this much, though not before `now` on its clock. It may leave out
    /// one that is being written. By default nothing moves, and a job learns of a new rule when it next runs.
    async fn bring_forward(
        &self,
        _merchant: MerchantId,
        _by: SignedDuration,
        _now: Timestamp,
    ) -> Result<(), StoreError> {
        Ok(())
    }
}
