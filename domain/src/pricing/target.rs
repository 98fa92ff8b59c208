//! Turns what a request asks for into whole terms, a direction and a timing.

use super::component::{components_of, list_price};
use super::parts::Parts;
use crate::model::{
    Catalog, ChangeTarget, Direction, Edit, Intent, Particulars, Plan, Subscription, SwitchCredit, Terms, Timing,
    unknown_plan,
};
use crate::value::{Currency, Interval, Invalid, Refusal, Result};

/// A target with nothing left open.
pub(super) struct Resolved {
    pub(super) terms: Terms,
    pub(super) direction: Direction,
    pub(super) timing: Timing,
    pub(super) credit: SwitchCredit,
    /// It would wait for the period's end, and is priced as if it did not, only to be shown.
    pub(super) shown_early: bool,
    /// `resolve` leaves these empty, since they are read in the light of the terms.
    pub(super) particulars: Particulars,
}

pub(super) fn resolve(target: &ChangeTarget, catalog: &Catalog, subscription: &Subscription) -> Result<Resolved> {
    let old = &subscription.terms;
    let present = catalog.plan_of(old)?;
    let plan = target_plan(target, catalog, present, subscription)?;
    let new_plan = (plan.id != present.id).then_some(plan);

    if target.intent == Intent::MoreSeats {
        require_more_seats(target, subscription)?;
    } else if new_plan.is_none() {
        refuse_seats_past_override(target, subscription)?;
    }

    let terms = target_terms(target, old, plan)?;
    let asks_for_more = target.coupon != Edit::Keep || target.trial_end.is_some() || target.billing_date.is_some();
    if terms == *old && !asks_for_more {
        return Err(Refusal::NothingToChange.into());
    }

    let only_lowers_price = terms == *old && target.coupon_code().is_some();
    let direction = if only_lowers_price { Direction::Downgrade } else { direction((old, present), (&terms, plan))? };
    if target.intent == Intent::Upgrade && direction == Direction::Downgrade {
        return Err(Refusal::NotAnUpgrade.into());
    }

    let timing = timing(target, direction, new_plan, terms.currency() != old.currency())?;
    if timing == Timing::Immediately || target.intent == Intent::MovePlan {
        subscription.require_room(terms.seats)?;
    }

    let shown_early = target.intent == Intent::ShowTier && timing == Timing::EndOfPeriod;
    Ok(Resolved {
        terms,
        direction,
        timing: if shown_early { Timing::Immediately } else { timing },
        credit: new_plan.map_or(SwitchCredit::ProRata, |plan| plan.switch_credit),
        shown_early,
        particulars: Particulars::default(),
    })
}

/// The present plan may be named even when it is archived. Any other must be on sale.
fn target_plan<'a>(
    target: &ChangeTarget,
    catalog: &'a Catalog,
    present: &'a Plan,
    subscription: &Subscription,
) -> Result<&'a Plan, Refusal> {
    let plan = match &target.plan {
        Some(named) if catalog.plan(named).is_none_or(|plan| plan.id != present.id) => catalog.plan_on_sale(named)?,
        _ => present,
    };

    if plan.family == subscription.family { Ok(plan) } else { Err(Refusal::OtherFamily(plan.key.clone())) }
}

fn require_more_seats(target: &ChangeTarget, subscription: &Subscription) -> Result<(), Refusal> {
    let held = subscription.capacity().max(subscription.terms.seats);
    if target.seats.is_some_and(|seats| seats <= held) {
        return Err(Refusal::CapacityNotIncreased(held));
    }

    let is_sold_by_seat = subscription.terms.price.is_per_seat() && subscription.capacity_override.is_none();
    if is_sold_by_seat { Ok(()) } else { Err(Refusal::NotSoldBySeat) }
}

/// An override fixes the capacity, so seats bought beyond it would be paid for and give nothing.
fn refuse_seats_past_override(target: &ChangeTarget, subscription: &Subscription) -> Result<(), Refusal> {
    match (target.seats, subscription.capacity_override) {
        (Some(seats), Some(held)) if seats > held.max(subscription.terms.seats) => {
            Err(Refusal::CapacityOverridden(held))
        }
        _ => Ok(()),
    }
}

fn target_terms(target: &ChangeTarget, old: &Terms, plan: &Plan) -> Result<Terms> {
    let currency = target.currency.unwrap_or(old.currency());
    let interval = target.interval.unwrap_or(old.interval());
    if currency != old.currency() && !old.price.is_free() {
        return Err(Refusal::CurrencyFixed(old.currency()).into());
    }

    // The same plan, currency and interval keep the subscription's own price version.
    let keeps_price = plan.id == old.plan_id && currency == old.currency() && interval == old.interval();
    let asks_for_catalogs = target.latest_price || (target.custom_price == Edit::Remove && old.has_custom_price);
    let mut terms = match (keeps_price, asks_for_catalogs) {
        (true, false) => old.clone(),
        (true, true) => old.at_price_of(&Terms::listed(plan, plan.price(Some(currency), Some(interval))?)),
        (false, _) => at_todays_price(old, plan, currency, interval)?,
    };
    if let Edit::Set(custom) = target.custom_price {
        terms.negotiate(custom)?;
    }

    if let Some(seats) = target.seats.filter(|seats| *seats != terms.seats) {
        terms.choose_seats(seats, plan)?;
    }
    terms.choose_items(&target.items)?;

    // Terms that no tier prices are refused here, before they can be scheduled.
    components_of(&terms)?;
    Ok(terms)
}

/// Carries the seats and item quantities over to another price, moved into its ranges.
pub(super) fn at_todays_price(
    old: &Terms,
    plan: &Plan,
    currency: Currency,
    interval: Interval,
) -> Result<Terms, Refusal> {
    if plan.archived {
        return Err(unknown_plan(&plan.key));
    }

    let listed = Terms::listed(plan, plan.price(Some(currency), Some(interval))?);

    Ok(listed.with_quantities_of(old, plan))
}

/// The parts of a subscription's terms that a target moves.
pub(crate) fn parts_asked(target: &ChangeTarget, catalog: &Catalog, subscription: &Subscription) -> Result<Parts> {
    let resolved = resolve(target, catalog, subscription)?;

    Ok(Parts::between(&subscription.terms, &resolved.terms, catalog)?)
}

/// Direction goes by plan rank, then interval length, then seats, then recurring amount.
fn direction(old: (&Terms, &Plan), new: (&Terms, &Plan)) -> Result<Direction, Refusal> {
    let size = |(terms, plan): (&Terms, &Plan)| -> Result<_, Refusal> {
        Ok((plan.rank, terms.interval(), terms.seats, list_price(&components_of(terms)?)?))
    };

    Ok(if size(new)? < size(old)? { Direction::Downgrade } else { Direction::Upgrade })
}

/// The request decides, or else the plan that is switched to, or else the direction.
fn timing(
    target: &ChangeTarget,
    direction: Direction,
    new_plan: Option<&Plan>,
    changes_currency: bool,
) -> Result<Timing, Invalid> {
    if changes_currency && target.timing == Some(Timing::EndOfPeriod) {
        return Err(Invalid::new("timing", "cannot put off a move to another currency; leave it out"));
    }
    if changes_currency || target.intent == Intent::Upgrade {
        return Ok(Timing::Immediately);
    }

    let by_plan = new_plan.and_then(|plan| plan.switch_timing);
    let by_direction = if direction == Direction::Upgrade { Timing::Immediately } else { Timing::EndOfPeriod };

    Ok(target.timing.or(by_plan).unwrap_or(by_direction))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, running};
    use crate::pricing::builders::{at_once, to_plan, to_seats};
    use crate::value::Amount;
    use crate::value::builders::{currency, exactly, refusal};

    fn ten_seats() -> Subscription {
        running("team", 10)
    }

    fn resolved(subscription: &Subscription, target: ChangeTarget) -> Result<Resolved> {
        resolve(&target, &catalog(), subscription)
    }

    fn way(subscription: &Subscription, target: ChangeTarget) -> (Direction, Timing) {
        let resolved = resolved(subscription, target).unwrap();

        (resolved.direction, resolved.timing)
    }

    #[test]
    fn upgrades_apply_now_and_downgrades_at_the_periods_end() {
        assert_eq!(way(&ten_seats(), to_seats(11)), (Direction::Upgrade, Timing::Immediately));
        assert_eq!(way(&ten_seats(), to_seats(9)), (Direction::Downgrade, Timing::EndOfPeriod));
    }

    #[test]
    fn rank_outweighs_the_interval_and_the_interval_outweighs_seats() {
        let yearly_for_one = ChangeTarget { interval: Some(Interval::Year), ..to_seats(1) };
        let lower_and_yearly = ChangeTarget { interval: Some(Interval::Year), ..to_plan("team") };

        assert_eq!(way(&ten_seats(), yearly_for_one).0, Direction::Upgrade);
        assert_eq!(way(&running("hundred", 1), lower_and_yearly).0, Direction::Downgrade);
    }

    #[test]
    fn the_request_outweighs_the_plans_timing_which_outweighs_the_direction() {
        let put_off = ChangeTarget { timing: Some(Timing::EndOfPeriod), ..to_plan("lite") };

        assert_eq!(way(&ten_seats(), to_plan("lite")), (Direction::Downgrade, Timing::Immediately));
        assert_eq!(way(&ten_seats(), put_off).1, Timing::EndOfPeriod);
    }

    #[test]
    fn a_new_plan_keeps_the_seats_as_far_as_its_range_allows() {
        let seats = |from, plan| resolved(&running("team", from), to_plan(plan)).unwrap().terms.seats;

        assert_eq!([seats(4, "business"), seats(20, "business"), seats(80, "business")], [10, 20, 50]);
    }

    #[test]
    fn added_seats_keep_the_subscriptions_own_price_even_on_an_archived_plan() {
        let mut catalog = catalog();
        let team = catalog.plans.iter_mut().find(|plan| plan.key == "team").unwrap();
        team.prices[0].per_seat = Some(Amount(exactly("9")));
        team.archived = true;

        let more = resolve(&to_seats(15), &catalog, &ten_seats()).unwrap();
        let yearly = resolve(
            &ChangeTarget { interval: Some(Interval::Year), ..ChangeTarget::default() },
            &catalog,
            &ten_seats(),
        );

        assert_eq!(more.terms.price.per_seat, Some(Amount(exactly("7"))));
        assert_eq!(refusal(yearly).code(), "unknown_plan");
    }

    #[test]
    fn a_change_must_change_something_and_stay_in_its_family() {
        assert_eq!(refusal(resolved(&ten_seats(), to_seats(10))), Refusal::NothingToChange);
        assert_eq!(refusal(resolved(&ten_seats(), to_plan("core"))), Refusal::OtherFamily("core".to_owned()));
    }

    #[test]
    fn only_a_free_subscription_moves_to_another_currency() {
        let in_euros = || ChangeTarget { currency: Some(currency("EUR")), ..to_plan("hundred") };

        assert!(resolved(&running("free", 1), in_euros()).is_ok());
        assert_eq!(refusal(resolved(&ten_seats(), in_euros())), Refusal::CurrencyFixed(currency("USD")));
    }

    #[test]
    fn fewer_seats_than_are_in_use_can_be_scheduled_and_not_had_now() {
        let full = Subscription { seats_used: 10, ..ten_seats() };

        assert!(resolved(&full, to_seats(5)).is_ok());
        assert_eq!(refusal(resolved(&full, at_once(to_seats(5)))), Refusal::SeatsInUse { used: 10, wanted: 5 });
    }

    #[test]
    fn a_route_for_upgrades_or_for_more_seats_does_nothing_else() {
        let only = |intent, target| ChangeTarget { intent, ..target };

        assert_eq!(refusal(resolved(&ten_seats(), only(Intent::Upgrade, to_plan("ten")))), Refusal::NotAnUpgrade);
        assert_eq!(
            refusal(resolved(&ten_seats(), only(Intent::MoreSeats, to_seats(9)))),
            Refusal::CapacityNotIncreased(10)
        );
        assert_eq!(refusal(resolved(&running("ten", 1), only(Intent::MoreSeats, to_seats(2)))), Refusal::NotSoldBySeat);
    }

    #[test]
    fn seats_are_not_sold_beyond_an_override() {
        let mut overridden = ten_seats();
        overridden.override_capacity(Some(20));

        assert!(resolved(&overridden, to_seats(20)).is_ok());
        assert_eq!(refusal(resolved(&overridden, to_seats(21))), Refusal::CapacityOverridden(20));
    }
}
