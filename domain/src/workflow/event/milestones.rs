//! Finds the milestones among the events of one commit.

use crate::model::{Cover, EventKind, InvoiceKind, Method, Milestone, Payment, Subject, Subscription};
use crate::value::{InvoiceId, Result, SubscriptionId};
use crate::workflow::account::Account;

/// A subscription reaches each milestone at most once in a commit, since all would show the same state.
#[derive(Default)]
pub(super) struct Milestones {
    reached: Vec<(Milestone, SubscriptionId)>,
}

impl Milestones {
    /// Those that an event brings, and no earlier one of this commit has.
    pub(super) fn brought_by(
        &mut self,
        account: &Account,
        kind: EventKind,
        subject: &Subject,
    ) -> Result<Vec<(Milestone, SubscriptionId)>> {
        let mut brought = match *subject {
            Subject::Subscription(id) => {
                let milestones = of_subscription(account, kind, account.subscriptions.get(id)?);
                milestones.into_iter().map(|milestone| (milestone, id)).collect()
            }
            Subject::Invoice(id) if kind == EventKind::InvoicePaid => {
                Vec::from_iter(renewed_by(account, id)?.map(|renewed| (Milestone::Renewed, renewed)))
            }
            _ => Vec::new(),
        };

        brought.retain(|milestone| !self.reached.contains(milestone));
        self.reached.extend(&brought);

        Ok(brought)
    }
}

fn of_subscription(account: &Account, kind: EventKind, subscription: &Subscription) -> Vec<Milestone> {
    // A receiver that heard of an abandoned checkout's end would take away access that another subscription gives.
    if subscription.current.is_none() {
        return Vec::new();
    }

    let begins = account.journal.periods.iter().any(|new| new.subscription == subscription.id && new.sequence == 1);
    match kind {
        EventKind::SubscriptionCanceled => vec![Milestone::Canceled],
        _ if begins && began_at_a_checkout(account, subscription.id) => vec![Milestone::Activated],
        _ if begins => vec![Milestone::Created, Milestone::Activated],
        // Its phase stays `past_due`.
        EventKind::SubscriptionSuspended => Vec::new(),
        _ if subscription.is_open() => vec![Milestone::Updated],
        _ => Vec::new(),
    }
}

/// Whether its payer went to a provider's page to start it, for the change or for that change's invoice.
fn began_at_a_checkout(account: &Account, id: SubscriptionId) -> bool {
    let is_completed_checkout =
        |payment: &&Payment| matches!(payment.method, Method::Checkout { .. }) && payment.receipt().is_some();

    account.payments.iter().filter(is_completed_checkout).any(|payment| {
        account.changes.iter().filter(|change| change.subscription == id).any(|change| {
            change.payment == Some(payment.id) || (change.invoice.is_some() && change.invoice == payment.invoice())
        })
    })
}

/// Paying an old debt renews nothing, so the invoice must be that of a period which is running.
fn renewed_by(account: &Account, id: InvoiceId) -> Result<Option<SubscriptionId>> {
    let invoice = account.invoices.get(id)?;
    if invoice.kind != InvoiceKind::Renewal {
        return Ok(None);
    }

    let running = account.subscriptions.get(invoice.subscription)?.running();
    Ok(running.is_ok_and(|current| current.cover == Cover::Invoiced(id)).then_some(invoice.subscription))
}

#[cfg(test)]
mod tests {
    use super::Milestone::*;
    use super::*;
    use crate::model::Collection;
    use crate::pricing::builders::to_seats;
    use crate::workflow::builders::{declined, new_account, paid_month, paid_outside, purchase};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::start::start;

    /// The milestones since the last call, as if all of that were one commit.
    fn committed(account: &mut Account) -> Vec<Milestone> {
        let mut milestones = Milestones::default();
        for (kind, subject) in &account.journal.events {
            milestones.brought_by(account, *kind, subject).unwrap();
        }

        account.journal = Default::default();
        milestones.reached.into_iter().map(|(milestone, _)| milestone).collect()
    }

    fn after_commit(mut account: Account) -> Account {
        committed(&mut account);
        account
    }

    #[test]
    fn a_subscription_is_activated_when_it_begins_and_also_created_if_no_checkout_began_it() {
        assert_eq!(committed(&mut paid_outside("team", 1)), [Created, Activated]);
        assert_eq!(committed(&mut paid_outside("tried", 1)), [Created, Activated]);
        assert_eq!(committed(&mut paid_month("team", 1)), [Activated]);
    }

    #[test]
    fn a_checkout_that_is_abandoned_for_another_tells_nothing() {
        let mut account = new_account();

        start(&mut account, purchase("team", 1, Collection::Checkout)).unwrap();
        start(&mut account, purchase("team", 2, Collection::Checkout)).unwrap();

        assert_eq!((account.count(EventKind::SubscriptionCanceled), committed(&mut account)), (1, vec![]));
    }

    #[test]
    fn a_renewal_is_an_update_until_it_is_paid() {
        let mut account = after_commit(paid_month("team", 1)).on("2027-05-01");
        assert_eq!(committed(&mut account), [Updated]);

        account.answer(declined(true));
        assert_eq!(committed(&mut account), [Updated]);

        let mut account = account.on("2027-05-02");
        account.pay();
        assert_eq!(committed(&mut account), [Renewed, Updated]);
    }

    #[test]
    fn more_seats_and_a_wish_to_end_are_updates_and_the_end_is_not() {
        let mut account = after_commit(paid_outside("team", 1));

        account.request(to_seats(2), Collection::External).unwrap();
        assert_eq!(committed(&mut account), [Updated]);

        account.cancel(Cancel::default()).unwrap();
        assert_eq!(committed(&mut account), [Updated]);
        assert_eq!(committed(&mut account.on("2027-05-01")), [Canceled]);
    }
}
