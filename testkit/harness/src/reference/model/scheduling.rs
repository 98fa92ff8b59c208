//! A change that waits: for the next period, or for a time of its own.

use jiff::Timestamp;

use super::target::{Order, Target};
use super::{Collection, Model, Status};
use crate::reference::catalog::Terms;
use crate::reference::model::NewCoupon;
use crate::reference::tally::Effect;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Schedule {
    pub(super) target: Target,
    pub(super) dated: Option<Dated>,
}

/// How a change that has a time of its own is billed then.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Dated {
    at: Timestamp,
    is_prorated: bool,
    collection: Collection,
}

impl Schedule {
    /// Keeps what a change to `terms` leaves standing.
    pub(super) fn narrow(&mut self, applied: Target, terms: Terms) {
        self.target = self.target.without(applied).differing_from(terms);
        self.dated = self.dated.filter(|_| self.target != Target::default());
    }

    /// Whether it does what only a merchant can ask for, and so outlasts a cancellation that is taken back.
    pub(super) fn is_merchants_alone(self) -> bool {
        self.dated.is_some() || self.target.price.is_some() || self.target.coupon == Some(NewCoupon::Removed)
    }

    /// What a period that begins at some time takes over.
    pub(super) fn due_by(self, start: Timestamp) -> Option<Target> {
        self.dated.is_none_or(|dated| dated.at <= start).then_some(self.target)
    }
}

impl Model {
    /// The rules do not say whether a scheduled plan has the price of the day on which it was asked for.
    pub(in crate::reference) fn has_scheduled_price(&self) -> bool {
        self.subscription.as_ref().is_some_and(|subscription| subscription.scheduled.target.takes_new_price())
    }

    pub(in crate::reference) fn has_scheduled_change(&self) -> bool {
        self.subscription.as_ref().is_some_and(|subscription| subscription.scheduled != Schedule::default())
    }

    pub(in crate::reference) fn withdraw_scheduled(&mut self) {
        self.live_mut().scheduled = Schedule::default();
    }

    /// One change is scheduled at a time, so another can join it only for the same time.
    pub(super) fn can_schedule(&self, at: Option<Timestamp>) -> bool {
        let period_end = self.live().period.end();
        let taken = self.live().scheduled.dated.map_or(period_end, |dated| dated.at);

        !self.has_scheduled_change() || taken == at.unwrap_or(period_end)
    }

    pub(super) fn schedule(&mut self, order: Order, collection: Collection) {
        let subscription = self.live_mut();
        let own_time = order.effective_at.filter(|at| *at != subscription.period.end());

        subscription.scheduled = Schedule {
            target: subscription.scheduled.target.with(order.target).differing_from(subscription.terms),
            dated: own_time.map(|at| Dated { at, is_prorated: order.is_prorated, collection }),
        };
    }

    /// When the scheduled change applies by itself. It waits while there is no period in good standing to change.
    pub(super) fn own_time_of_scheduled(&self) -> Option<Timestamp> {
        let subscription = self.subscription.as_ref()?;
        let is_in_good_standing = matches!(self.status(), Status::Active | Status::Trialing);

        subscription
            .scheduled
            .dated
            .map(|dated| dated.at)
            .filter(|at| is_in_good_standing && *at < subscription.period.end())
    }

    /// It is priced from its own time, and collected like a renewal.
    pub(super) fn apply_dated(&mut self) {
        let Schedule { target, dated: Some(dated) } = std::mem::take(&mut self.live_mut().scheduled) else { return };
        self.withdraw_pending();
        self.effects.push(Effect::AppliedAtItsTime);

        let effective_at = Some(dated.at.max(self.terms_since()));
        let order = Order { effective_at, is_prorated: dated.is_prorated, ..Order::of(target, None) };

        match self.quote_or_apply_for_nothing(order) {
            Some(quote) if dated.collection == Collection::NextInvoice => self.apply_deferred(&quote),
            Some(quote) => self.apply_on_account(&quote),
            None => {}
        }
    }

    /// The earliest time from which a change can be priced.
    pub(in crate::reference) fn terms_since(&self) -> Timestamp {
        self.live().changed_at.max(self.live().period.start())
    }
}
