//! Beginning a subscription's next period.

use crate::model::{Cover, NewPeriod};
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;

/// Starts the next period, cutting the present one short if it is still running.
pub(crate) fn begin_period(account: &mut Account, id: SubscriptionId, new: NewPeriod) -> Result<()> {
    let before = account.subscriptions.get(id)?.current.as_ref().map(|current| current.as_billed(id));

    if let Some(mut cut_short) = before.filter(|before| new.period.start < before.period.end) {
        cut_short.period.end = new.period.start;
        account.journal.shortened_periods.push(cut_short);
    }
    if let Some(invoice) = new.cover.invoice() {
        account.invoices.edit(invoice)?.covers = Some(new.period);
    }

    // A customer has one trial in each family.
    if new.cover == Cover::Trial {
        let family = account.subscriptions.get(id)?.family.clone();
        account.edit_customer().trials.insert(family);
    }

    let billed = account.subscriptions.edit(id)?.begin_period(new, account.now.billing)?;
    account.journal.periods.push(billed);

    Ok(())
}
