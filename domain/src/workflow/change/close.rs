//! Closing a change without effect.

use crate::model::{Book, Change, Closure, EventKind, Posting};
use crate::pricing;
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

/// Whether a change is scheduled, and does what only a merchant can ask for.
pub(crate) fn is_merchants_alone(account: &Account, change: &Change) -> Result<bool> {
    let subscription = account.subscriptions.get(change.subscription)?;

    Ok(change.is_scheduled() && pricing::is_merchants_alone(&change.quote, &subscription.terms, account.catalog())?)
}

/// Withdraws the changes of a subscription that is to end with its period. The merchant's own stands until then, or a
/// customer could be rid of it by cancelling and resuming.
pub(crate) fn withdraw_for_ending(account: &mut Account, subscription: SubscriptionId) -> Result<()> {
    match account.scheduled_change(subscription) {
        Some(scheduled) if is_merchants_alone(account, scheduled)? => {
            close_pending(account, subscription, Closure::Withdrawn)
        }
        _ => withdraw_all(account, subscription),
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
