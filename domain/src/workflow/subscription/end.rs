//! Ending a subscription.

use jiff::Timestamp;

use super::closing::{Closing, Ending};
use crate::model::{EventKind, Purpose, Status};
use crate::value::{InvoiceId, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::usage::{self, UsageWatchEdit};
use crate::workflow::{arrears, invoice, payment};

/// Ends a subscription, and collects a final invoice for all that is unbilled.
pub(crate) fn end(account: &mut Account, id: SubscriptionId, ending: Ending, at: Timestamp) -> Result<()> {
    let closing = Closing::of(account, id, ending, at)?;

    account.subscriptions.edit(id)?.end(at, account.now.billing)?;
    account.edit_customer().metering.watches.remove(&id);
    account.raise(EventKind::SubscriptionCanceled, id);

    if let Some(last) = closing.book(account, id)? {
        invoice::collect(account, last)?;
    }

    meet_debts_left_behind(account, id)
}

/// No retry will come for a subscription's overdue invoices. The balance meets them, and what is then too little for a
/// provider is carried or written off, since its payer would have no way to clear it.
pub(crate) fn meet_debts_left_behind(account: &mut Account, id: SubscriptionId) -> Result<()> {
    for debt in overdue_and_at_rest(account, id) {
        invoice::take_balance(account, debt)?;
    }

    for debt in overdue_and_at_rest(account, id) {
        let owed = account.invoices.get(debt)?.outstanding();

        if arrears::is_too_little_to_ask(account, account.subscriptions.get(id)?, owed)? {
            invoice::close_carrying_rest(account, debt)?;
        }
    }

    Ok(())
}

/// A subscription's overdue invoices for which no card is being charged.
fn overdue_and_at_rest(account: &Account, id: SubscriptionId) -> Vec<InvoiceId> {
    account.invoices.ids(|invoice| {
        let is_being_charged = payment::is_being_charged(account, Purpose::Invoice(invoice.id));

        invoice.is_debt_of(id) && invoice.is_overdue() && !is_being_charged
    })
}

/// Ends a subscription if its first payment never came, and frees the place that it held under its coupon.
pub(crate) fn end_if_unstarted(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    if subscription.status != Status::Incomplete {
        return Ok(());
    }

    account.journal.unredeemed.extend(subscription.redemption());

    end(account, id, Ending::Plain, account.now.billing)
}

/// Ends a subscription in favour of a new one with the same seated users, and returns the new one.
pub(crate) fn replace(
    account: &mut Account,
    old: SubscriptionId,
    ending: Ending,
    at: Timestamp,
) -> Result<SubscriptionId> {
    let successor = account.subscriptions.get(old)?.successor(account.now);

    let alerts = account.usage_watch(old).alerts;

    end(account, old, ending, at)?;
    account.subscriptions.edit(old)?.seats_used = 0;

    let new = account.subscriptions.add(successor);

    // A cap is in the old currency, so only the alerts go on.
    usage::watch(account, new, &UsageWatchEdit::default().alerts(alerts))?;

    account.journal.seats_moved = Some((old, new));
    account.raise(EventKind::SubscriptionCreated, new);

    Ok(new)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::InvoiceStatus;
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_outside;

    #[test]
    fn the_balance_meets_what_stays_owed() {
        let with_access = paid_outside("hundred", 1).billing(|billing| billing.access_while_past_due = true);
        let mut account = with_access.on("2027-05-11").with_balance("30.00");
        let (id, now) = (account.subscription().id, account.now.billing);

        end(&mut account, id, Ending::Plain, now).unwrap();

        // 10 of May's 31 days were had, which is $32.26.
        assert_eq!([account.balance(), account.book("receivable")], ["0", "2.26"].map(usd));
    }

    #[test]
    fn an_invoice_of_which_nothing_stays_owed_is_voided_and_returns_the_balance_that_it_took() {
        let mut account = paid_outside("hundred", 1).with_balance("30.00").on("2027-05-11");
        let (id, now) = (account.subscription().id, account.now.billing);

        end(&mut account, id, Ending::Plain, now).unwrap();

        assert_eq!((account.last_invoice().status, account.balance()), (InvoiceStatus::Void, usd("30.00")));
    }

    #[test]
    fn a_debt_that_no_provider_would_take_is_written_off() {
        let with_access = paid_outside("ten", 1).billing(|billing| billing.access_while_past_due = true);
        let mut account = with_access.on("2027-05-02");
        let (id, now) = (account.subscription().id, account.now.billing);

        end(&mut account, id, Ending::Plain, now).unwrap();

        // One of May's 31 days was had, which is $0.32.
        assert_eq!(account.book("receivable"), usd("0"));
        assert!(!account.invoices.iter().any(|invoice| invoice.is_open()));
    }
}
