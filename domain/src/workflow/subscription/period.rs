//! Beginning a subscription's next period.

use jiff::Timestamp;

use crate::model::{BilledPeriod, Cancellation, Cover, EventKind, Moment, NewPeriod};
use crate::pricing;
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::usage;

/// Starts the next period, cutting the present one short if it is still running.
pub(crate) fn begin_period(account: &mut Account, id: SubscriptionId, new: NewPeriod) -> Result<()> {
    let cut = usage::moment_of(account, new.period.start);

    begin_period_at(account, id, new, cut)
}

/// As [`begin_period`], but the use of a period that is cut short ends at `cut`. A period's start is a whole second, which
/// cannot tell that second's events before a change from those after it.
pub(crate) fn begin_period_at(account: &mut Account, id: SubscriptionId, new: NewPeriod, cut: Moment) -> Result<()> {
    let before = account.subscriptions.get(id)?.current.as_ref().map(|current| current.as_billed(id));

    let mut use_from = Moment::start_of(new.period.start);

    if let Some(mut running) = before.filter(|before| new.period.start < before.period.end) {
        use_from = usage::within_reach(account, id, cut);
        usage::stop(account, id, use_from, false);

        running.period.end = new.period.start;
        record_new_end(account, running);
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
    let (end, cover) = (billed.period.end, billed.cover);
    account.journal.periods.push(billed);

    // The system that an adopted period came from has billed its earlier months.
    if cover == Cover::Adopted {
        let month = pricing::usage_month(account.subscriptions.get(id)?, account.now.billing)?;
        use_from = use_from.max(Moment::start_of(month.start));
    }
    usage::begin(account, id, use_from)?;

    heed_fixed_end(account, id, end)
}

/// Cancels a subscription whose fixed end leaves no room for a period from `next_start`.
pub(crate) fn heed_fixed_end(account: &mut Account, id: SubscriptionId, next_start: Timestamp) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    if subscription.is_ending() || !subscription.is_over_by(next_start) {
        return Ok(());
    }

    let cancellation = Cancellation { requested_at: account.now.billing, reason: None, feedback: None };
    account.subscriptions.edit(id)?.request_cancellation(cancellation);
    account.raise(EventKind::SubscriptionEnding, id);

    Ok(())
}

/// Makes the present period end at another time. Its payer is reminded anew of that.
pub(crate) fn move_end_of_period(account: &mut Account, id: SubscriptionId, end: Timestamp) -> Result<()> {
    let current = account.subscriptions.edit(id)?.edit_period()?;
    current.period.end = end;
    current.reminded = false;

    let moved = current.as_billed(id);
    record_new_end(account, moved);
    usage::move_end_of_trial(account, id, end);

    Ok(())
}

/// A period that began in this same commit is not stored yet, so there is no row for the store to shorten.
fn record_new_end(account: &mut Account, shortened: BilledPeriod) {
    let is_same =
        |new: &&mut BilledPeriod| (new.subscription, new.sequence) == (shortened.subscription, shortened.sequence);

    match account.journal.periods.iter_mut().find(is_same) {
        Some(new) => *new = shortened,
        None => {
            account.journal.shortened_periods.retain(|earlier| {
                (earlier.subscription, earlier.sequence) != (shortened.subscription, shortened.sequence)
            });
            account.journal.shortened_periods.push(shortened);
        }
    }
}
