//! Keeping what a change that applies now leaves of the one that is scheduled.

use super::close::withdraw_scheduled;
use crate::model::{EventKind, Terms};
use crate::pricing;
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;

/// Withdraws the scheduled change if none of it outlasts a move to `new`, and otherwise returns the terms that do.
pub(super) fn narrow(account: &mut Account, id: SubscriptionId, new: &Terms) -> Result<Option<Terms>> {
    let Some(scheduled) = account.scheduled_change(id) else { return Ok(None) };
    let present = &account.subscriptions.get(id)?.terms;

    let remainder = pricing::remainder_of(&scheduled.quote.terms, new, present, account.catalog())?;
    if remainder.is_none() {
        withdraw_scheduled(account, id)?;
    }

    Ok(remainder)
}

/// Points the scheduled change at these terms, and at the end of the period that is running now.
pub(super) fn retarget(account: &mut Account, id: SubscriptionId, terms: Terms) -> Result<()> {
    let Some(scheduled) = account.scheduled_change(id) else { return Ok(()) };
    let scheduled_id = scheduled.id;
    let subscription = account.subscriptions.get(id)?;

    let period_end = subscription.running()?.period.end;
    let quote = pricing::rescheduled(account.subscriber(subscription), &scheduled.quote, terms, period_end)?;
    let from = subscription.terms.label();

    let scheduled = account.changes.edit(scheduled_id)?;
    scheduled.quote = quote;
    scheduled.from = Some(from);
    account.raise(EventKind::ChangeAdjusted, scheduled_id);

    Ok(())
}
