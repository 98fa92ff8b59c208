//! A coupon that a subscription holds, and how much of its time is left.

use serde::{Deserialize, Serialize};

use super::Coupon;
use crate::value::{Interval, Length, Share};

/// A coupon as it stood when the subscription took it. It covers the present period, or the first part of its price.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Discount {
    pub coupon: Coupon,
    /// Paid periods that it has been used for, the present one included.
    pub periods_used: u32,
    /// Absent for a coupon without end, and for one that was stored before format 3.
    #[serde(default)]
    time: Option<CouponTime>,
}

/// The time that a coupon with an end still holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct CouponTime {
    /// The interval that its length and its `amount_off` are counted in.
    unit: Interval,
    /// What the present period has taken. A trial takes none.
    in_use: Length,
    left: Length,
}

impl Discount {
    /// A coupon that is redeemed at this interval. No period has used it yet.
    pub(crate) fn new(coupon: Coupon, interval: Interval) -> Self {
        let time = coupon.length(interval).map(|(count, unit)| CouponTime {
            unit,
            in_use: Length::ZERO,
            left: Length::of(count, unit),
        });

        Self { coupon, periods_used: 0, time }
    }

    /// A coupon that was redeemed in another system. An `amount_off` comes off once in each `unit` of its time.
    pub(crate) fn part_used(coupon: Coupon, unit: Interval, in_use: Length, left: Length) -> Self {
        Self { coupon, periods_used: u32::from(in_use > Length::ZERO), time: Some(CouponTime { unit, in_use, left }) }
    }

    /// Whether it has come off the present period, and does not only wait for the next.
    pub(crate) fn is_in_use(&self) -> bool {
        self.time.map_or(self.periods_used > 0, |time| time.in_use > Length::ZERO)
    }

    /// The time that the present period has taken, and the time that is left, if it has an end.
    pub(crate) fn lengths(&self) -> Option<(Length, Length)> {
        self.time.map(|time| (time.in_use, time.left))
    }

    /// Before format 3 a coupon counted periods of any length, so its time is read as periods of the `present` interval.
    pub(crate) fn counted_in_time(self, present: Interval) -> Self {
        let Some(periods) = self.coupon.periods.filter(|_| self.time.is_none()) else { return self };

        let in_use = Length::of(self.periods_used.min(1), present);
        let left = Length::of(periods.saturating_sub(self.periods_used), present);

        Self { time: Some(CouponTime { unit: present, in_use, left }), ..self }
    }

    /// The present period is cut short, so the share of it that was not used is the coupon's again.
    pub(crate) fn returning(mut self, unused: Share) -> Self {
        if let Some(time) = &mut self.time {
            time.left = time.left.plus(time.in_use.share(unused));
            time.in_use = Length::ZERO;
        }

        self
    }

    /// The discount for a period of this interval that is about to start, unless it has run out.
    pub(crate) fn for_next_period(mut self, interval: Interval) -> Option<Self> {
        self.periods_used += 1;
        let Some(time) = &mut self.time else { return Some(self) };

        time.in_use = time.left.min(Length::of(1, interval));
        time.left = time.left.minus(time.in_use);

        (time.in_use > Length::ZERO).then_some(self)
    }

    /// The period that has just taken its time is covered only for this share, so the coupon keeps the rest.
    pub(crate) fn covering_only(mut self, covered: Share) -> Self {
        if let Some(time) = &mut self.time {
            time.left = time.left.plus(time.in_use.minus(time.in_use.share(covered)));
        }

        self
    }

    /// How many times its percentage or its amount comes off a period of this interval, as a fraction.
    pub(crate) fn times(&self, interval: Interval) -> (i64, i64) {
        let Some(time) = self.time else { return (1, 1) };

        // In a trial, it is shown as it will apply to the first period that is paid for.
        let covered = if time.in_use > Length::ZERO { time.in_use } else { time.left.min(Length::of(1, interval)) };

        covered.as_fraction_of(if self.coupon.percent_off.is_some() { interval } else { time.unit })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::discount;
    use crate::value::Basis;

    const HALF: Share = Share { remaining: 15, total: 30, basis: Basis::Day };

    fn three_periods_of(amount_off: bool, interval: Interval) -> Discount {
        let code = if amount_off { "FIVE" } else { "FIFTH" };

        Discount::new(Coupon { periods: Some(3), ..discount(code, 0).coupon }, interval)
    }

    /// How many times it applies to each period, until it has run out.
    fn periods_of(first: Discount, interval: Interval) -> Vec<(i64, i64)> {
        let each_period =
            std::iter::successors(first.for_next_period(interval), |last| last.clone().for_next_period(interval));

        each_period.map(|discount| discount.times(interval)).collect()
    }

    #[test]
    fn it_lasts_its_periods_at_the_interval_at_which_it_was_redeemed() {
        assert_eq!(periods_of(three_periods_of(false, Interval::Year), Interval::Year), [(1, 1); 3]);
        assert_eq!(periods_of(three_periods_of(false, Interval::Year), Interval::Month).len(), 36);
    }

    #[test]
    fn three_months_are_part_of_a_year_and_an_amount_keeps_its_total() {
        assert_eq!(periods_of(three_periods_of(false, Interval::Month), Interval::Year), [(3, 12)]);
        assert_eq!(periods_of(three_periods_of(true, Interval::Month), Interval::Year), [(3, 1)]);
        assert_eq!(periods_of(three_periods_of(true, Interval::Quarter), Interval::Month), [(1, 3); 9]);
    }

    #[test]
    fn months_last_as_long_at_any_interval() {
        let coupon = Coupon { periods: None, months: Some(4), ..discount("FIFTH", 0).coupon };

        assert_eq!(periods_of(Discount::new(coupon, Interval::Quarter), Interval::Quarter), [(1, 1), (1, 3)]);
    }

    #[test]
    fn a_period_that_is_cut_short_returns_what_it_did_not_use() {
        assert_eq!(periods_of(discount("FIFTH", 2).returning(HALF), Interval::Month), [(1, 1), (1, 2)]);
    }

    #[test]
    fn one_without_end_comes_off_every_period_once() {
        let yearly = discount("FIVE", 99).returning(HALF).for_next_period(Interval::Year).unwrap();

        assert_eq!(yearly.times(Interval::Year), (1, 1));
    }

    #[test]
    fn one_that_counted_periods_keeps_those_that_it_had_left() {
        let stored = Discount { time: None, ..discount("FIFTH", 2) };

        assert_eq!(stored.counted_in_time(Interval::Month), discount("FIFTH", 2));
    }
}
