//! Getting a payment's money back from the balance, for a refund or a lost dispute.

use super::account::Account;
use super::{change, invoice};
use crate::model::{Change, Closure, InvoiceKind, Reach};
use crate::pricing::Bill;
use crate::value::{Money, PaymentId, Result};

const MONEY_LEFT: &str = "The balance that it was to spend has gone back to the payer.";

/// Takes up to `wanted` of a payment's money that has not bought anything, and says how much that was.
/// The caller debits the balance by that amount.
pub(super) fn take_unspent(account: &mut Account, id: PaymentId, wanted: Money) -> Result<Money> {
    let on_balance = |account: &Account| account.customer.lots.held_of(id, wanted.currency());

    if wanted.exceeds(on_balance(account)) {
        invoice_deferred_credit(account, id, wanted)?;
    }
    if wanted.exceeds(on_balance(account)) {
        void_unpaid_packs(account, id)?;
    }
    release_reservations(account, wanted.up_to(on_balance(account)))?;

    Ok(account.edit_customer().lots.withdraw(id, wanted))
}

/// Credit is deferred only where it outweighs the unbilled charges, so invoicing it early asks nothing of the payer.
fn invoice_deferred_credit(account: &mut Account, id: PaymentId, wanted: Money) -> Result<()> {
    for holder in account.subscriptions.ids(|each| each.deferred_credit.held_of(id, wanted.currency()).is_positive()) {
        if let Some(early) = invoice::issue_with_unbilled(account, holder, InvoiceKind::Proration, &Bill::default())? {
            invoice::close_if_met(account, early)?;
        }
    }

    Ok(())
}

/// A pack that is partly paid from the balance has not been handed over, so that money has bought nothing yet.
fn void_unpaid_packs(account: &mut Account, id: PaymentId) -> Result<()> {
    for offer in account.invoices.ids(|invoice| invoice.is_open() && invoice.kind == InvoiceKind::CreditPack) {
        let pack = account.pack_charge(offer);
        let holds_money = pack.map(|pack| pack.within(Reach::PaidBy(id))).transpose()?.is_some_and(Money::is_positive);

        if holds_money {
            invoice::void(account, offer)?;
        }
    }

    Ok(())
}

/// Fails pending changes, the newest first, until so much of the balance is no longer reserved.
fn release_reservations(account: &mut Account, needed: Money) -> Result<()> {
    let reserves = |change: &Change| {
        let reserved = change.quote.settlement.balance_used;

        change.is_pending() && reserved.is_positive() && reserved.currency() == needed.currency()
    };

    for pending in account.changes.ids(reserves).into_iter().rev() {
        if needed.exceeds(account.customer.balance(needed.currency())) {
            change::close(account, pending, Closure::Failed { reason: MONEY_LEFT.to_owned() })?;
        }
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Collection;
    use crate::pricing::builders::{at_once, to_plan};
    use crate::value::builders::usd;
    use crate::workflow::builders::paid_month;

    /// A $100 month that was lowered to $10 halfway, with the payment behind its $45 of credit.
    fn downgraded(collection: Collection) -> (Account, PaymentId) {
        let mut account = paid_month("hundred", 1).on("2027-04-16");
        let payment = account.last_payment().id;
        account.request(at_once(to_plan("ten")), collection).unwrap();

        (account, payment)
    }

    #[test]
    fn deferred_credit_is_invoiced_early_so_that_it_can_be_taken() {
        let (mut account, payment) = downgraded(Collection::NextInvoice);

        assert_eq!(take_unspent(&mut account, payment, usd("100.00")).unwrap(), usd("45.00"));
        assert_eq!((account.last_invoice().totals.total, account.last_invoice().is_open()), (usd("-45.00"), false));
    }

    #[test]
    fn a_pending_change_fails_only_if_its_reserved_balance_is_needed() {
        let (mut account, payment) = downgraded(Collection::Checkout);
        account.request(to_plan("business"), Collection::Invoice).unwrap();
        let mut account = account.with_balance("5.00");

        let mut untouched = account.clone();
        take_unspent(&mut untouched, payment, usd("5.00")).unwrap();
        assert_eq!(untouched.last_change().status(), "awaiting_payment");

        take_unspent(&mut account, payment, usd("5.01")).unwrap();
        assert_eq!(account.last_change().failure(), Some(MONEY_LEFT));
    }
}
