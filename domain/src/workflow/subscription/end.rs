//! Ending a subscription.

use jiff::Timestamp;

use crate::model::{EventKind, InvoiceKind, Status};
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{credit, invoice};

/// Ends a subscription, and collects a final invoice for all that is unbilled.
pub(crate) fn end(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    credit::bill_overage(account, id)?;
    credit::expire_grants(account, id)?;

    let subscription = account.subscriptions.edit(id)?;
    subscription.end(at, account.now.billing)?;
    let unbilled = std::mem::take(&mut subscription.unbilled);
    account.raise(EventKind::SubscriptionCanceled, id);

    if unbilled.is_empty() {
        return Ok(());
    }

    let last = invoice::issue(account, id, InvoiceKind::Final, unbilled)?;
    invoice::collect(account, last)
}

/// Ends a subscription if its first payment never came.
pub(crate) fn end_if_unstarted(account: &mut Account, id: SubscriptionId) -> Result<()> {
    if account.subscriptions.get(id)?.status == Status::Incomplete {
        end(account, id, account.now.billing)?;
    }

    Ok(())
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
