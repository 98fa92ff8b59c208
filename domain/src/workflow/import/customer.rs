//! Takes all of one customer's rows into their account, but for those that list members.

use super::run::{Difference, Run};
use super::wanted::Wanted;
use super::{adopt, balance, cards, correct, details, forecast, remarks};
use crate::model::import::{Course, CustomerRows, FindingKind, Row, Standing, StatedSubscription};
use crate::model::{Catalog, Plan, Subscription};
use crate::pricing;
use crate::value::{Invalid, Result, SubscriptionId};
use crate::workflow::account::Account;

/// Whether a row could bring back a subscription that has ended here. Any that ran and cost money has left goodwill
/// or a trial.
pub(crate) fn may_have_ended(account: &Account, rows: &CustomerRows) -> bool {
    let customer = &account.customer;
    let has_past = !customer.goodwill.is_empty() || !customer.trials.is_empty();
    let is_missing = |stated: &StatedSubscription| {
        let plan = pricing::plan_named(account.catalog(), &stated.plan_names);
        plan.is_ok_and(|plan| open_in_family(account, plan).is_none())
    };

    let starts_later = |stated| matches!(Course::of(stated, account.now.billing), Ok(Course::StartsLater(_)));

    rows.subscriptions().any(|(_, stated)| (has_past || starts_later(stated)) && is_missing(stated))
}

/// `ended` holds the customer's closed subscriptions, wherever [`may_have_ended`] says so. A new customer has no `ended`.
pub(crate) fn take(
    account: &mut Account,
    rows: &CustomerRows,
    ended: Option<&[Subscription]>,
    run: &mut Run,
) -> Result<()> {
    if rows.rows.iter().all(|row| row.profile.is_none() && row.subscription.is_none() && row.held_at.is_none()) {
        return Ok(());
    }

    let is_stored = ended.is_some();
    let has_new_details = is_stored && details::complete(account, rows, run)?;
    if has_new_details {
        correct::tax_again(account)?;
    }

    let has_new_card = cards::complete(account, rows, run)?;
    take_subscriptions(account, rows, ended.unwrap_or_default(), run)?;
    let has_new_balance = balance::complete(account, rows, run)?;

    run.summary.completed += u64::from(is_stored && (has_new_details || has_new_card || has_new_balance));
    if run.request.dry_run {
        let counted = forecast::count(account, rows.place(), run);
        run.attempt(rows.place(), counted)?;
    }

    Ok(())
}

/// A row without a plan is about the customer's one subscription. If they have none, its status alone says nothing.
fn plan_of<'a>(
    catalog: &'a Catalog,
    account: &Account,
    stated: &StatedSubscription,
) -> Option<Result<&'a Plan, Invalid>> {
    if !stated.plan_names.is_empty() {
        return Some(pricing::plan_named(catalog, &stated.plan_names));
    }

    let open: Vec<_> = account.subscriptions.iter().filter(|each| each.is_open()).collect();
    let missing =
        Invalid::new("plan", "is not among the headers, and this row needs it; map it with --column 'NAME=plan'");

    match open[..] {
        [] if stated.has_only_standing() => None,
        [only] => Some(catalog.plan_of(&only.terms).map_err(|_| missing)),
        _ => Some(Err(missing)),
    }
}

fn open_in_family(account: &Account, plan: &Plan) -> Option<SubscriptionId> {
    account.subscriptions.iter().find(|each| each.is_open() && each.family == plan.family).map(|each| each.id)
}

/// Rows that have ended come last, since one is only history where another row of its family goes on.
fn take_subscriptions(account: &mut Account, rows: &CustomerRows, ended: &[Subscription], run: &mut Run) -> Result<()> {
    let merchant = account.merchant.clone();
    let mut families: Vec<&str> = Vec::new();
    let mut over = Vec::new();

    for (row, stated) in rows.subscriptions() {
        let course = Course::of(stated, account.now.billing);
        let Some(plan) = plan_of(&merchant.catalog, account, stated) else { continue };

        if course == Ok(Course::NotStarted) {
            run.summary.left_out += 1;
            run.say(FindingKind::LeftOut, row.place, "status", "has not started, so only its customer comes along");
            continue;
        }
        if course == Ok(Course::Ended) {
            over.push((row.place, stated, plan.ok()));
            continue;
        }

        stated.faults.iter().for_each(|fault| run.refuse(row.place, fault.clone()));
        let Some(plan) = run.attempt(row.place, plan.map_err(Into::into))? else { continue };

        if families.contains(&plan.family.as_str()) {
            let problem = "is this customer's second in one family; keep one row, or give the plans two families";
            run.refuse(row.place, Invalid::new("plan", problem));
        } else if stated.faults.is_empty() {
            let taken = take_live(account, plan, row, stated, ended, run);
            run.attempt(row.place, taken)?;
        }
        families.push(&plan.family);
    }

    for (place, stated, plan) in over {
        let plan = plan.filter(|plan| !families.contains(&plan.family.as_str()));
        let stored =
            plan.and_then(|plan| Some((plan, account.subscriptions.get(open_in_family(account, plan)?).ok()?)));

        match stored.filter(|(plan, stored)| correct::is_about(stated, plan, stored)).map(|(plan, it)| (plan, it.id)) {
            None => run.summary.left_out += 1,
            Some((plan, id)) => {
                families.push(&plan.family);
                run.summary.already_there += 1;

                let ended = correct::end(account, id, place, run);
                run.attempt(place, ended)?;
            }
        }
    }

    Ok(())
}

fn take_live(
    account: &mut Account,
    plan: &Plan,
    row: &Row,
    stated: &StatedSubscription,
    ended: &[Subscription],
    run: &mut Run,
) -> Result<()> {
    if let Some(id) = open_in_family(account, plan) {
        run.summary.already_there += 1;
        return correct::reconcile(account, id, plan, stated, row.place, run);
    }

    // The same file again must not bill somebody who has left since.
    let in_family = ended.iter().filter(|each| each.family == plan.family);
    let in_family = in_family.filter(|each| each.current.is_some() || stated.standing == Some(Standing::Pending));
    if let Some(at) = in_family.filter_map(|each| each.ended_at).max() {
        let stored = format!("one that ended on {}", account.merchant.date(at));

        if !run.contradict(row.place, &Difference::new("status", "one that goes on", stored), None) {
            run.summary.already_there += 1;
            return Ok(());
        }
    }

    let mut wanted = Wanted::of(account, plan, stated, Course::of(stated, account.now.billing)?, None)?;
    wanted.set_payer(account, row, stated)?;
    run.assume(row.place, &wanted.assumptions);

    let id = adopt::add(account, &wanted, stated)?;
    remarks::remark_on(account, &wanted, stated, row.place, run)?;
    forecast::count_as_added(account, account.subscriptions.get(id)?, &mut run.summary);

    Ok(())
}
