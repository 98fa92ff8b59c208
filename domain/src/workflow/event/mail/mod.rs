//! The emails that a payer gets, written when their event is raised.

mod dunning;
mod message;
mod price;
mod receipt;
mod reminder;
mod standing;
mod tax_id;

use self::message::Message;
use crate::model::{EventKind, Mail, Subject};
use crate::value::Result;
use crate::workflow::account::Account;

/// The email for an event, if it has one and the customer has an address.
pub(super) fn compose(account: &Account, kind: EventKind, about: &Subject) -> Result<Option<Mail>> {
    let Some(to) = account.customer.profile.email.clone() else { return Ok(None) };
    let Some(Message { subject, paragraphs }) = message_for(account, kind, about)? else { return Ok(None) };

    let seller = account.merchant.seller();
    let from_name = seller.name.unwrap_or_default();

    Ok(Some(Mail {
        to,
        subject: if account.merchant.is_sandbox() { format!("[Sandbox] {subject}") } else { subject },
        body: format!("Hello {},\n\n{}\n\n{from_name}\n", account.customer.name(), paragraphs.join("\n\n")),
        reply_to: seller.email,
        from_name,
    }))
}

fn message_for(account: &Account, kind: EventKind, about: &Subject) -> Result<Option<Message>> {
    let subscription = |id| account.subscriptions.get(id);
    let invoice = |id| account.invoices.get(id);
    let payment = |id| account.payments.get(id);

    match (kind, about) {
        (EventKind::InvoicePaymentDue, Subject::Invoice(id)) => dunning::payment_due(account, invoice(*id)?),
        (EventKind::InvoiceReminder, Subject::Invoice(id)) => dunning::still_unpaid(account, invoice(*id)?),
        (EventKind::InvoiceActionRequired, Subject::Invoice(id)) => dunning::holder_needed(account, invoice(*id)?),
        (EventKind::PaymentFailed, Subject::Payment(id)) => dunning::card_declined(account, payment(*id)?),

        (EventKind::SubscriptionSuspended, Subject::Subscription(id)) => {
            standing::suspended(account, subscription(*id)?)
        }
        (EventKind::SubscriptionRecovered, Subject::Subscription(id)) => {
            Ok(standing::recovered(account, subscription(*id)?))
        }
        (EventKind::SubscriptionCanceled, Subject::Subscription(id)) => standing::ended(account, subscription(*id)?),
        (EventKind::MovedToFreePlan, Subject::Subscription(id)) => standing::on_free_plan(account, subscription(*id)?),

        (EventKind::TrialEnding, Subject::Renewal(id)) => reminder::trial_ending(account, subscription(*id)?),
        (EventKind::RenewalUpcoming, Subject::Renewal(id)) => reminder::renewal_upcoming(account, subscription(*id)?),
        (EventKind::PaymentMethodExpiring, Subject::ExpiringCard(id, card)) => {
            reminder::card_expiring(account, subscription(*id)?, card)
        }

        (EventKind::PriceChangeAnnounced, Subject::PriceChange(id, change)) => {
            Ok(price::announced(account, subscription(*id)?, *change))
        }
        (EventKind::PriceChangeWithdrawn, Subject::PriceChange(id, change)) => {
            Ok(price::withdrawn(subscription(*id)?, *change))
        }
        (EventKind::PaymentSucceeded, Subject::Payment(id)) => Ok(receipt::received(account, payment(*id)?)),
        (EventKind::PaymentUnmatched, Subject::Payment(id)) => Ok(receipt::unmatched(payment(*id)?)),
        (EventKind::TaxIdInvalid, _) => Ok(tax_id::invalid(&account.customer)),
        _ => Ok(None),
    }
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
