//! The emails that a payer gets, written when their event is raised.

use crate::model::{EventKind, Mail, Method, Payment, Purpose, Receipt, Subject};
use crate::value::{InvoiceId, Result, SubscriptionId};
use crate::workflow::account::Account;

/// What an email says, without its greeting and signature.
struct Message {
    subject: String,
    text: String,
}

/// The email for an event, if it has one and the customer has an address.
pub(super) fn compose(account: &Account, kind: EventKind, about: &Subject) -> Result<Option<Mail>> {
    let Some(to) = account.customer.profile.email.clone() else { return Ok(None) };
    let Some(Message { subject, text }) = message_for(account, kind, about)? else { return Ok(None) };

    let seller = account.merchant.seller();
    let from_name = seller.name.unwrap_or_default();

    Ok(Some(Mail {
        to,
        subject: if account.merchant.is_sandbox() { format!("[Sandbox] {subject}") } else { subject },
        body: format!("Hello {},\n\n{text}\n\n{from_name}\n", account.customer.name()),
        reply_to: seller.email,
        from_name,
    }))
}

fn message_for(account: &Account, kind: EventKind, about: &Subject) -> Result<Option<Message>> {
    match (kind, about) {
        (EventKind::InvoicePaymentDue, Subject::Invoice(id)) => invoice_due(account, *id, "Invoice"),
        (EventKind::InvoiceReminder, Subject::Invoice(id)) => invoice_due(account, *id, "Reminder: invoice"),
        (EventKind::TrialEnding, Subject::Subscription(id)) => period_ending(account, *id, "Your trial ends").map(Some),
        (EventKind::RenewalUpcoming, Subject::Subscription(id)) => {
            period_ending(account, *id, "Your subscription renews").map(Some)
        }
        (EventKind::SubscriptionSuspended, Subject::Subscription(id)) => Ok(Some(suspended(account, *id))),
        (EventKind::PaymentSucceeded, Subject::Payment(id)) => Ok(receipt(account, account.payments.get(*id)?)),
        (EventKind::PaymentUnmatched, Subject::Payment(id)) => Ok(unmatched(account.payments.get(*id)?)),
        (EventKind::PaymentFailed, Subject::Payment(id)) => card_declined(account, account.payments.get(*id)?),
        _ => Ok(None),
    }
}

fn invoice_due(account: &Account, id: InvoiceId, opening: &str) -> Result<Option<Message>> {
    let invoice = account.invoices.get(id)?;

    Ok(invoice.is_open().then(|| Message {
        subject: format!("{opening} {} is ready to pay", invoice.number()),
        text: format!(
            "{} is due for {}.\n\nPay it here:\n{}",
            invoice.outstanding(),
            invoice.summary(),
            account.pay_url(id)
        ),
    }))
}

fn period_ending(account: &Account, id: SubscriptionId, opening: &str) -> Result<Message> {
    let subscription = account.subscriptions.get(id)?;
    let total = account.upcoming_invoice(subscription)?.total;
    let end = subscription.running()?.period.end;
    let date = subscription.zone.0.to_datetime(end).strftime("%-d %B %Y");

    let how = if account.renews_by_card(subscription) {
        "Your saved card will be charged.".to_owned()
    } else {
        format!("Pay ahead here, so that nothing is interrupted:\n{}", account.renewal_pay_url(id))
    };

    Ok(Message {
        subject: format!("{opening} on {date}"),
        text: format!("On {date}, {total} falls due for {}.\n\n{how}", subscription.terms.label()),
    })
}

fn suspended(account: &Account, id: SubscriptionId) -> Message {
    let link = account.renewal_pay_url(id);

    Message {
        subject: "Your subscription is suspended".to_owned(),
        text: format!("Your subscription is suspended until its invoice is paid.\n\nPay it here:\n{link}"),
    }
}

fn receipt(account: &Account, payment: &Payment) -> Option<Message> {
    let receipt = payment.receipt().filter(|_| !payment.is_unmatched())?;
    let invoice = receipt.invoice.map_or_else(String::new, |id| format!("\n\nYour invoice:\n{}", account.pay_url(id)));

    Some(Message {
        subject: format!("Receipt for {}", receipt.amount),
        text: format!("We have received {} for {}. Thank you.{invoice}", receipt.amount, payment.description),
    })
}

fn unmatched(payment: &Payment) -> Option<Message> {
    let Receipt { amount, on_balance, .. } = payment.receipt()?;

    Some(Message {
        subject: format!("{on_balance} is on your balance"),
        text: format!(
            "We have received {amount} for {}, of which {on_balance} was no longer needed. It is on your balance and \
             will go towards your next invoice; reply if you would like it back.",
            payment.description
        ),
    })
}

/// A payer who was at a checkout has seen the failure already, so only a saved card's is written about.
fn card_declined(account: &Account, payment: &Payment) -> Result<Option<Message>> {
    let (Method::Card(_), Purpose::Invoice(invoice), Some(failure)) =
        (&payment.method, payment.purpose, payment.failure())
    else {
        return Ok(None);
    };
    let Payment { amount, description, .. } = payment;
    let link = account.pay_url(invoice);

    Ok(account.invoices.get(invoice)?.is_open().then(|| Message {
        subject: format!("Your payment of {amount} failed"),
        text: format!(
            "We could not take {amount} for {description}. {}\n\nPay another way here:\n{link}",
            failure.reason()
        ),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::port::Outcome;
    use crate::workflow::builders::{awaiting_checkout, declined, paid_month};

    /// The subjects of the emails that the journal's events lead to.
    fn subjects(mut account: Account) -> Vec<String> {
        account.customer.profile.email = Some("pay@acme.example".to_owned());
        let mails = account.journal.events.iter().filter_map(|(kind, about)| compose(&account, *kind, about).unwrap());

        mails.map(|mail| mail.subject).collect()
    }

    #[test]
    fn a_declined_renewal_is_written_about_and_a_declined_checkout_is_not() {
        let (mut renewal, mut checkout) = (paid_month("hundred", 1).on("2027-05-01"), awaiting_checkout());
        renewal.answer(declined(true));
        checkout.answer(declined(true));

        assert_eq!(subjects(renewal), ["[Sandbox] Receipt for $100.00", "[Sandbox] Your payment of $100.00 failed"]);
        assert_eq!(subjects(checkout), ["[Sandbox] Receipt for $70.00"]);
    }

    #[test]
    fn money_that_was_not_needed_gets_an_explanation_in_place_of_a_receipt() {
        let mut account = awaiting_checkout();
        account.answer(Outcome::Expired);
        account.pay();

        assert_eq!(subjects(account)[1..], ["[Sandbox] $17.50 is on your balance"]);
    }
}
