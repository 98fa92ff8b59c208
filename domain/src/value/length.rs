//! Lengths of billing time that can be compared across intervals, such as what is left of a coupon.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::{Deserialize, Serialize};

use super::{Interval, Share};

/// A month has this many ticks. It divides by the days of any month, and a year of them divides into 52 weeks of 7 days.
const MONTH: i64 = 377_580 * 13;

/// A length of time in which a quarter is 3 months, a year is 12, and a week is 1/52 of a year.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Length(i64);

impl Length {
    pub(crate) const ZERO: Self = Self(0);

    pub(crate) fn of(count: u32, interval: Interval) -> Self {
        Self(i64::from(count) * (12 * MONTH / interval.per_year()))
    }

    /// So many periods, to the nearest tick. There is none for a count that is negative, or beyond all reason.
    pub(crate) fn of_periods(count: Decimal, interval: Interval) -> Option<Self> {
        let is_plausible = (Decimal::ZERO..=Decimal::from(u32::MAX)).contains(&count);
        let ticks = is_plausible.then(|| count * Decimal::from(Self::of(1, interval).0))?;

        ticks.round().to_i64().map(Self)
    }

    /// How many periods it is, with enough decimals for [`Length::of_periods`] to find the same tick.
    pub(crate) fn in_periods(self, interval: Interval) -> Decimal {
        let periods = Decimal::from(self.0) / Decimal::from(Self::of(1, interval).0);

        periods.round_dp(9).normalize()
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }

    /// Takes a share of it. Part of a tick is dropped.
    pub(crate) fn share(self, share: Share) -> Self {
        Self(self.0 * share.remaining / share.total)
    }

    /// How many of an interval it is, as a numerator and a denominator. Whole months are counted as months, so that
    /// three of a year's are 3/12. Any other fraction is reduced.
    pub(crate) fn as_fraction_of(self, interval: Interval) -> (i64, i64) {
        let whole = Self::of(1, interval).0;
        if self.0 % MONTH == 0 && whole % MONTH == 0 && self.0 < whole {
            return (self.0 / MONTH, whole / MONTH);
        }

        num_rational::Ratio::new(self.0, whole).into_raw()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::Basis;

    #[test]
    fn every_interval_adds_up_to_a_year() {
        for (count, interval) in [(52, Interval::Week), (12, Interval::Month), (4, Interval::Quarter)] {
            assert_eq!(Length::of(count, interval), Length::of(1, Interval::Year));
        }
    }

    #[test]
    fn a_day_of_any_month_or_week_is_exact() {
        for (interval, total) in
            [28, 29, 30, 31].map(|days| (Interval::Month, days)).into_iter().chain([(Interval::Week, 7)])
        {
            let day = Length::of(1, interval).share(Share { remaining: 1, total, basis: Basis::Day });

            assert_eq!(day.as_fraction_of(interval), (1, total));
        }
    }

    #[test]
    fn whole_months_are_shown_as_months() {
        assert_eq!(Length::of(3, Interval::Month).as_fraction_of(Interval::Year), (3, 12));
        assert_eq!(Length::of(12, Interval::Month).as_fraction_of(Interval::Year), (1, 1));
        assert_eq!(Length::of(1, Interval::Year).as_fraction_of(Interval::Quarter), (4, 1));
    }
}
