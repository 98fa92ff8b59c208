//! Emails about an invoice that is not paid. Each says what happened, what is owed and until when, and has one link.

use jiff::Timestamp;

use super::message::{Message, name_of};
use crate::model::{Invoice, InvoiceKind, Method, Payment, Purpose, Status, Subscription};
use crate::value::{Money, Result};
use crate::workflow::account::Account;
use crate::workflow::arrears;
use crate::workflow::grace::{self, Fate};

pub(super) fn payment_due(account: &Account, invoice: &Invoice) -> Result<Option<Message>> {
    let (amount, summary) = (invoice.outstanding(), invoice.summary());
    let subscription = account.subscriptions.get(invoice.subscription)?;
    let follows_trial = subscription.current.as_ref().is_some_and(|current| current.follows_trial);

    let what_happened = match invoice.kind {
        InvoiceKind::Dispute => format!("Your bank has reversed a payment for {summary}, so {amount} is owed again."),
        InvoiceKind::Renewal if follows_trial => format!("Your trial has ended, and {amount} is due for {summary}."),
        _ => format!("{amount} is due for {summary}."),
    };

    let message = Message::about(format!("Invoice {} is ready to pay", invoice.number())).say(what_happened);
    ask_to_pay(account, invoice, message, "Pay here:")
}

pub(super) fn still_unpaid(account: &Account, invoice: &Invoice) -> Result<Option<Message>> {
    let (why, invitation) = match (&invoice.dunning.barred_card, invoice.dunning.needs_holder) {
        (Some(_), true) => (" Your bank is waiting for you to confirm the payment.", "Confirm it here:"),
        (Some(_), false) => (" We cannot charge the card that we have for you.", "Pay another way here:"),
        (None, _) => ("", "Pay here:"),
    };

    let message = Message::about(format!("Reminder: invoice {} is unpaid", invoice.number())).say(format!(
        "We have not received the {} for {}.{why}",
        invoice.outstanding(),
        invoice.summary()
    ));
    ask_to_pay(account, invoice, message, invitation)
}

pub(super) fn holder_needed(account: &Account, invoice: &Invoice) -> Result<Option<Message>> {
    let amount = arrears::amount_to_pay(account, invoice)?;

    let message = Message::about(format!("Please confirm your payment of {amount}")).say(format!(
        "Your bank wants you to confirm the payment for {}. Nothing has been taken, and we will not try again without you.",
        invoice.summary()
    ));
    ask_to_pay(account, invoice, message, "Confirm it here:")
}

/// A payer who was at a checkout has seen the failure already, so only a saved card's is written about.
pub(super) fn card_declined(account: &Account, payment: &Payment) -> Result<Option<Message>> {
    let (Method::Card(card), Purpose::Invoice(id), Some(failure)) =
        (&payment.method, payment.purpose, payment.failure())
    else {
        return Ok(None);
    };

    let invoice = account.invoices.get(id)?;
    if invoice.dunning.needs_holder {
        return Ok(None);
    }

    let subscription = account.subscriptions.get(invoice.subscription)?;
    let is_barred = arrears::is_barred(account, invoice, card);
    let retry = invoice.dunning.next_step.filter(|at| !is_barred && is_still_dunned_at(account, subscription, *at));

    let next_try = match retry {
        Some(at) => format!("We will try it again on {}.", subscription.zone.date_in_full(at)),
        None => "We will not try it again.".to_owned(),
    };

    let Payment { amount, description, .. } = payment;
    let message = Message::about(format!("Your payment of {amount} failed")).say(format!(
        "We could not take {amount} for {description} from your {}. {} {next_try}",
        name_of(card),
        failure.reason()
    ));
    let invitation = if is_barred { "Pay another way here:" } else { "Pay now, with this card or another:" };

    ask_to_pay(account, invoice, message, invitation)
}

/// Retries outlast the grace only where it ends in a suspension.
fn is_still_dunned_at(account: &Account, subscription: &Subscription, at: Timestamp) -> bool {
    let is_after_grace = subscription.status == Status::PastDue
        && subscription.arrears.is_some_and(|arrears| arrears.grace_ends_at < at);

    !is_after_grace || matches!(grace::fate_of(account, subscription), Fate::Suspension)
}

/// Ends a message with where its reader stands, and with the link. An invoice that is closed by now needs no message.
fn ask_to_pay(account: &Account, invoice: &Invoice, message: Message, invitation: &str) -> Result<Option<Message>> {
    if !invoice.is_open() {
        return Ok(None);
    }

    Ok(Some(message.say(what_follows(account, invoice)?).link(invitation, &account.pay_url(invoice.id))))
}

fn what_follows(account: &Account, invoice: &Invoice) -> Result<String> {
    let subscription = account.subscriptions.get(invoice.subscription)?;
    let date = |at| subscription.zone.date_in_full(at);

    if invoice.is_offer() {
        return Ok(format!(
            "Please pay before {}. After that the offer lapses, and you owe nothing.",
            date(invoice.due_at)
        ));
    }

    if invoice.is_within_terms() {
        return Ok(format!("Please pay {} before {}.", invoice.outstanding(), date(invoice.due_at)));
    }

    let overdue = arrears::overdue(account, subscription)?.filter(|_| invoice.is_dunned_for(subscription.id));
    let Some(overdue) = overdue else { return Ok(format!("You owe {}, which is due now.", invoice.outstanding())) };
    if arrears::suspended_by(account, invoice).is_some() {
        return Ok(format!("Your subscription is suspended. {}", how_to_return(overdue.amount_due)));
    }

    let fate = match grace::fate_of(account, subscription) {
        Fate::Suspension => "be suspended".to_owned(),
        Fate::End => "end".to_owned(),
        Fate::FreePlan(terms) => format!("move to the {} plan", terms.plan_name),
    };
    let access = if subscription.has_access() {
        "You keep your access until then."
    } else {
        "Your access is paused until you pay."
    };

    Ok(format!(
        "Please pay {} before {}, or your subscription will {fate}. {access}",
        overdue.amount_due,
        date(overdue.grace_ends_at)
    ))
}

pub(super) fn how_to_return(amount_due: Money) -> String {
    format!(
        "Pay {amount_due} at any time to come back. That covers a new period, which starts on the day you pay, and \
         whatever you had before and have not paid for. You pay nothing for the time without access."
    )
}
