//! A coupon on a subscription: the time that it has left, and what it takes off.

use jiff::Timestamp;

use super::period::Period;
use super::{Model, Verdict};
use crate::reference::catalog::Interval;
use crate::reference::coupon::{Coupon, Life, Off};
use crate::reference::exact::{Exact, ZERO, draw, whole};
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy)]
pub(super) enum Discount {
    Endless(Off),
    Ending(Allowance),
}

/// The span of time that a coupon with an end holds, in months.
#[derive(Debug, Clone, Copy)]
pub(super) struct Allowance {
    off: Off,
    /// The months for which an amount comes off once.
    own_period: u32,
    /// What the present period has taken.
    in_use: Exact,
    /// What is left for later periods.
    left: Exact,
}

impl Discount {
    pub(super) fn redeem(coupon: Coupon, interval: Interval) -> Self {
        let (own_period, count) = match coupon.life() {
            Life::ForEver => return Self::Endless(coupon.off()),
            Life::Periods(periods) => (interval.months(), periods),
            Life::Months(months) => (1, months),
        };

        Self::Ending(Allowance { off: coupon.off(), own_period, in_use: ZERO, left: whole(own_period * count) })
    }

    /// A new period takes as much of the time as it is long.
    pub(super) fn for_new_period(mut self, interval: Interval) -> Self {
        if let Self::Ending(allowance) = &mut self {
            allowance.in_use = draw(&mut allowance.left, whole(interval.months()));
        }

        self
    }

    /// The discount was spread over the whole period, so the share of the period that is cut off is returned.
    pub(super) fn cut_short(mut self, period: &Period, at: Timestamp) -> Self {
        if let Self::Ending(allowance) = &mut self {
            allowance.left += std::mem::take(&mut allowance.in_use) * period.remaining_by_months(at);
        }

        self
    }

    /// What comes off the present period.
    pub(super) fn off(self, interval: Interval) -> Off {
        match self {
            Self::Endless(off) => off,
            Self::Ending(Allowance { off, own_period, in_use, .. }) => match off {
                Off::Share(share) => Off::Share(share * in_use / whole(interval.months())),
                Off::Amount(amount) => Off::Amount(amount * in_use / whole(own_period)),
            },
        }
    }

    /// The coupon's time that the present period has taken, if it has an end.
    pub(super) fn months_in_use(self) -> Option<Exact> {
        match self {
            Self::Endless(_) => None,
            Self::Ending(allowance) => Some(allowance.in_use),
        }
    }
}

impl Model {
    /// A customer redeems a coupon with an end once.
    pub(in crate::reference) fn may_redeem(&self, coupon: Coupon) -> Verdict {
        let is_used_up = coupon.life() != Life::ForEver && self.redeemed.contains(&coupon);

        if is_used_up { Verdict::Refuse } else { Verdict::Accept }
    }

    /// Notes an effect if a coupon with an end takes something off the present period.
    pub(super) fn note_coupon(&mut self, effect: Effect) {
        if self.live().discount.and_then(Discount::months_in_use).is_some_and(|months| months > ZERO) {
            self.effects.push(effect);
        }
    }
}
