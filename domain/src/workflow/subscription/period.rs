//! Beginning a subscription's next period.

use crate::model::{BilledPeriod, Cover, NewPeriod};
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;

/// Starts the next period, cutting the present one short if it is still running.
pub(crate) fn begin_period(account: &mut Account, id: SubscriptionId, new: NewPeriod) -> Result<()> {
    let before = account.subscriptions.get(id)?.current.as_ref().map(|current| current.as_billed(id));

    if let Some(mut running) = before.filter(|before| new.period.start < before.period.end) {
        running.period.end = new.period.start;
        record_as_shortened(account, running);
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

/// A period that began in this same commit is not stored yet, so there is no row for the store to shorten.
fn record_as_shortened(account: &mut Account, shortened: BilledPeriod) {
    let is_same =
        |new: &&mut BilledPeriod| (new.subscription, new.sequence) == (shortened.subscription, shortened.sequence);

    match account.journal.periods.iter_mut().find(is_same) {
        Some(new) => *new = shortened,
        None => account.journal.shortened_periods.push(shortened),
    }
}
