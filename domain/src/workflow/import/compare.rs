//! Where a row says otherwise than the subscription that is stored.

use jiff::Timestamp;

use super::remarks::price_tag;
use super::run::Difference;
use super::wanted::Wanted;
use crate::model::import::{Standing, StatedSubscription};
use crate::model::{Cover, Discount, Plan, Status, Subscription, Terms};
use crate::value::Result;

/// The row with the stored standing and dates in its blanks. There is none if it speaks of a period that is over or
/// to come, since nothing of today can be learnt from that.
pub(super) fn completed(
    stated: &StatedSubscription,
    stored: &Subscription,
    now: Timestamp,
) -> Option<StatedSubscription> {
    let current = stored.current.as_ref().filter(|_| stated.standing != Some(Standing::Pending))?;
    let mut completed = stated.clone();

    if stated.standing.is_none() && stated.trial_end.or(stated.paused_at).is_none() {
        completed.standing = match stored.status {
            Status::Trialing => Some(Standing::Trialing),
            Status::Suspended => Some(Standing::Paused),
            _ => None,
        };
    }
    if stated.period_end.or(stated.anchor).or(stated.trial_end).or(stated.ends_at).is_none() {
        completed.period_end = Some(current.period.end);
    }

    let is_halted = matches!(completed.standing, Some(Standing::Paused | Standing::Suspended));
    let period_end =
        completed.period_end.or(completed.trial_end.filter(|_| stated.standing == Some(Standing::Trialing)));
    let is_over =
        period_end.is_some_and(|end| end <= now) || completed.resumes_at.is_some_and(|at| at <= now && is_halted);

    (!is_over || (is_halted && completed.resumes_at.is_none_or(|at| at > now))).then_some(completed)
}

/// All that can be compared of a row whose period is not the present one.
pub(super) fn in_plan_and_seats(stated: &StatedSubscription, plan: &Plan, stored: &Subscription) -> Vec<Difference> {
    let seats = stated.seats.map_or(stored.terms.seats, |seats| seats.max(stored.terms.included_seats));
    let standing = |runs| if runs { "one that runs" } else { "one that has not started" };
    let is_stated_to_run = stated.standing != Some(Standing::Pending);

    let differences = [
        Difference::between("plan", &plan.key, &stored.terms.plan),
        Difference::between("seats", seats, stored.terms.seats),
        Difference::between("status", standing(is_stated_to_run), standing(stored.current.is_some())),
    ];
    differences.into_iter().flatten().collect()
}

/// What could only be changed by adopting the period again.
pub(super) fn in_period(wanted: &Wanted, stored: &Subscription) -> Result<Vec<Difference>> {
    let (new, old) = (&wanted.subscription.terms, &stored.terms);
    let is_halted = stored.status == Status::Suspended;
    let standing = |is_halted, is_trial| match (is_halted, is_trial) {
        (true, _) => "paused",
        (_, true) => "trialing",
        _ => "active",
    };

    let mut differences = vec![
        Difference::between("plan", &new.plan, &old.plan),
        Difference::between("currency", new.currency(), old.currency()),
        Difference::between("interval", new.interval().name(), old.interval().name()),
        Difference::between("seats", new.seats, old.seats),
        Difference::between(
            "coupon",
            coupon(wanted.subscription.discount.as_ref(), new),
            coupon(stored.discount.as_ref(), old),
        ),
        Difference::between(
            "status",
            standing(wanted.is_paused(), wanted.period.cover == Cover::Trial),
            standing(is_halted, stored.is_in_trial()),
        ),
    ];

    if new.has_slot_of(old) {
        differences.push(Difference::between("items", items(new), items(old)));

        // The stored price is shown for the row's quantities, so that other seats alone make no other price.
        let at_old_price = new.at_price_of(old);
        differences.push(Difference::between("amount", price_tag(new)?, price_tag(&at_old_price)?));
    } else if old.has_custom_price || new.has_custom_price {
        differences.push(Difference::between("amount", price_tag(new)?, price_tag(old)?));
    }
    if !wanted.is_paused() && !is_halted {
        let end = stored.running()?.period.end;
        differences.push(Difference::between("period_end", stored.date(wanted.period.whole.end), stored.date(end)));
    }

    Ok(differences.into_iter().flatten().collect())
}

fn coupon(discount: Option<&Discount>, terms: &Terms) -> String {
    let Some(discount) = discount else { return "none".to_owned() };
    let named = format!("{} ({} off)", discount.coupon.code, discount.coupon.size(terms.currency()));

    match discount.clone().counted_in_time(terms.interval()).lengths() {
        Some((_, left)) => format!("{named} for {} more periods", left.in_periods(terms.interval())),
        None => named,
    }
}

fn items(terms: &Terms) -> String {
    let quantities: Vec<_> = terms.price.items.iter().map(|item| format!("{}={}", item.key, item.quantity)).collect();

    quantities.join(" ")
}

/// Whether it is to end. A row that has no status, flag or date for that says nothing of it.
pub(super) fn in_end(wanted: &Wanted, stated: &StatedSubscription, stored: &Subscription) -> Option<Difference> {
    let outlook = |is_ending, fixed_end: Option<Timestamp>| match fixed_end {
        _ if is_ending => "an end with this period".to_owned(),
        Some(at) => format!("an end on {}", stored.date(at)),
        None => "no end".to_owned(),
    };

    let fixed_end = wanted.subscription.fixed_end;
    let field = match (stated.cancels_at_period_end, stated.standing) {
        _ if fixed_end.is_some() => "ends_at",
        (Some(_), _) => "cancel_at_period_end",
        (None, None) if !wanted.ends_with_period => return None,
        (None, _) => "status",
    };

    Difference::between(
        field,
        outlook(wanted.ends_with_period, fixed_end),
        outlook(stored.is_ending(), stored.fixed_end),
    )
}

/// Only a pause that the row names is compared, since most systems have no column for one that is to come.
pub(super) fn in_pause(wanted: &Wanted, stated: &StatedSubscription, stored: &Subscription) -> Option<Difference> {
    let outlook = |until: Option<Timestamp>| match until {
        Some(at) => format!("a pause until {}", stored.date(at)),
        None => "a pause".to_owned(),
    };

    let is_named =
        wanted.pauses_at_period_end() || (wanted.is_paused() && stored.is_paused() && stated.resumes_at.is_some());
    let held = stored.pause().map_or("no pause".to_owned(), |pause| outlook(pause.resumes_at));

    Difference::between("resumes_at", outlook(stated.resumes_at), held).filter(|_| is_named)
}
