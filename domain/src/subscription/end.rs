//! Cancelling, resuming and ending a subscription.

use jiff::Timestamp;

use super::{Cancellation, Status};
use crate::{
    Invalid, Refusal, Result,
    account::Account,
    catalog::Timing,
    change::{self, ChangeState},
    credit,
    event::EventKind,
    id::SubscriptionId,
    invoice::{self, InvoiceKind},
};

/// A request to cancel.
#[derive(Debug, Clone, Default)]
pub struct Cancel {
    /// By default, at the period's end; at once for a subscription that is unpaid.
    pub timing: Option<Timing>,
    /// Credits the unused time of an immediate cancellation.
    pub credit_unused: bool,
    /// Without a `timing`, it ends at once unless a saved card would have renewed it.
    pub at_once_without_card: bool,
    pub reason: Option<String>,
    pub feedback: Option<String>,
}

pub(crate) fn cancel(account: &mut Account, id: SubscriptionId, request: &Cancel) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let status = subscription.status;
    let runs_on = status.gives_access() && (!request.at_once_without_card || account.renews_by_card(subscription));
    let natural = if runs_on { Timing::EndOfPeriod } else { Timing::Immediately };
    let at_once = request.timing.unwrap_or(natural) == Timing::Immediately;
    match status {
        Status::Canceled => return Err(Refusal::SubscriptionEnded.into()),
        _ if request.credit_unused && !at_once => {
            return Err(Invalid::new("credit_unused", "needs timing `immediately`; set that, or leave it out").into());
        }
        _ if subscription.is_ending() && !at_once => return Ok(()),
        _ => {}
    }
    let now = account.now.billing;
    let subscription = account.subscriptions.edit(id)?;
    subscription.cancellation =
        Some(Cancellation { requested_at: now, reason: request.reason.clone(), feedback: request.feedback.clone() });
    subscription.revise(now);
    for change in account.changes.ids(|change| change.subscription == id && change.is_open()) {
        change::close(account, change, ChangeState::Withdrawn)?;
    }
    if status == Status::Incomplete {
        return Ok(());
    }
    if !at_once {
        account.raise(EventKind::SubscriptionEnding, id);
        return Ok(());
    }
    if request.credit_unused {
        let credit = crate::pricing::unused_time(account.subscriptions.get(id)?, &account.catalog().billing, now)?;
        let subscription = account.subscriptions.edit(id)?;
        if let Some((credit, current)) = credit.zip(subscription.current.as_mut()) {
            current.count(std::slice::from_ref(&credit))?;
            subscription.unbilled.push(credit);
        }
    }
    end(account, id, now)
}

pub(super) fn resume(account: &mut Account, id: SubscriptionId) -> Result<()> {
    account.subscriptions.get(id)?.running()?;
    if account.subscriptions.get(id)?.is_ending() {
        let subscription = account.subscriptions.edit(id)?;
        subscription.cancellation = None;
        subscription.revise(account.now.billing);
        account.raise(EventKind::SubscriptionResumed, id);
    }
    Ok(())
}

/// Ends a running subscription, and collects a final invoice for all that is unbilled.
pub(crate) fn end(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    credit::bill_overage(account, id)?;
    credit::drain(account, id)?;
    let subscription = account.subscriptions.edit(id)?;
    (subscription.status, subscription.ended_at) = (Status::Canceled, Some(at));
    subscription.revise(account.now.billing);
    let lines = std::mem::take(&mut subscription.unbilled);
    account.raise(EventKind::SubscriptionCanceled, id);
    if lines.is_empty() {
        return Ok(());
    }
    let invoice = invoice::issue(account, id, InvoiceKind::Final, lines)?;
    invoice::collect(account, invoice)
}

/// Ends a subscription whose first payment never came.
pub(crate) fn abandon(account: &mut Account, id: SubscriptionId) -> Result<()> {
    if account.subscriptions.get(id)?.status == Status::Incomplete {
        end(account, id, account.now.billing)?;
    }
    Ok(())
}
