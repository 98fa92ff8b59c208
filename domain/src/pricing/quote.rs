//! What a change costs. There is one quote; previews and changes in every API come here.

use jiff::Timestamp;

use super::bill::Bill;
use super::billable::require_billable;
use super::discount::{discount_at_renewal, discount_left_at, discount_on};
use super::period::period_bill;
use super::position::{Position, Subscriber};
use super::proration::{Proration, prorate};
use super::schedule::remainder_of;
use super::settlement::settlement_of;
use super::target::{Resolved, resolve};
use super::tax::sum_of_lines;
use super::trial::trial_days;
use crate::model::{
    Cover, Customer, Direction, Discount, Effect, Line, LineKind, Quote, Recurring, Status, Subscription, SwitchCredit,
    Target, TaxRate, Terms, Timing, Totals, Warning,
};
use crate::value::{Refusal, Result, Share};

/// Prices moving a subscription to `target` at the instant `at`.
pub(crate) fn quote_change(position: &Position<'_>, target: &Target, at: Timestamp) -> Result<Quote> {
    let Subscriber { catalog, customer, subscription } = position.subscriber;
    let current = subscription.running()?;
    require_good_standing(subscription, customer)?;

    let mut resolved = resolve(target, catalog, subscription)?;
    let effect = effect_of(&resolved, position.subscriber)?;
    if effect == Effect::Schedule {
        join_scheduled(position, &mut resolved.terms)?;
    }

    let discount = discount_after(subscription, &resolved.terms, effect, at)?;
    let share = position.subscriber.remaining_share(current.period, at);

    let tax = position.subscriber.tax_rate();
    let proration = Proration {
        terms: &resolved.terms,
        discount: discount.as_ref(),
        tax: tax.as_ref(),
        at,
        share,
        restarts: effect == Effect::Restart,
        credit: resolved.credit,
    };
    let bill = bill_for_change(position, &proration, effect)?;

    let warnings = warnings(position, &resolved);
    let effective_at = if effect == Effect::Schedule { current.period.end } else { at };
    let priced = Priced {
        terms: resolved.terms,
        effect,
        direction: resolved.direction,
        effective_at,
        share: Some(share),
        discount,
        bill,
        warnings,
        switch_credit: resolved.credit,
    };

    add_up(position, priced)
}

/// Prices the first period of a subscription that has not started. With `trial_days`, that is a trial.
pub(crate) fn quote_first_period(position: &Position<'_>, trial_days: u32, now: Timestamp) -> Result<Quote> {
    let subscription = position.subscriber.subscription;
    let terms = subscription.terms.clone();

    // A trial uses none of a coupon's periods.
    let (effect, discount, bill) = if trial_days > 0 {
        (Effect::Trial { days: trial_days }, subscription.discount.clone(), Bill::default())
    } else {
        let discount = discount_at_renewal(subscription, &terms);
        let bill = first_bill(&terms, discount.as_ref(), position.subscriber.tax_rate().as_ref())?;
        (Effect::Start, discount, bill)
    };

    // Any subscription is a step up from none.
    let direction = Direction::Upgrade;
    let priced = Priced {
        terms,
        effect,
        direction,
        effective_at: now,
        share: None,
        discount,
        bill,
        warnings: Vec::new(),
        switch_credit: SwitchCredit::ProRata,
    };

    add_up(position, priced)
}

/// The bill behind a quote, worked out again from the charges as they are now.
/// There is none if that no longer comes to what was quoted, as after a refund of what the quote gives credit for.
pub(crate) fn bill_of(position: &Position<'_>, quote: &Quote) -> Result<Option<Bill>> {
    let discount = quote.discount.as_ref();
    let tax = quote.tax_rate.as_ref();

    let bill = match (quote.effect, quote.share) {
        (Effect::Start, _) => first_bill(&quote.terms, discount, tax)?,
        (_, None) => Bill::default(),
        (effect, Some(share)) => {
            let restarts = effect == Effect::Restart;
            let (at, credit) = (quote.effective_at, quote.switch_credit);

            bill_for_change(
                position,
                &Proration { terms: &quote.terms, discount, tax, at, share, restarts, credit },
                effect,
            )?
        }
    };

    let figures = |lines: &[Line]| lines.iter().map(|line| (line.amount, line.tax.clone())).collect::<Vec<_>>();
    let lines = bill.lines();
    let is_as_quoted =
        figures(&lines) == figures(&quote.lines) && Totals::of(quote.currency(), &lines)?.tax == quote.tax;

    Ok(is_as_quoted.then_some(bill))
}

fn first_bill(terms: &Terms, discount: Option<&Discount>, tax: Option<&TaxRate>) -> Result<Bill, Refusal> {
    period_bill(terms, discount, tax, None)?.taxed_beside(&[])
}

fn bill_for_change(position: &Position<'_>, proration: &Proration<'_>, effect: Effect) -> Result<Bill> {
    let costs_nothing = matches!(effect, Effect::Schedule | Effect::Trial { .. })
        || stays_in_trial(position.subscriber.subscription, proration.terms);

    if costs_nothing { Ok(Bill::default()) } else { prorate(position, proration) }
}

fn require_good_standing(subscription: &Subscription, customer: &Customer) -> Result<(), Refusal> {
    if matches!(subscription.status, Status::PastDue | Status::Suspended) {
        return Err(Refusal::PastDue);
    }

    if customer.profile.quarantined { Err(Refusal::Quarantined) } else { Ok(()) }
}

/// A change in a trial costs nothing and does not move its end, unless it is to another currency.
fn stays_in_trial(subscription: &Subscription, new: &Terms) -> bool {
    let is_trial = subscription.current.as_ref().is_some_and(|current| current.cover == Cover::Trial);

    is_trial && new.currency() == subscription.currency()
}

fn effect_of(resolved: &Resolved, subscriber: Subscriber<'_>) -> Result<Effect, Refusal> {
    let subscription = subscriber.subscription;
    let new = &resolved.terms;
    let changes_currency = new.currency() != subscription.currency();
    let changes_interval = new.interval() != subscription.terms.interval() && !stays_in_trial(subscription, new);

    match (resolved.timing, trial_days(subscriber, new)?) {
        (Timing::EndOfPeriod, _) if subscription.is_ending() => Err(Refusal::SubscriptionEnding),
        (Timing::EndOfPeriod, _) => Ok(Effect::Schedule),
        (Timing::Immediately, Some(days)) => Ok(Effect::Trial { days }),
        (Timing::Immediately, None) if changes_currency || changes_interval => Ok(Effect::Restart),
        (Timing::Immediately, None) => Ok(Effect::Amend),
    }
}

/// Terms that are to be scheduled take on the parts of a scheduled change that they do not move.
fn join_scheduled(position: &Position<'_>, terms: &mut Terms) -> Result<(), Refusal> {
    let Subscriber { catalog, subscription, .. } = position.subscriber;
    let Some(scheduled) = position.scheduled else { return Ok(()) };

    if let Some(joined) = remainder_of(&scheduled.quote.terms, terms, &subscription.terms, catalog)? {
        *terms = joined;
    }

    Ok(())
}

/// A change that starts a period, now or later, uses the coupon's time for it.
fn discount_after(subscription: &Subscription, new: &Terms, effect: Effect, at: Timestamp) -> Result<Option<Discount>> {
    Ok(match effect {
        Effect::Amend => discount_on(subscription, new),
        Effect::Start | Effect::Schedule => discount_at_renewal(subscription, new),
        Effect::Trial { .. } => discount_left_at(subscription, new, at)?,
        Effect::Restart => {
            discount_left_at(subscription, new, at)?.and_then(|left| left.for_next_period(new.interval()))
        }
    })
}

fn warnings(position: &Position<'_>, resolved: &Resolved) -> Vec<Warning> {
    let subscription = position.subscriber.subscription;
    let loses_discount = subscription.discount.is_some() && discount_on(subscription, &resolved.terms).is_none();

    let candidates = [
        (loses_discount, Warning::ActiveDiscountWillBeLost),
        (position.scheduled.is_some(), Warning::ScheduledChangeWillBeWithdrawn),
        (resolved.shown_early, Warning::SwitchTakesEffectAtPeriodEnd),
        (subscription.require_room(resolved.terms.seats).is_err(), Warning::SeatsInUseExceedTarget),
        (subscription.is_ending(), Warning::SubscriptionWillNotRenew),
    ];
    candidates.into_iter().filter(|(holds, _)| *holds).map(|(_, warning)| warning).collect()
}

/// New terms with their lines, before those are added up.
struct Priced {
    terms: Terms,
    effect: Effect,
    direction: Direction,
    effective_at: Timestamp,
    share: Option<Share>,
    discount: Option<Discount>,
    bill: Bill,
    warnings: Vec<Warning>,
    switch_credit: SwitchCredit,
}

fn add_up(position: &Position<'_>, priced: Priced) -> Result<Quote> {
    let Priced { terms, effect, direction, effective_at, share, discount, bill, warnings, switch_credit } = priced;
    let lines = bill.lines();
    let tax_rate = position.subscriber.tax_rate();

    let totals = Totals::of(terms.currency(), &lines)?;
    require_billable(position.subscriber.subscription, &terms, totals.subtotal)?;
    let credit = -sum_of_lines(terms.currency(), lines.iter().filter(|line| line.kind == LineKind::Credit))?;
    let settlement = settlement_of(totals.total, bill.debt_reduced(terms.currency())?, position)?;

    // A scheduled change's discount is already that of the next period.
    let renewal_discount = match effect {
        Effect::Schedule => discount.clone(),
        _ => discount.clone().and_then(|discount| discount.for_next_period(terms.interval())),
    };
    let recurring = Recurring::of(&terms, renewal_discount.as_ref(), tax_rate.as_ref())?;

    Ok(Quote {
        terms,
        effect,
        direction,
        effective_at,
        share,
        lines,
        credit,
        charge: totals.subtotal.plus(credit)?,
        net: totals.subtotal,
        tax: totals.tax,
        settlement,
        recurring,
        warnings,
        discount,
        tax_rate,
        revision: position.subscriber.subscription.revision,
        switch_credit,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, discount, paid_charge, running, running_at, unstarted};
    use crate::model::{Cancellation, Intent};
    use crate::pricing::builders::{Case, taxed_at, to_plan, to_seats, workings};
    use crate::value::Interval;
    use crate::value::builders::{day, refusal, usd};

    fn yearly() -> Target {
        Target { interval: Some(Interval::Year), ..Target::default() }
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
        let shown = Target { intent: Intent::ShowTier, ..to_plan("ten") };

        let quote = Case::of(running("hundred", 1)).quote(shown).unwrap();

        assert_eq!((quote.net, quote.warnings), (usd("-45.00"), vec![Warning::SwitchTakesEffectAtPeriodEnd]));
    }

    #[test]
    fn a_first_period_uses_one_of_the_coupons_periods_and_a_trial_uses_none() {
        let case = Case::of(Subscription { discount: Some(discount("FIFTH", 0)), ..unstarted("tried", 1) });
        let first = |trial_days| quote_first_period(&case.position(), trial_days, day("2027-04-01")).unwrap();

        assert_eq!((first(0).net, first(0).discount), (usd("96.00"), Some(discount("FIFTH", 1))));
        assert_eq!((first(14).net, first(14).discount), (usd("0"), Some(discount("FIFTH", 0))));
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
