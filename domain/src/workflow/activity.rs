//! Records who asked for what happens to an account, in the same commit as that.

use uuid::Uuid;

use super::account::{Account, Deed};
use crate::model::{Action, Activity, Book, Caller, Subject};
use crate::value::{ChangeId, InvoiceId, PaymentId, SubscriptionId};

/// Has the next commit say who did this, unless that commit changes nothing. `subject` is the record's id.
pub(crate) fn record(account: &mut Account, caller: &Caller, action: Action, subject: Uuid) {
    account.journal.deed = Some(Deed { actor: caller.actor().clone(), action, subject });
}

/// The entry for what was recorded. It is written last, once new documents have their numbers.
pub(super) fn entry(account: &Account) -> Option<Activity> {
    let Deed { actor, action, subject } = account.journal.deed.clone()?;

    let mut entry = Activity::new(account.merchant.id, actor, action, account.now);
    entry.customer = Some(account.customer.owner());
    entry.subject = Some(subject);

    entry.detail = match action {
        Action::BalanceAdjusted => adjustment(account),
        Action::CreditsGiven | Action::SeatsAllocated => count(account),
        Action::ChangeMade | Action::SubscriptionStarted | Action::SubscriptionUnpaused
            if awaits_payment(account, subject) =>
        {
            of_terms(account, subject).map(|terms| format!("{terms}, once it is paid"))
        }
        _ => of_document(account, subject).or(of_money(account, subject)).or(of_terms(account, subject)),
    };

    Some(entry)
}

/// `id` is a change's or a subscription's.
fn awaits_payment(account: &Account, id: Uuid) -> bool {
    account.changes.iter().any(|change| change.is_pending() && [change.id.0, change.subscription.0].contains(&id))
}

fn of_document(account: &Account, id: Uuid) -> Option<String> {
    let note = account.journal.credit_notes.iter().find(|note| note.id.0 == id);
    let note = note.map(|note| format!("{} of {}, by {}", note.totals.total, note.invoice_number, note.number()));

    let invoice = account.invoices.get(InvoiceId(id)).ok();
    note.or(invoice.map(|invoice| format!("{} for {}", invoice.number(), invoice.totals.total)))
}

fn of_money(account: &Account, id: Uuid) -> Option<String> {
    let mut refunds = account.payments.iter().flat_map(|payment| payment.refunds.iter().map(move |it| (payment, it)));
    let refund = refunds.find(|(_, refund)| refund.id.0 == id);
    let refund = refund.map(|(payment, refund)| format!("{} of a payment of {}", refund.amount, payment.amount));

    let payment = account.payments.get(PaymentId(id)).ok().filter(|payment| payment.amount.is_positive());
    refund.or(payment.map(|payment| payment.amount.to_string()))
}

fn of_terms(account: &Account, id: Uuid) -> Option<String> {
    let change = account.changes.get(ChangeId(id)).map(|change| &change.quote.terms);
    let terms = change.or(account.subscriptions.get(SubscriptionId(id)).map(|subscription| &subscription.terms));

    terms.ok().map(|terms| terms.label())
}

fn adjustment(account: &Account) -> Option<String> {
    let mut entries = account.journal.ledger.iter().flat_map(|transaction| &transaction.entries);

    entries.find(|entry| entry.account == Book::Goodwill.name()).map(|entry| entry.amount.to_string())
}

fn count(account: &Account) -> Option<String> {
    account.journal.events.iter().find_map(|(_, subject)| match subject {
        Subject::Seats(_, users) => Some(users.len().to_string()),
        Subject::Credits(credits) => Some(credits.remaining.to_string()),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Actor;
    use crate::workflow::builders::paid_month;
    use crate::workflow::commit;

    #[test]
    fn an_entry_names_who_acted_and_the_record_in_words() {
        let mut account = paid_month("team", 10);
        let caller = Caller::of(account.merchant.id).acting_as(Actor::Customer);
        let payment = account.last_payment().id;

        record(&mut account, &caller, Action::PaymentChecked, payment.0);
        let entry = commit::take(&mut account).unwrap().unwrap().activity.remove(0);

        assert_eq!((entry.actor, entry.detail.as_deref()), (Actor::Customer, Some("$70.00")));
    }

    #[test]
    fn a_request_that_changes_nothing_is_not_recorded() {
        let mut account = paid_month("team", 10);
        commit::take(&mut account).unwrap();
        let caller = Caller::of(account.merchant.id);

        record(&mut account, &caller, Action::SubscriptionResumed, Uuid::nil());

        assert!(commit::take(&mut account).unwrap().is_none());
    }
}
