//! What a change asks for: other terms, and when and how it is to bring them about.

use jiff::Timestamp;

use crate::reference::catalog::{CustomPrice, Interval, Plan, PriceVersion, Terms, Timing};
use crate::reference::coupon::Coupon;

/// The parts of the terms that are to change.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::reference) struct Target {
    pub(in crate::reference) plan: Option<Plan>,
    pub(in crate::reference) interval: Option<Interval>,
    pub(in crate::reference) seats: Option<u32>,
    pub(in crate::reference) items: [Option<u32>; 2],
    pub(in crate::reference) price: Option<NewPrice>,
    pub(in crate::reference) coupon: Option<NewCoupon>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::reference) enum NewPrice {
    Custom(CustomPrice),
    /// The catalog's present price.
    Latest,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::reference) enum NewCoupon {
    Redeemed(Coupon),
    Removed,
}

/// A whole request for a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::reference) struct Order {
    pub(in crate::reference) target: Target,
    pub(in crate::reference) timing: Option<Timing>,
    /// A time to come for which it is scheduled, or a past one from which it is priced.
    pub(in crate::reference) effective_at: Option<Timestamp>,
    pub(in crate::reference) is_prorated: bool,
    pub(in crate::reference) new_end: Option<NewEnd>,
}

/// Another end for the period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::reference) enum NewEnd {
    BillingDate(Timestamp),
    TrialEnd(Timestamp),
    TrialEndsNow,
}

impl Order {
    pub(in crate::reference) fn of(target: Target, timing: Option<Timing>) -> Self {
        Self { target, timing, effective_at: None, is_prorated: true, new_end: None }
    }

    /// Whether it begins a new period that is paid for, unless it is made in a trial that goes on.
    pub(in crate::reference) fn restarts(self) -> bool {
        self.target.interval.is_some() || matches!(self.new_end, Some(NewEnd::BillingDate(_) | NewEnd::TrialEndsNow))
    }

    pub(super) fn ends_trial(self) -> bool {
        self.new_end == Some(NewEnd::TrialEndsNow)
    }
}

impl Target {
    /// The parts of it that differ from the present terms, without items where the plan has none.
    pub(in crate::reference) fn differing_from(self, terms: Terms) -> Self {
        let has_items = self.plan.unwrap_or(terms.plan).has_items();
        let item = |index: usize| self.items[index].filter(|wanted| has_items && *wanted != terms.items[index]);

        Self {
            plan: self.plan.filter(|plan| *plan != terms.plan),
            interval: self.interval.filter(|interval| *interval != terms.interval),
            seats: self.seats.filter(|seats| *seats != terms.seats),
            items: [item(0), item(1)],
            ..self
        }
    }

    /// The terms that it leads to. Seats and items keep the price that the subscription has, custom or not.
    pub(in crate::reference) fn applied_to(self, terms: Terms, listed: PriceVersion) -> Terms {
        let plan = self.plan.unwrap_or(terms.plan);
        let item = |index: usize| if plan.has_items() { self.items[index].unwrap_or(terms.items[index]) } else { 0 };

        let custom_price = match self.price {
            Some(NewPrice::Custom(custom)) => Some(custom),
            _ => terms.custom_price.filter(|_| !self.takes_new_price()),
        };
        let version = if self.takes_new_price() { listed } else { terms.version() };

        Terms {
            plan,
            interval: self.interval.unwrap_or(terms.interval),
            seats: self.seats.unwrap_or(terms.seats),
            items: [item(0), item(1)],
            custom_price,
            ..terms.at_version(version)
        }
    }

    pub(in crate::reference) fn moves_plan_or_interval(self) -> bool {
        self.plan.is_some() || self.interval.is_some()
    }

    /// Whether it leads to the catalog's present price.
    pub(super) fn takes_new_price(self) -> bool {
        self.moves_plan_or_interval() || self.price == Some(NewPrice::Latest)
    }

    /// The item that it changes, if it changes nothing else.
    pub(super) fn only_item(self) -> Option<usize> {
        let moves_nothing_else = self == Self { items: self.items, ..Self::default() };

        match self.items {
            [Some(_), None] if moves_nothing_else => Some(0),
            [None, Some(_)] if moves_nothing_else => Some(1),
            _ => None,
        }
    }

    /// The parts that a later change leaves standing. A price goes with its plan and interval.
    pub(super) fn without(self, later: Self) -> Self {
        let item = |index: usize| self.items[index].filter(|_| later.items[index].is_none());

        Self {
            plan: self.plan.filter(|_| later.plan.is_none()),
            interval: self.interval.filter(|_| later.interval.is_none()),
            seats: self.seats.filter(|_| later.seats.is_none()),
            items: [item(0), item(1)],
            price: self.price.filter(|_| later.price.is_none() && !later.moves_plan_or_interval()),
            coupon: self.coupon.filter(|_| later.coupon.is_none()),
        }
    }

    pub(super) fn with(self, later: Self) -> Self {
        let keeps_plan_and_interval = !self.moves_plan_or_interval() && !later.moves_plan_or_interval();

        Self {
            plan: later.plan.or(self.plan),
            interval: later.interval.or(self.interval),
            seats: later.seats.or(self.seats),
            items: [later.items[0].or(self.items[0]), later.items[1].or(self.items[1])],
            price: later.price.or(self.price).filter(|_| keeps_plan_and_interval),
            coupon: later.coupon.or(self.coupon),
        }
    }
}
