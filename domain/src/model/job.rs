//! Background work. A customer has at most three jobs, and each follows from their state: the next thing that the
//! calendar brings, the next payment to ask a provider about, and the next check of their VAT id.

use jiff::{SignedDuration, Timestamp};
use strum::{EnumString, IntoStaticStr};

use crate::value::{CustomerId, MerchantId, after};

const FAILURES_BEFORE_PARKING: u32 = 8;

/// Which of a customer's jobs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, EnumString)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum JobKind {
    /// Renewals, reminders, retries and expiry.
    Billing,
    Reconcile,
    /// Asking the registry about their VAT id.
    VatCheck,
}

/// When a job is next due; never, if `due` is absent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wake {
    pub kind: JobKind,
    pub due: Option<Timestamp>,
    /// `due` is on a sandbox's clock, so only moving that clock runs the job.
    pub on_sandbox_clock: bool,
}

/// A job as stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Job {
    pub merchant: MerchantId,
    pub customer: CustomerId,
    pub kind: JobKind,
    pub due: Timestamp,
    pub failures: u32,
    pub error: Option<String>,
}

impl Job {
    /// When to try again after one more failure. `None` means that the job is to be parked.
    pub(crate) fn retry_time(&self, now: Timestamp) -> Option<Timestamp> {
        let has_tries_left = self.failures + 1 < FAILURES_BEFORE_PARKING;

        has_tries_left.then(|| after(now, SignedDuration::from_secs(10 << self.failures)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{billing_job, customer};
    use crate::value::builders::day;

    #[test]
    fn the_pause_doubles_until_the_eighth_failure_parks_the_job() {
        let now = day("2027-04-01");
        let pause = |failures| {
            Job { failures, ..billing_job(&customer()) }.retry_time(now).map(|at| at.duration_since(now).as_secs())
        };

        assert_eq!([0, 1, 6, 7].map(pause), [Some(10), Some(20), Some(640), None]);
    }
}
