//! Putting money on charges, and moving what is owed for them.

use crate::model::{Lots, OwedOn};
use crate::value::{InvoiceId, Result, StoreError, SubscriptionId};
use crate::workflow::account::Account;

/// Pays what is owed in one place, the oldest charge first, and returns the money that is left.
pub(crate) fn pay(account: &mut Account, place: OwedOn, mut money: Lots) -> Result<Lots> {
    for id in account.charges.ids(|charge| charge.owed_on(place).is_positive()) {
        if money.is_empty() {
            break;
        }

        account.charges.edit(id)?.pay(place, &mut money)?;
    }

    Ok(money)
}

/// Puts money that an invoice has taken on its charges. Any that they do not need would be lost, so that is an error.
pub(crate) fn pay_whole(account: &mut Account, invoice: InvoiceId, money: Lots) -> Result<()> {
    if pay(account, OwedOn::Invoice(invoice), money)?.is_empty() {
        return Ok(());
    }

    Err(StoreError::Broken(format!("invoice {invoice} has taken more than its charges owe")).into())
}

/// What is owed on an invoice waits for a subscription's next one.
pub(crate) fn carry(account: &mut Account, invoice: InvoiceId, host: SubscriptionId) -> Result<()> {
    move_debts(account, OwedOn::Invoice(invoice), OwedOn::NextInvoice(host))?;

    pay_unbilled(account, host, Lots::default())
}

pub(super) fn move_debts(account: &mut Account, from: OwedOn, to: OwedOn) -> Result<()> {
    for id in account.charges.ids(|charge| charge.owed_on(from).is_positive()) {
        account.charges.edit(id)?.move_debt(from, to)?;
    }

    Ok(())
}

/// Pays a subscription's unbilled charges from its deferred credit and `more`. The rest stays deferred.
pub(super) fn pay_unbilled(account: &mut Account, id: SubscriptionId, mut more: Lots) -> Result<()> {
    more.add(std::mem::take(&mut account.subscriptions.edit(id)?.deferred_credit))?;

    let left = pay(account, OwedOn::NextInvoice(id), more)?;
    account.subscriptions.edit(id)?.deferred_credit = left;

    Ok(())
}
