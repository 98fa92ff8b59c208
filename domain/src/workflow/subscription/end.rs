//! Ending a subscription.

use jiff::Timestamp;

use super::overage::defer_overage;
use crate::model::{EventKind, InvoiceKind, Purpose, Status};
use crate::pricing::Bill;
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, credit, invoice, payment};

/// Ends a subscription, and collects a final invoice for all that is unbilled.
pub(crate) fn end(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    end_with_credit(account, id, at, &Bill::default())
}

/// The same, with credit for unused time on the final invoice.
pub(crate) fn end_with_credit(account: &mut Account, id: SubscriptionId, at: Timestamp, credit: &Bill) -> Result<()> {
    defer_overage(account, id)?;
    credit::expire_grants(account, id)?;

    account.subscriptions.edit(id)?.end(at, account.now.billing)?;
    account.raise(EventKind::SubscriptionCanceled, id);

    let last = invoice::issue_with_unbilled(account, id, InvoiceKind::Final, credit)?;
    charge::end_running(account, id)?;

    if let Some(last) = last {
        invoice::collect(account, last)?;
    }

    // No renewal will come to spend what has reached the balance, so it meets the subscription's other debts now.
    for debt in account.invoices.ids(|invoice| invoice.is_debt_of(id) && invoice.is_overdue()) {
        if !payment::is_being_charged(account, Purpose::Invoice(debt)) {
            invoice::take_balance(account, debt)?;
        }
    }

    Ok(())
}

/// Ends a subscription if its first payment never came, and frees the place that it held under its coupon.
pub(crate) fn end_if_unstarted(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    if subscription.status != Status::Incomplete {
        return Ok(());
    }

    account.journal.unredeemed.extend(subscription.redemption());

    end(account, id, account.now.billing)
}

/// Ends a free subscription in favour of a new one with the same seated users, and returns the new one.
pub(crate) fn replace(account: &mut Account, free: SubscriptionId, at: Timestamp) -> Result<SubscriptionId> {
    let successor = account.subscriptions.get(free)?.successor(account.now);

    end(account, free, at)?;
    account.subscriptions.edit(free)?.seats_used = 0;

    let new = account.subscriptions.add(successor);
    account.journal.seats_moved = Some((free, new));
    account.raise(EventKind::SubscriptionCreated, new);

    Ok(new)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_outside;

    #[test]
    fn the_balance_meets_its_debts_even_with_no_final_invoice() {
        let mut account = paid_outside("hundred", 1).on("2027-05-02").with_balance("30.00");
        let (id, now) = (account.subscription().id, account.now.billing);

        end(&mut account, id, now).unwrap();

        assert_eq!([account.balance(), account.last_invoice().outstanding()], ["0", "70.00"].map(usd));
    }
}
