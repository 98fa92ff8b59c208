//! Turns what a request asks for into whole terms, a direction and a timing.

use std::cmp::Ordering;

use crate::{
    Invalid, Refusal, Result,
    catalog::{self, Catalog, Component, Plan, SwitchCredit, Timing},
    subscription::{Subscription, Terms},
};

pub use crate::model::Target;

pub use crate::model::Intent;

pub use crate::model::Direction;

pub(super) struct Step {
    pub(super) terms: Terms,
    pub(super) direction: Direction,
    pub(super) timing: Timing,
    pub(super) credit: SwitchCredit,
    pub(super) shown_early: bool,
}

impl Target {
    pub(super) fn resolve(&self, catalog: &Catalog, subscription: &Subscription) -> Result<Step> {
        let old = &subscription.terms;
        let present = catalog.plan_of(old)?;
        let plan = match &self.plan {
            Some(named) if catalog.plan(named).is_none_or(|plan| plan.id != present.id) => {
                catalog.plan_on_sale(named)?
            }
            _ => present,
        };
        if plan.family != subscription.family {
            return Err(Refusal::OtherFamily(plan.key.clone()).into());
        }
        match self.seats {
            Some(seats)
                if subscription.capacity_override.is_some_and(|held| seats > held.max(old.seats))
                    && plan.id == present.id
                    && self.intent != Intent::MoreSeats =>
            {
                return Err(Refusal::CapacityOverridden(subscription.capacity()).into());
            }
            _ if self.intent != Intent::MoreSeats => {}
            Some(seats) if seats <= subscription.capacity().max(old.seats) => {
                return Err(Refusal::CapacityNotIncreased(subscription.capacity().max(old.seats)).into());
            }
            _ if !old.price.is_per_seat() || subscription.capacity_override.is_some() => {
                return Err(Refusal::NotSoldBySeat.into());
            }
            _ => {}
        }
        let terms = self.terms(old, plan)?;
        if terms == *old {
            return Err(Refusal::NothingToChange.into());
        }
        let direction = direction((old, present), (&terms, plan))?;
        if self.intent == Intent::Upgrade && direction == Direction::Downgrade {
            return Err(Refusal::NotAnUpgrade.into());
        }
        let switching = (plan.id != present.id).then_some(plan);
        let by_direction = if direction == Direction::Upgrade { Timing::Immediately } else { Timing::EndOfPeriod };
        let timing = match self.timing {
            Some(Timing::EndOfPeriod) if terms.currency() != old.currency() => {
                return Err(Invalid::new("timing", "cannot put off a move to another currency; leave it out").into());
            }
            _ if self.intent == Intent::Upgrade || terms.currency() != old.currency() => Timing::Immediately,
            asked => asked.or(switching.and_then(|plan| plan.switch_timing)).unwrap_or(by_direction),
        };
        if timing == Timing::Immediately || self.intent == Intent::MovePlan {
            subscription.require_room(terms.seats)?;
        }
        let shown_early = self.intent == Intent::ShowTier && timing == Timing::EndOfPeriod;
        let credit = switching.map_or(SwitchCredit::ProRata, |plan| plan.switch_credit);
        Ok(Step {
            terms,
            direction,
            timing: if shown_early { Timing::Immediately } else { timing },
            credit,
            shown_early,
        })
    }

    fn terms(&self, old: &Terms, plan: &Plan) -> Result<Terms, Refusal> {
        let (currency, interval) = (self.currency.unwrap_or(old.currency()), self.interval.unwrap_or(old.interval()));
        if currency != old.currency() && !old.price.is_free() {
            return Err(Refusal::CurrencyFixed(old.currency()));
        }
        let mut terms = old.clone();
        // The same plan, currency and interval keep the subscription's own price version.
        if (plan.id, currency, interval) != (old.plan_id, old.currency(), old.interval()) {
            if plan.archived {
                return Err(catalog::unknown_plan(&plan.key));
            }
            terms = Terms::listed(plan, plan.price(Some(currency), Some(interval))?);
            terms.seats = old.seats.clamp(*plan.seat_range().start(), *plan.seat_range().end());
            for item in terms.price.items.iter_mut().filter(|item| item.editable) {
                if let Some(held) = old.price.items.iter().find(|held| held.key == item.key) {
                    item.quantity = held.quantity.clamp(item.min, item.max.unwrap_or(u32::MAX));
                }
            }
        }
        if let Some(seats) = self.seats.filter(|seats| *seats != terms.seats) {
            terms.choose_seats(seats, plan)?;
        }
        terms.choose_items(&self.items)?;
        terms.components()?;
        Ok(terms)
    }
}

/// By plan rank, then interval length, then seats, then recurring amount.
fn direction(old: (&Terms, &Plan), new: (&Terms, &Plan)) -> Result<Direction, Refusal> {
    let order = |(terms, plan): (&Terms, &Plan)| -> Result<_, Refusal> {
        Ok((plan.rank, terms.interval(), terms.seats, Component::total(&terms.components()?)?))
    };
    Ok(if order(new)?.cmp(&order(old)?) == Ordering::Less { Direction::Downgrade } else { Direction::Upgrade })
}
