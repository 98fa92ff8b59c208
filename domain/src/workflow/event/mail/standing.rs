//! Emails about what an unpaid invoice has done to a subscription.

use super::dunning::how_to_return;
use super::message::Message;
use crate::model::{Invoice, Status, Subscription};
use crate::value::{Money, Result};
use crate::workflow::account::Account;
use crate::workflow::arrears;

pub(super) fn suspended(account: &Account, subscription: &Subscription) -> Result<Option<Message>> {
    let Some(overdue) = arrears::overdue(account, subscription)? else { return Ok(None) };

    let message = Message::about("Your subscription is suspended")
        .say(format!(
            "We have not been paid for {}, so your subscription is suspended. It does not renew, and what you owe does not grow.",
            subscription.terms.label()
        ))
        .say(how_to_return(overdue.amount_due))
        .link("Pay here:", &account.renewal_pay_url(subscription.id));

    Ok(Some(message))
}

/// Its new period may be unpaid or still being charged for, and then the email about that says enough.
pub(super) fn recovered(account: &Account, subscription: &Subscription) -> Option<Message> {
    let is_paid_up = !account.invoices.iter().any(|invoice| invoice.is_debt_of(subscription.id));
    let end = subscription.period_end().filter(|_| subscription.status == Status::Active && is_paid_up)?;
    let next = if subscription.is_ending() { "ends" } else { "renews" };

    Some(Message::about("Your subscription is active again").say(format!(
        "Nothing is overdue any more, and you have full access to {}. It {next} on {}.",
        subscription.terms.label(),
        subscription.zone.date_in_full(end)
    )))
}

/// Only an end that has to do with an unpaid or reversed payment is written about.
pub(super) fn ended(account: &Account, subscription: &Subscription) -> Result<Option<Message>> {
    let has_successor =
        account.subscriptions.iter().any(|other| other.is_open() && other.family == subscription.family);
    let Some(ended_at) = subscription.ended_at.filter(|_| subscription.current.is_some() && !has_successor) else {
        return Ok(None);
    };

    let why = match (subscription.arrears, &subscription.cancellation) {
        (None, Some(_)) => return Ok(None),
        (Some(arrears), _) if arrears.grace_ends_at == ended_at => "because we have not been paid for it",
        (_, Some(_)) => "as it was cancelled",
        (_, None) => "because your bank has reversed a payment for it",
    };

    let message = Message::about("Your subscription has ended").say(format!(
        "Your subscription to {} ended on {}, {why}.",
        subscription.terms.label(),
        subscription.zone.date_in_full(ended_at)
    ));
    with_what_stays_owed(account, subscription, message).map(Some)
}

pub(super) fn on_free_plan(account: &Account, subscription: &Subscription) -> Result<Option<Message>> {
    let plan = &subscription.terms.plan_name;

    let message = Message::about(format!("You are now on the {plan} plan"))
        .say(format!("We have not been paid for your subscription, so it has moved to the {plan} plan. You can upgrade again at any time."));
    with_what_stays_owed(account, subscription, message).map(Some)
}

/// A move to another currency leaves the debt with the subscription that ended, so the whole family is looked at.
fn with_what_stays_owed(account: &Account, subscription: &Subscription, message: Message) -> Result<Message> {
    let debts_of = |id| account.invoices.iter().filter(move |invoice| invoice.is_debt_of(id));
    let family = account.subscriptions.iter().filter(|each| each.family == subscription.family);

    let Some(debtor) = family.rev().find(|each| debts_of(each.id).next().is_some()) else {
        return Ok(message.say("You owe nothing."));
    };
    let owed = Money::sum(debtor.currency(), debts_of(debtor.id).map(Invoice::outstanding))?;

    Ok(message
        .say(format!("You still owe {owed} for what you have already had, and that is due now. You pay nothing for the time without access."))
        .link("Pay here:", &account.renewal_pay_url(debtor.id)))
}
