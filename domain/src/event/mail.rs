//! The emails that a payer gets, written when their event is raised.

use super::{EventKind, Subject};
use crate::{
    Result,
    account::Account,
    id::{PaymentId, SubscriptionId},
    invoice::Totals,
    payment::{Method, Purpose},
    subscription::upcoming_lines,
};

pub use crate::model::Mail;

pub(super) fn compose(account: &Account, kind: EventKind, subject: &Subject) -> Result<Option<Mail>> {
    let Some(to) = account.customer.profile.email.clone() else { return Ok(None) };
    let words = match (kind, subject) {
        (EventKind::InvoicePaymentDue | EventKind::InvoiceReminder, Subject::Invoice(id)) => {
            let invoice = account.invoices.get(*id)?;
            let opening = if kind == EventKind::InvoiceReminder { "Reminder: invoice" } else { "Invoice" };
            let text = format!(
                "{} is due for {}.\n\nPay it here:\n{}",
                invoice.outstanding(),
                invoice.summary(),
                account.pay_url(*id)
            );
            invoice.is_open().then(|| (format!("{opening} {} is ready to pay", invoice.number()), text))
        }
        (EventKind::TrialEnding | EventKind::RenewalUpcoming, Subject::Subscription(id)) => {
            renewal(account, kind, *id)?
        }
        (EventKind::SubscriptionSuspended, Subject::Subscription(id)) => {
            let text = format!(
                "Your subscription is suspended until its invoice is paid.\n\nPay it here:\n{}",
                account.renewal_pay_url(*id)
            );
            Some(("Your subscription is suspended".to_owned(), text))
        }
        (_, Subject::Payment(id)) => payment(account, kind, *id)?,
        _ => None,
    };
    let seller = account.merchant.seller();
    let from_name = seller.name.unwrap_or_default();
    Ok(words.map(|(subject, text)| Mail {
        to,
        subject: if account.merchant.is_sandbox() { format!("[Sandbox] {subject}") } else { subject },
        body: format!("Hello {},\n\n{text}\n\n{from_name}\n", account.customer.name()),
        reply_to: seller.email,
        from_name,
    }))
}

fn renewal(account: &Account, kind: EventKind, id: SubscriptionId) -> Result<Option<(String, String)>> {
    let subscription = account.subscriptions.get(id)?;
    let total = Totals::of(subscription.currency(), &upcoming_lines(account, subscription)?)?.total;
    let day = account.catalog().billing.timezone.to_datetime(subscription.running()?.period.end).strftime("%-d %B %Y");
    let how = match account.card_for(subscription.card, total.currency()) {
        Some(_) => "Your saved card will be charged.".to_owned(),
        None => format!("Pay ahead here, so that nothing is interrupted:\n{}", account.renewal_pay_url(id)),
    };
    let subject = if kind == EventKind::TrialEnding {
        format!("Your trial ends on {day}")
    } else {
        format!("Your subscription renews on {day}")
    };
    Ok(Some((subject, format!("On {day}, {total} falls due for {}.\n\n{how}", subscription.terms.label()))))
}

fn payment(account: &Account, kind: EventKind, id: PaymentId) -> Result<Option<(String, String)>> {
    let payment = account.payments.get(id)?;
    Ok(match (kind, payment.receipt(), payment.failure(), payment.purpose) {
        (EventKind::PaymentSucceeded, Some(receipt), ..) if !payment.is_unmatched() => {
            let invoice =
                receipt.invoice.map_or_else(String::new, |id| format!("\n\nYour invoice:\n{}", account.pay_url(id)));
            Some((
                format!("Receipt for {}", receipt.amount),
                format!("We have received {} for {}. Thank you.{invoice}", receipt.amount, payment.description),
            ))
        }
        (EventKind::PaymentUnmatched, Some(receipt), ..) => {
            let text = format!(
                "We have received {} for {}, of which {} was no longer needed. It is on your balance and will go towards your next invoice; reply if you would like it back.",
                receipt.amount, payment.description, receipt.on_balance
            );
            Some((format!("{} is on your balance", receipt.on_balance), text))
        }
        // A payer who was present has seen the failure already.
        (EventKind::PaymentFailed, _, Some(failure), Purpose::Invoice(invoice))
            if matches!(payment.method, Method::Card(_)) =>
        {
            let text = format!(
                "We could not take {} for {}. {}\n\nPay another way here:\n{}",
                payment.amount,
                payment.description,
                failure.reason(),
                account.pay_url(invoice)
            );
            account
                .invoices
                .get(invoice)?
                .is_open()
                .then(|| (format!("Your payment of {} failed", payment.amount), text))
        }
        _ => None,
    })
}
