//! Time: the two clocks, billing intervals, periods, and the share of one that remains.

mod period;

use jiff::{SignedDuration, Timestamp};

pub use period::{Basis, Cycle, Interval, Period, Share};

use crate::Invalid;

/// The real time. A sandbox's own clock is stored with its merchant, not behind this port.
#[cfg_attr(feature = "mocks", mockall::automock)]
pub trait Clock: Send + Sync {
    fn now(&self) -> Timestamp;
}

/// One instant on both clocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Now {
    /// The merchant's clock, in whole seconds. It decides everything that is billed.
    pub billing: Timestamp,
    /// The wall clock, for whatever faces the outside: signatures, expiry, leases.
    pub real: Timestamp,
}

impl Now {
    pub(crate) fn new(real: Timestamp, sandbox_clock: Option<Timestamp>) -> Self {
        Self { billing: sandbox_clock.unwrap_or_else(|| whole_seconds(real)), real }
    }
}

/// Reads an RFC 3339 time with any offset, between the years 1970 and 2999.
pub fn instant(field: &str, raw: &str) -> Result<Timestamp, Invalid> {
    const YEAR_3000: i64 = 32_503_680_000;
    raw.trim()
        .parse::<Timestamp>()
        .ok()
        .filter(|at| (0..YEAR_3000).contains(&at.as_second()))
        .map(whole_seconds)
        .ok_or_else(|| Invalid::new(field, "is not a time from 1970 to 2999; write it like 2027-04-01T00:00:00Z"))
}

fn whole_seconds(at: Timestamp) -> Timestamp {
    Timestamp::from_second(at.as_second()).unwrap_or(at)
}

/// `at` moved by a duration, stopping at the ends of time.
pub fn after(at: Timestamp, duration: SignedDuration) -> Timestamp {
    at.checked_add(duration).unwrap_or(if duration.is_negative() { Timestamp::MIN } else { Timestamp::MAX })
}

/// So many days of 24 hours.
pub const fn days(count: u32) -> SignedDuration {
    SignedDuration::from_hours(24 * count as i64)
}
