//! A coupon on a subscription: the time that it has left, and what it takes off.

use jiff::Timestamp;

use super::Model;
use super::period::Period;
use crate::reference::catalog::Interval;
use crate::reference::coupon::{Coupon, Life, Off};
use crate::reference::exact::{Exact, ONE, ZERO, draw, whole};
use crate::reference::model::NewCoupon;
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
    fn after(change: NewCoupon, interval: Interval) -> Option<Self> {
        match change {
            NewCoupon::Redeemed(coupon) => Some(Self::redeem(coupon, interval)),
            NewCoupon::Removed => None,
        }
    }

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

    /// The period that has just taken its time is covered only from some moment on, so the coupon keeps the rest.
    pub(super) fn covering_from(mut self, period: &Period, at: Timestamp) -> Self {
        if let Self::Ending(allowance) = &mut self {
            allowance.left += allowance.in_use * (ONE - period.remaining_by_months(at));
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
    pub(in crate::reference) fn is_used_up(&self, coupon: Coupon) -> bool {
        coupon.life() != Life::ForEver && self.redeemed.contains(&coupon)
    }

    /// Whether the subscription has a coupon that has not run out.
    pub(in crate::reference) fn has_coupon(&self) -> bool {
        match self.live().discount {
            Some(Discount::Ending(allowance)) => allowance.in_use + allowance.left > ZERO,
            other => other.is_some(),
        }
    }

    /// The subscription gains or loses a coupon. No period has used the new one yet.
    pub(super) fn take_coupon(&mut self, change: Option<NewCoupon>, interval: Interval) {
        if let Some(NewCoupon::Redeemed(coupon)) = change {
            self.redeemed.push(coupon);
        }
        if let Some(change) = change {
            self.live_mut().discount = Discount::after(change, interval);
        }
    }

    /// A coupon uses its time only for the days that it covers: those of a new period, or the rest of this one.
    pub(super) fn discount_after(
        &self,
        change: Option<NewCoupon>,
        interval: Interval,
        new_period: Option<&Period>,
        at: Timestamp,
    ) -> Option<Discount> {
        let present = &self.live().period;
        let unused = match (change, new_period) {
            (Some(change), _) => Discount::after(change, interval)?,
            (None, Some(_)) => self.live().discount?.cut_short(present, at),
            (None, None) => return self.live().discount,
        };

        Some(unused.for_new_period(interval).covering_from(new_period.unwrap_or(present), at))
    }

    /// Notes an effect if a coupon with an end takes something off the present period.
    pub(super) fn note_coupon(&mut self, effect: Effect) {
        if self.live().discount.and_then(Discount::months_in_use).is_some_and(|months| months > ZERO) {
            self.effects.push(effect);
        }
    }
}
