//! Counts a customer's subscriptions into the totals that a merchant holds against the old system's.

use jiff::Timestamp;

use super::run::Run;
use crate::model::import::{FindingKind, Place, PlanTotal, Summary};
use crate::model::{Change, Status, Subscription};
use crate::pricing;
use crate::value::{Money, Result, SubscriptionId, after, days};
use crate::workflow::account::Account;
use crate::workflow::{dated, renew};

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
    let mut charges = Vec::new();
    let mut needs_card = false;

    for subscription in bought {
        run.summary.count_plan(plan_total(account, subscription)?)?;
        charges.extend(coming_charges(account, subscription.id)?);

        needs_card |= !subscription.terms.price.is_free() && account.cards_in_turn(subscription.card).next().is_none();
    }

    if needs_card {
        run.say(FindingKind::NoCard, place, "stripe_payment_method", "is empty");
    }

    // The earliest charge takes the balance.
    let mut balances = account.customer.balances.clone();
    charges.sort_by_key(|(at, _)| *at);
    for (at, total) in charges {
        let balance = balances.iter_mut().find(|balance| balance.currency() == total.currency());
        let due = balance.map_or(Ok(total), |balance| total.minus(balance.draw(total)))?;

        run.summary.count_charge(account.catalog().billing.zone().day_of(at), due)?;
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

/// Renews a copy of the account for as long as the summary looks ahead, as if every renewal were paid.
fn coming_charges(account: &Account, id: SubscriptionId) -> Result<Vec<(Timestamp, Money)>> {
    let horizon = after(account.now.billing, days(Summary::DAYS_AHEAD));
    let mut future = account.clone();
    let mut charges = Vec::new();

    let start = later_start(account, account.subscriptions.get(id)?);
    if let Some(start) = start.filter(|start| start.quote.effective_at <= horizon) {
        future.now.billing = start.quote.effective_at.max(future.now.billing);
        dated::apply(&mut future, start.id)?;

        if let Some(bill) = future.changes.get(start.id)?.invoice {
            charges.push((future.now.billing, future.invoices.get(bill)?.totals.total));
        }
    }

    while let Some(at) = next_renewal(future.subscriptions.get(id)?).filter(|at| *at <= horizon) {
        future.now.billing = at.max(future.now.billing);
        let bill = renew::begin_next(&mut future, id)?;

        // A pause that was waiting has been passed over by now.
        future.subscriptions.edit(id)?.withdraw_pause(at);
        if let Some(bill) = bill {
            charges.push((future.now.billing, future.invoices.get(bill)?.totals.total.at_least_zero()));
        }
    }

    Ok(charges)
}
