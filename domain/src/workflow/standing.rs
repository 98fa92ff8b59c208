//! A paid subscription's status follows from its oldest overdue invoice.

use super::account::Account;
use crate::model::{EventKind, Status};
use crate::value::{Result, SubscriptionId};

pub(super) fn review(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let present = account.subscriptions.get(id)?.status;
    let due = standing_by_invoices(account, id);
    if !present.follows_invoices() || present == due {
        return Ok(());
    }

    let now = account.now.billing;
    let subscription = account.subscriptions.edit(id)?;
    let event = match due {
        Status::PastDue => {
            subscription.fall_past_due(now)?;
            EventKind::SubscriptionPastDue
        }
        Status::Suspended => {
            subscription.suspend(now)?;
            EventKind::SubscriptionSuspended
        }
        _ => {
            subscription.recover(now)?;
            EventKind::SubscriptionRecovered
        }
    };

    account.raise(event, id);
    Ok(())
}

fn standing_by_invoices(account: &Account, id: SubscriptionId) -> Status {
    let overdue = account.invoices.iter().filter(|invoice| invoice.is_debt_of(id) && invoice.is_overdue());

    match overdue.map(|invoice| invoice.due_at).min() {
        None => Status::Active,
        Some(oldest) if account.now.billing < account.catalog().billing.end_of_grace(oldest) => Status::PastDue,
        Some(_) => Status::Suspended,
    }
}
