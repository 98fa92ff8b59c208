//! A row whose subscription is there already. Correcting it moves no money, so only what came from an import, and has
//! not been billed or changed since, can be corrected.

use super::run::{Difference, Run};
use super::wanted::Wanted;
use super::{adopt, compare, remarks};
use crate::model::import::{Course, Place, StatedSubscription};
use crate::model::{Billed, Cover, EventKind, Plan, Subscription, Timing};
use crate::value::{Result, SubscriptionId, after, days};
use crate::workflow::account::Account;
use crate::workflow::cancel::{self, Cancel};
use crate::workflow::{charge, credit, subscription, usage};

const BILLED_HERE: &str = "it has been billed or changed here; change it through the API or the console";
const NOT_AT_REST: &str = "it has a debt, use to bill or a change that is open; settle that first";

/// Names each difference, and lets the row win those that it may.
pub(super) fn reconcile(
    account: &mut Account,
    id: SubscriptionId,
    plan: &Plan,
    stated: &StatedSubscription,
    place: Place,
    run: &mut Run,
) -> Result<()> {
    let stored = account.subscriptions.get(id)?.clone();
    let Some(completed) = compare::completed(stated, &stored, account.now.billing) else {
        for difference in compare::in_plan_and_seats(stated, plan, &stored) {
            run.contradict(place, &difference, Some("the row is not about its present period"));
        }
        return Ok(());
    };

    let course = Course::of(&completed, account.now.billing)?;
    let wanted = Wanted::of(account, plan, &completed, course, Some(&stored))?;
    run.assume(place, &wanted.assumptions);

    let obstacle = if wanted.subscription.currency() == stored.currency() {
        (!is_as_adopted(account, &stored)).then_some(BILLED_HERE)
    } else {
        Some("a subscription keeps its currency; cancel it, and import the row again")
    };

    let mut row_wins = false;
    for difference in compare::in_period(&wanted, &stored)? {
        row_wins |= run.contradict(place, &difference, obstacle);
    }
    if row_wins {
        adopt_again(account, id, &wanted)?;

        if !stored.is_paused() {
            remarks::name_paid_days(account, &wanted, &completed, place, run);
        }
    }

    let obstacle = (!is_at_rest(account, &stored)).then_some(NOT_AT_REST);
    if compare::in_end(&wanted, stated, &stored).is_some_and(|it| run.contradict(place, &it, obstacle)) {
        set_end(account, id, &wanted)?;
    }
    if compare::in_pause(&wanted, stated, &stored).is_some_and(|it| run.contradict(place, &it, obstacle)) {
        adopt::pause_at_period_end(account, id, stated.resumes_at)?;
    }

    Ok(())
}

/// Whether a row that has ended is about this subscription, and not about an earlier one of the same customer.
pub(super) fn is_about(stated: &StatedSubscription, plan: &Plan, stored: &Subscription) -> bool {
    let Some(start) = stored.period().map(|period| period.start) else { return false };

    match [stated.period_end, stated.ends_at].into_iter().flatten().min().or(stated.canceled_at) {
        Some(last_day) => last_day > after(start, days(1)) || stated.period_start >= Some(start),
        None => plan.id == stored.terms.plan_id,
    }
}

/// It has ended in the old system, so it ends at once, and nothing is credited.
pub(super) fn end(account: &mut Account, id: SubscriptionId, place: Place, run: &mut Run) -> Result<()> {
    let stored = account.subscriptions.get(id)?;
    let difference = Difference::new("status", "canceled", <&str>::from(stored.status));

    if run.contradict(place, &difference, (!is_at_rest(account, stored)).then_some(NOT_AT_REST)) {
        cancel::cancel(account, id, &Cancel { timing: Some(Timing::Immediately), ..Cancel::default() })?;
    }

    Ok(())
}

/// An adopted period bears the tax of its customer's details, in whichever order the two were imported.
pub(super) fn tax_again(account: &mut Account) -> Result<()> {
    for id in account.subscriptions.ids(|each| is_as_adopted(account, each)) {
        let adopted = account.subscriptions.get(id)?;
        let period = adopted.running()?.whole_period();
        let treatment = account.subscriber(adopted).treatment_of(&adopted.terms, period.start);

        if account.position(adopted).charges.iter().any(|charge| charge.treatment != treatment) {
            charge::void_paid_elsewhere(account, id)?;
            charge::book_as_paid_elsewhere(account, id, period)?;
        }
    }

    Ok(())
}

/// Whether ending it would issue no invoice, and call no provider.
fn is_at_rest(account: &Account, stored: &Subscription) -> bool {
    let has_overage = stored.pools.iter().any(|pool| pool.overage > 0);
    let owes =
        stored.is_in_arrears() || has_overage || usage::is_any_owed(account, stored) || !stored.unbilled.is_empty();

    !owes && account.pending_change(stored.id).is_none()
}

fn is_as_adopted(account: &Account, stored: &Subscription) -> bool {
    let Ok(current) = stored.running() else { return false };
    let position = account.position(stored);

    let is_unbilled = matches!(current.cover, Cover::Adopted | Cover::Trial);
    let is_unchanged = current.terms_since.is_none() && current.last_change.is_none();
    let has_nothing_to_come = position.scheduled.is_none() && stored.price_notice.is_none();
    let are_charges_whole = position.charges.iter().all(|it| it.billed == Billed::Elsewhere && it.takings().is_empty());

    // A pause that began here has credited the unused time.
    let was_paused_here = stored.is_paused() && current.period.end > stored.created_at;

    is_unbilled
        && is_unchanged
        && has_nothing_to_come
        && are_charges_whole
        && !was_paused_here
        && is_at_rest(account, stored)
}

fn adopt_again(account: &mut Account, id: SubscriptionId, wanted: &Wanted) -> Result<()> {
    charge::void_paid_elsewhere(account, id)?;
    credit::expire_grants(account, id)?;

    let stored = account.subscriptions.edit(id)?;
    stored.require_room(wanted.subscription.terms.seats)?;
    stored.terms = wanted.subscription.terms.clone();
    stored.set_discount(wanted.subscription.discount.clone());

    let was_paused = stored.is_paused();
    let earlier = stored.running()?.period;
    account.journal.redeemed.extend(stored.redemption());

    // The old system may have renewed it more than once since, and periods leave no gap.
    if !was_paused && earlier.end < wanted.period.start {
        subscription::move_end_of_period(account, id, wanted.period.start)?;
    }

    adopt::begin_period(account, id, wanted, earlier.start)?;
    adopt::run_or_pause(account, id, wanted)?;

    let is_unpaused = was_paused && !wanted.is_paused();
    account.raise(if is_unpaused { EventKind::SubscriptionUnpaused } else { EventKind::SubscriptionUpdated }, id);

    Ok(())
}

fn set_end(account: &mut Account, id: SubscriptionId, wanted: &Wanted) -> Result<()> {
    if wanted.ends_with_period {
        return cancel::cancel(account, id, &Cancel::default());
    }

    cancel::resume(account, id)?;
    account.subscriptions.edit(id)?.fixed_end = wanted.subscription.fixed_end;
    account.raise(EventKind::SubscriptionUpdated, id);

    Ok(())
}
