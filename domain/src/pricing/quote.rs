//! What a change costs. There is one quote; previews and changes in every API come here.

use jiff::Timestamp;

use super::discount::discount_on;
use super::immediate::{effect_of, quote_at_once};
use super::later::quote_for_later;
use super::particulars::{particulars_of, timing_asked};
use super::position::Position;
use super::schedule::joined_with_scheduled;
use super::target::{Resolved, resolve};
use crate::model::{ChangeTarget, Edit, Effect, Particulars, Quote, Status, Timing, Warning};
use crate::value::{Refusal, Result};

/// Prices moving a subscription to `target`, as it is asked for at the instant `now`.
pub(crate) fn quote_change(position: &Position<'_>, target: &ChangeTarget, now: Timestamp) -> Result<Quote> {
    let subscription = position.subscriber.subscription;
    require_changeable(position)?;

    let timed = ChangeTarget { timing: timing_asked(target, now)?, ..target.clone() };
    let mut resolved = resolve(&timed, position.subscriber.catalog, subscription)?;
    resolved.particulars = particulars_of(position, target, &resolved.terms, now)?;
    if resolved.terms == subscription.terms && !moves_anything(&resolved.particulars) {
        return Err(Refusal::NothingToChange.into());
    }

    let at = resolved.particulars.priced_from.unwrap_or(now);
    put_off_coupon(position, target, &mut resolved, at)?;

    let waits = resolved.timing == Timing::EndOfPeriod;
    if waits || resolved.particulars.coupon_that_waits().is_some() {
        require_schedulable(position, &resolved.particulars)?;
    }
    if waits || (resolved.particulars.ends_trial && subscription.is_in_trial()) {
        join_scheduled(position, &mut resolved)?;
    }

    let mut warnings = warnings(position, target, &resolved);
    let quote = if waits { quote_for_later(position, resolved, now)? } else { quote_at_once(position, resolved, at)? };

    warnings.extend(&quote.warnings);

    Ok(Quote { warnings, ..quote })
}

/// Refuses a subscription whose state allows no change to it.
pub(crate) fn require_changeable(position: &Position<'_>) -> Result<(), Refusal> {
    let subscription = position.subscriber.subscription;
    if let Some(start) = position.scheduled.filter(|_| subscription.status == Status::Incomplete) {
        return Err(Refusal::StartsLater(subscription.date(start.quote.effective_at)));
    }

    subscription.running()?;
    if subscription.is_paused() {
        return Err(Refusal::Paused);
    }
    if subscription.is_in_arrears() {
        return Err(Refusal::PastDue);
    }

    if position.subscriber.customer.profile.quarantined { Err(Refusal::Quarantined) } else { Ok(()) }
}

fn moves_anything(particulars: &Particulars) -> bool {
    let Particulars { coupon, billing_date, trial_end, ends_trial, .. } = particulars;

    coupon.is_some() || billing_date.is_some() || trial_end.is_some() || *ends_trial
}

/// A coupon waits for the next period, unless the request names a time. No paid period is running in a trial, or
/// where the change begins a new one, so there it has nothing to wait for.
fn put_off_coupon(
    position: &Position<'_>,
    target: &ChangeTarget,
    resolved: &mut Resolved,
    at: Timestamp,
) -> Result<()> {
    let subscription = position.subscriber.subscription;
    let names_time = target.timing.is_some() || target.effective_at.is_some();
    let is_coupon_alone = resolved.particulars.coupon.is_some() && resolved.terms == subscription.terms;
    if is_coupon_alone && !names_time && subscription.is_in_trial() {
        resolved.timing = Timing::Immediately;
    }

    let amends =
        resolved.timing == Timing::Immediately && effect_of(resolved, position.subscriber, at)? == Effect::Amend;

    let Some(coupon) = &mut resolved.particulars.coupon else { return Ok(()) };
    if names_time || !amends || subscription.is_in_trial() {
        return Ok(());
    }

    if is_coupon_alone {
        resolved.timing = Timing::EndOfPeriod;
        return Ok(());
    }

    coupon.waits = true;

    // It will join the scheduled change, so it must cover the terms that that leads to.
    if let Some(scheduled) = position.scheduled {
        joined_with_scheduled(position.subscriber, &scheduled.quote, &resolved.terms, &resolved.particulars)?;
    }

    Ok(())
}

/// One change is scheduled at a time. Joining one for another time would move a date that somebody has chosen.
fn require_schedulable(position: &Position<'_>, particulars: &Particulars) -> Result<(), Refusal> {
    let subscription = position.subscriber.subscription;
    let comes_before_end = particulars.scheduled_for.is_some_and(|at| Some(at) < subscription.period_end());
    if subscription.is_ending() && !comes_before_end {
        return Err(Refusal::SubscriptionEnding);
    }

    let time_of = |particulars: &Particulars| particulars.scheduled_for.or(subscription.period_end());
    match position.scheduled.map(|scheduled| &scheduled.quote) {
        Some(other) if time_of(&other.particulars) != time_of(particulars) => {
            Err(Refusal::ScheduledForAnotherTime(subscription.date(other.effective_at)))
        }
        _ => Ok(()),
    }
}

/// A change that is to be scheduled takes on the parts of the scheduled one that it does not move. So does one that ends
/// a trial, since it begins the period that the scheduled one was waiting for.
fn join_scheduled(position: &Position<'_>, resolved: &mut Resolved) -> Result<(), Refusal> {
    let ends_trial = resolved.particulars.ends_trial;
    let scheduled = position.scheduled.filter(|change| !ends_trial || change.quote.particulars.scheduled_for.is_none());
    let Some(scheduled) = scheduled else { return Ok(()) };

    let joined = joined_with_scheduled(position.subscriber, &scheduled.quote, &resolved.terms, &resolved.particulars)?;
    if ends_trial {
        position.subscriber.subscription.require_room(joined.terms.seats)?;
    }

    resolved.terms = joined.terms;
    resolved.particulars.coupon = joined.coupon;
    resolved.particulars.takes_scheduled = ends_trial;

    Ok(())
}

fn warnings(position: &Position<'_>, target: &ChangeTarget, resolved: &Resolved) -> Vec<Warning> {
    let subscription = position.subscriber.subscription;
    let is_uncovered = discount_on(subscription, &resolved.terms).is_none();
    let is_replaced = resolved.particulars.new_coupon().is_some();

    let loses_discount = subscription.discount.is_some() && (is_uncovered || is_replaced);
    let loses_price = subscription.terms.has_custom_price && !resolved.terms.has_custom_price;
    let candidates = [
        (loses_discount && target.coupon != Edit::Remove, Warning::ActiveDiscountWillBeLost),
        (
            position.scheduled.is_some() && !resolved.particulars.takes_scheduled,
            Warning::ScheduledChangeWillBeWithdrawn,
        ),
        (resolved.shown_early, Warning::SwitchTakesEffectAtPeriodEnd),
        (subscription.require_room(resolved.terms.seats).is_err(), Warning::SeatsInUseExceedTarget),
        (subscription.is_ending(), Warning::SubscriptionWillNotRenew),
        (loses_price && target.custom_price != Edit::Remove, Warning::CustomPriceWillBeLost),
        (loses_paid_time(position, resolved), Warning::PaidTimeWillBeLost),
    ];

    candidates.into_iter().filter(|(holds, _)| *holds).map(|(_, warning)| warning).collect()
}

/// Without proration, a period that ends sooner, or is of another interval, leaves paid time that nothing credits.
fn loses_paid_time(position: &Position<'_>, resolved: &Resolved) -> bool {
    let subscription = position.subscriber.subscription;
    let Some(date) = resolved.particulars.billing_date else { return false };

    let is_cut_short =
        Some(date) < subscription.period_end() || resolved.terms.interval() != subscription.terms.interval();

    resolved.particulars.is_unprorated && is_cut_short && !position.charges.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, discount, paid_charge, running, running_at, unstarted};
    use crate::model::{Cancellation, Cover, Intent, Subscription};
    use crate::pricing::builders::{Case, taxed_at, to_plan, to_seats, workings};
    use crate::pricing::first_period::{FirstPeriod, quote_first_period};
    use crate::pricing::immediate::bill_of;
    use crate::value::Interval;
    use crate::value::builders::{day, refusal, usd};

    fn yearly() -> ChangeTarget {
        ChangeTarget { interval: Some(Interval::Year), ..ChangeTarget::default() }
    }

    fn ten_seats_with(code: &str, periods_used: u32) -> Case {
        Case::of(Subscription { discount: Some(discount(code, periods_used)), ..running("team", 10) })
    }

    #[test]
    fn an_upgrade_is_its_credit_its_charge_and_the_tax_on_their_difference() {
        let mut case = Case::of(running("ten", 1));
        case.customer.profile.country = Some("DE".to_owned());
        case.charges = vec![running_at(paid_charge(&taxed_at("10.00", "1.90"), 1), "10")];

        let quote = case.quote(to_plan("hundred")).unwrap();

        assert_eq!([quote.credit, quote.charge, quote.net, quote.tax], ["5.00", "50.00", "45.00", "8.55"].map(usd));
        assert_eq!([quote.settlement.due_now, quote.recurring.gross], ["53.55", "119.00"].map(usd));
    }

    #[test]
    fn a_downgrade_costs_nothing_now_and_takes_effect_at_the_renewal() {
        let quote = Case::of(running("hundred", 1)).quote(to_plan("ten")).unwrap();

        assert_eq!((quote.effect, quote.effective_at, quote.lines), (Effect::Schedule, day("2027-05-01"), vec![]));
        assert_eq!(quote.recurring.net, usd("10.00"));
    }

    #[test]
    fn a_change_of_interval_credits_the_rest_and_charges_a_new_period_in_full() {
        let quote = Case::of(running("hundred", 1)).quote(yearly()).unwrap();

        assert_eq!((quote.effect, quote.credit, quote.charge), (Effect::Restart, usd("50.00"), usd("1000.00")));
    }

    #[test]
    fn a_plan_that_gives_no_switch_credit_only_charges() {
        let quote = Case::of(running("hundred", 1)).quote(to_plan("lite")).unwrap();

        assert_eq!(workings(&quote.lines), ["$20.00 × 15/30 days = $10.00"]);
    }

    #[test]
    fn a_change_in_a_trial_costs_nothing_and_starts_no_period() {
        let mut case = Case::of(running("team", 10));
        case.subscription.edit_period().unwrap().cover = Cover::Trial;

        let quote = case.quote(yearly()).unwrap();

        assert_eq!((quote.effect, quote.net, quote.recurring.net), (Effect::Amend, usd("0"), usd("700.00")));
    }

    #[test]
    fn nothing_is_quoted_to_one_who_is_behind_quarantined_or_not_started() {
        let refused = |status| refusal(Case::of(Subscription { status, ..running("team", 10) }).quote(to_seats(15)));
        let mut quarantined = Case::of(running("team", 10));
        quarantined.customer.profile.quarantined = true;

        assert_eq!([Status::PastDue, Status::Suspended].map(refused), [Refusal::PastDue, Refusal::PastDue]);
        assert_eq!(refused(Status::Canceled), Refusal::SubscriptionEnded);
        assert_eq!(refusal(quarantined.quote(to_seats(15))), Refusal::Quarantined);
        assert_eq!(refusal(Case::of(unstarted("team", 10)).quote(to_seats(15))), Refusal::NotStarted);
    }

    #[test]
    fn nothing_is_scheduled_for_a_subscription_that_is_ending() {
        let mut case = Case::of(running("team", 10));
        case.subscription.request_cancellation(Cancellation {
            requested_at: day("2027-04-10"),
            reason: None,
            feedback: None,
        });

        assert_eq!(refusal(case.quote(to_seats(5))), Refusal::SubscriptionEnding);
        assert_eq!(case.quote(to_seats(15)).unwrap().warnings, [Warning::SubscriptionWillNotRenew]);
    }

    #[test]
    fn losing_a_coupon_is_warned_of() {
        let lost = [Warning::ActiveDiscountWillBeLost];

        assert_eq!(ten_seats_with("TEAM", 1).quote(to_plan("hundred")).unwrap().warnings, lost);
        assert_eq!(ten_seats_with("FIFTH", 3).quote(yearly()).unwrap().warnings, []);
        assert_eq!(ten_seats_with("FIFTH", 3).quote(to_seats(5)).unwrap().warnings, []);
    }

    #[test]
    fn the_next_renewal_is_shown_without_a_coupon_that_will_have_run_out() {
        let quote = ten_seats_with("FIFTH", 3).quote(to_seats(15)).unwrap();

        assert_eq!((quote.net, quote.recurring.net), (usd("14.00"), usd("105.00")));
    }

    #[test]
    fn a_tier_is_shown_as_if_it_were_switched_to_now() {
        let shown = ChangeTarget { intent: Intent::ShowTier, ..to_plan("ten") };

        let quote = Case::of(running("hundred", 1)).quote(shown).unwrap();

        assert_eq!((quote.net, quote.warnings), (usd("-45.00"), vec![Warning::SwitchTakesEffectAtPeriodEnd]));
    }

    #[test]
    fn a_first_period_uses_one_of_the_coupons_periods_and_a_trial_uses_none() {
        let case = Case::of(Subscription { discount: Some(discount("FIFTH", 0)), ..unstarted("tried", 1) });
        let first = |trial_days| {
            quote_first_period(
                &case.position(),
                FirstPeriod { trial_days, ..FirstPeriod::default() },
                day("2027-04-01"),
            )
            .unwrap()
        };

        assert_eq!((first(None).net, first(None).discount), (usd("96.00"), Some(discount("FIFTH", 1))));
        assert_eq!((first(Some(14)).net, first(Some(14)).discount), (usd("0"), Some(discount("FIFTH", 0))));
    }

    #[test]
    fn a_quote_has_no_bill_once_its_credit_is_gone() {
        let mut case = Case::of(running("ten", 1));
        let quote = case.quote(to_plan("hundred")).unwrap();
        assert_eq!(bill_of(&case.position(), &quote).unwrap().unwrap().lines(), quote.lines);

        case.charges = vec![running_at(paid_charge(&charge_of("4.00"), 1), "10")];
        assert_eq!(bill_of(&case.position(), &quote).unwrap(), None);
    }
}
