//! Closing a change without effect.

use crate::model::{Book, Closure, EventKind, Posting};
use crate::value::{ChangeId, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{coupon_place, invoice, ledger, payment, subscription};

/// Closes a change if it is open, and lets go of its payment, its invoice and the balance that it reserved.
pub(crate) fn close(account: &mut Account, id: ChangeId, closure: Closure) -> Result<()> {
    let change = account.changes.get(id)?.clone();
    if !change.is_open() {
        return Ok(());
    }

    let event = match closure {
        Closure::Failed { .. } => EventKind::ChangeFailed,
        Closure::Expired => EventKind::ChangeExpired,
        Closure::Superseded => EventKind::ChangeSuperseded,
        Closure::Withdrawn => EventKind::ChangeWithdrawn,
    };
    account.changes.edit(id)?.close(closure, account.now.billing)?;
    account.raise(event, id);
    coupon_place::release(account, change.subscription, change.quote.particulars.new_coupon())?;

    if let Some(attempt) = change.payment {
        payment::abandon(account, attempt)?;
    }

    // Once a change has an invoice, that invoice holds the reserved balance, and its void returns it.
    let reserved = change.quote.settlement.balance_used;
    match change.invoice {
        Some(offer) => invoice::void(account, offer)?,
        None => ledger::transfer(account, Posting::BalanceReleased, id.0, reserved, Book::Reserved, Book::Balance)?,
    }

    subscription::end_if_unstarted(account, change.subscription)
}

/// Closes the subscription's change that awaits payment, if it has one.
pub(crate) fn close_pending(account: &mut Account, subscription: SubscriptionId, closure: Closure) -> Result<()> {
    match account.pending_change(subscription) {
        Some(pending) => close(account, pending.id, closure),
        None => Ok(()),
    }
}

/// Withdraws a subscription's pending change and its scheduled one.
pub(crate) fn withdraw_all(account: &mut Account, subscription: SubscriptionId) -> Result<()> {
    for open in account.changes.ids(|change| change.subscription == subscription && change.is_open()) {
        close(account, open, Closure::Withdrawn)?;
    }

    Ok(())
}

pub(crate) fn withdraw_scheduled(account: &mut Account, subscription: SubscriptionId) -> Result<()> {
    match account.scheduled_change(subscription) {
        Some(scheduled) => close(account, scheduled.id, Closure::Withdrawn),
        None => Ok(()),
    }
}
