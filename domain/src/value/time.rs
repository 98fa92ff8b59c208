//! Instants on the two clocks, and moving them.

use jiff::{SignedDuration, Timestamp};

use super::invalid::Invalid;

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

    /// For records that are only priced, and never stored. Its real time is long past, because ids never go back: one
    /// that was minted at a sandbox's time would carry every later id of this node into the future.
    pub(crate) fn supposed(billing: Timestamp) -> Self {
        Self { billing, real: Timestamp::UNIX_EPOCH }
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
        .ok_or_else(|| {
            Invalid::new(
                field,
                "is not a date with a time of day and an offset, from 1970 to 2999; write it like 2027-04-01T00:00:00Z",
            )
        })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{at, day};

    #[test]
    fn billing_runs_on_a_sandboxs_clock_or_on_whole_real_seconds() {
        let real: Timestamp = "2026-12-24T09:30:00.75Z".parse().unwrap();

        assert_eq!(Now::new(real, Some(day("2027-04-01"))).billing, day("2027-04-01"));
        assert_eq!(Now::new(real, None).billing, at("2026-12-24T09:30:00Z"));
    }

    #[test]
    fn a_time_may_have_any_offset_and_must_have_one() {
        assert_eq!(instant("now", "2027-04-01T05:45:00+05:45"), Ok(day("2027-04-01")));
        assert!(instant("now", "2027-04-01T00:00:00").is_err());
        assert!(instant("now", "3000-01-01T00:00:00Z").is_err());
    }
}
