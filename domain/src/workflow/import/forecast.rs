//! Counts a customer's subscriptions into the totals that a merchant holds against the old system's.

use jiff::Timestamp;

use super::run::Run;
use crate::model::import::{FindingKind, Place, PlanTotal, Summary};
use crate::model::{Change, Status, Subscription};
use crate::pricing;
use crate::value::{ChangeId, InvoiceId, Money, Result, SubscriptionId, after, days};
use crate::workflow::account::Account;
use crate::workflow::{dated, renew};

/// An invoice that a renewal, a start or a change will issue.
struct ComingBill {
    at: Timestamp,
    /// Before any balance is spent on it.
    total: Money,
    is_renewal: bool,
}

/// What next happens to a subscription by itself. A later start is a change too.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Change(ChangeId),
    Renewal,
}

pub(super) fn count_as_added(account: &Account, added: &Subscription, summary: &mut Summary) {
    let is_paid = !added.terms.price.is_free();
    let start = later_start(account, added).map(|start| start.quote.effective_at);
    let renewal = start.or(next_renewal(added)).filter(|_| is_paid);

    summary.subscriptions += 1;
    summary.without_card += u64::from(is_paid && !account.renews_by_card(added));
    summary.first_renewal = summary.first_renewal.into_iter().chain(renewal).min();
}

pub(super) fn count(account: &Account, place: Place, run: &mut Run) -> Result<()> {
    let bought =
        account.subscriptions.iter().filter(|each| each.running().is_ok() || later_start(account, each).is_some());
    let mut bills = Vec::new();
    let mut needs_card = false;

    for subscription in bought {
        run.summary.count_plan(plan_total(account, subscription)?)?;
        bills.extend(coming_bills(account, subscription.id)?);

        needs_card |= !subscription.terms.price.is_free() && account.cards_in_turn(subscription.card).next().is_none();
    }

    if needs_card {
        run.say(FindingKind::NoCard, place, "stripe_payment_method", "is empty");
    }

    count_charges(account, bills, &mut run.summary)
}

/// The earliest bill takes the balance, and one that is a credit adds to it.
fn count_charges(account: &Account, mut bills: Vec<ComingBill>, summary: &mut Summary) -> Result<()> {
    let mut customer = account.customer.clone();
    bills.sort_by_key(|bill| bill.at);

    for bill in bills {
        let left = customer.balance(bill.total.currency()).minus(bill.total)?;
        customer.set_balance(left.at_least_zero());

        if bill.is_renewal || bill.total.is_positive() {
            summary.count_charge(account.catalog().billing.zone().day_of(bill.at), (-left).at_least_zero())?;
        }
    }

    Ok(())
}

fn plan_total(account: &Account, subscription: &Subscription) -> Result<PlanTotal> {
    Ok(PlanTotal {
        plan: subscription.terms.plan.clone(),
        subscriptions: 1,
        trialing: (subscription.status == Status::Trialing).into(),
        paused: (subscription.status == Status::Suspended).into(),
        ending: subscription.is_ending().into(),
        seats: subscription.terms.seats.into(),
        monthly_revenue: pricing::monthly_revenue(account.subscriber(subscription))?,
    })
}

fn later_start<'a>(account: &'a Account, subscription: &Subscription) -> Option<&'a Change> {
    account.scheduled_change(subscription.id).filter(|_| subscription.current.is_none())
}

/// When its next period begins, if one is to begin by itself.
fn next_renewal(subscription: &Subscription) -> Option<Timestamp> {
    let start = match subscription.pause() {
        Some(pause) => pause.resumes_at,
        None => subscription.period_end(),
    };

    start.filter(|start| !subscription.is_ending() && !subscription.is_over_by(*start))
}

/// Carries a copy of the account on for as long as the summary looks ahead, as if every bill were paid.
fn coming_bills(account: &Account, id: SubscriptionId) -> Result<Vec<ComingBill>> {
    let horizon = after(account.now.billing, days(Summary::DAYS_AHEAD));
    let mut future = account.clone();
    let mut bills = Vec::new();

    while let Some((at, step)) = next_step(&future, id)?.filter(|(at, _)| *at <= horizon) {
        future.now.billing = at.max(future.now.billing);
        let invoice = match step {
            Step::Change(change) => apply_change(&mut future, change)?,
            Step::Renewal => renew_at(&mut future, id, at)?,
        };

        if let Some(invoice) = invoice {
            let total = future.invoices.get(invoice)?.totals.total;
            bills.push(ComingBill { at: future.now.billing, total, is_renewal: step == Step::Renewal });
        }
    }

    Ok(bills)
}

/// A change has a time of its own only once that falls within the present period, so it precedes the renewal.
fn next_step(account: &Account, id: SubscriptionId) -> Result<Option<(Timestamp, Step)>> {
    if let Some(change) = account.scheduled_change(id)
        && let Some(at) = account.timetable().own_time_of(change)
    {
        return Ok(Some((at, Step::Change(change.id))));
    }

    let renewal = next_renewal(account.subscriptions.get(id)?);

    Ok(renewal.map(|at| (at, Step::Renewal)))
}

fn apply_change(future: &mut Account, id: ChangeId) -> Result<Option<InvoiceId>> {
    dated::apply(future, id)?;

    Ok(future.changes.get(id)?.invoice)
}

fn renew_at(future: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<Option<InvoiceId>> {
    let invoice = renew::begin_next(future, id)?;

    // A pause that was waiting has been passed over by now.
    future.subscriptions.edit(id)?.withdraw_pause(at);

    Ok(invoice)
}
