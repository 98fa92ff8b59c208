//! Adding a subscription that is running elsewhere. Its present period counts as paid.

use jiff::Timestamp;

use super::wanted::Wanted;
use crate::model::import::{Course, StatedSubscription};
use crate::model::{ChangeTarget, Cover, EventKind, Intent, NewPeriod, Paying, Timing};
use crate::pricing::{self, FirstPeriod};
use crate::value::{Error, Invalid, Period, Refusal, Result, SubscriptionId};
use crate::workflow::accept::accept;
use crate::workflow::account::Account;
use crate::workflow::cancel::{Cancel, cancel};
use crate::workflow::{charge, credit, subscription, usage};

pub(super) fn add(account: &mut Account, wanted: &Wanted, stated: &StatedSubscription) -> Result<SubscriptionId> {
    if account.customer.profile.quarantined {
        return Err(Refusal::Quarantined.into());
    }

    account.journal.redeemed.extend(wanted.subscription.redemption());
    let id = account.subscriptions.add(wanted.subscription.clone());
    account.raise(EventKind::SubscriptionCreated, id);

    let scheduled = stated.scheduled_change.as_ref();
    if let (Course::StartsLater(_), Some(start)) = (wanted.course, scheduled) {
        schedule_start(account, id, start)?;
        return Ok(id);
    }

    begin_period(account, id, wanted, Timestamp::MIN)?;

    // A change can only be scheduled while the subscription runs, and then waits through its pause.
    if let Some(target) = scheduled.filter(|_| wanted.is_paused()) {
        schedule(account, id, target, stated, wanted)?;
    }

    run_or_pause(account, id, wanted)?;

    // Its quote credits the adopted period, which must therefore be booked first.
    if let Some(target) = scheduled.filter(|_| !wanted.is_paused()) {
        schedule(account, id, target, stated, wanted)?;
    }

    if wanted.pauses_at_period_end() {
        pause_at_period_end(account, id, stated.resumes_at)?;
    }
    if wanted.ends_with_period {
        cancel(account, id, &Cancel::default())?;
    }

    Ok(id)
}

/// Begins the wanted period, though not before `earliest`, since periods never overlap.
pub(super) fn begin_period(
    account: &mut Account,
    id: SubscriptionId,
    wanted: &Wanted,
    earliest: Timestamp,
) -> Result<()> {
    let adopted = wanted.period;
    let start = adopted.start.max(earliest);
    let period = Period { start, end: adopted.whole.end.max(start) };

    // A fixed end waits until the period is there, so that it cannot cancel a subscription that is about to pause.
    let fixed_end = account.subscriptions.edit(id)?.fixed_end.take();
    subscription::begin_period(account, id, NewPeriod { period, cycle: adopted.cycle, cover: adopted.cover })?;

    let begun = account.subscriptions.edit(id)?;
    begun.fixed_end = fixed_end;
    begun.edit_period()?.whole_from = (adopted.whole.start < start).then_some(adopted.whole.start);
    begun.edit_period()?.follows_trial = false;

    Ok(())
}

/// Books the period that has just begun and grants its credits, unless the subscription is to be paused.
pub(super) fn run_or_pause(account: &mut Account, id: SubscriptionId, wanted: &Wanted) -> Result<()> {
    let now = account.now.billing;

    if let Course::Paused(resumes_at) = wanted.course {
        let begun = account.subscriptions.edit(id)?;
        begun.request_pause(resumes_at, now);
        begun.begin_pause(now)?;
        usage::stop(account, id, usage::present(account), false);
        account.raise(EventKind::SubscriptionPaused, id);
        return Ok(());
    }

    if wanted.period.cover == Cover::Adopted {
        charge::book_as_paid_elsewhere(account, id, wanted.period.whole)?;
    }

    credit::refill(account, id, now)
}

pub(super) fn pause_at_period_end(account: &mut Account, id: SubscriptionId, until: Option<Timestamp>) -> Result<()> {
    if account.subscriptions.get(id)?.is_in_trial() {
        return Err(Invalid::new("status", "is a trial, which cannot be paused; clear the pause").into());
    }

    account.subscriptions.edit(id)?.request_pause(until, account.now.billing);
    account.raise(EventKind::SubscriptionUpdated, id);

    Ok(())
}

fn schedule_start(account: &mut Account, id: SubscriptionId, start: &ChangeTarget) -> Result<()> {
    let asked = FirstPeriod {
        trial_days: None,
        trial_end: start.trial_end,
        billing_date: start.billing_date,
        starts_at: start.effective_at,
    };
    let position = account.position(account.subscriptions.get(id)?);
    let quote = pricing::quote_first_period(&position, asked, account.now.billing)?;

    accept(account, id, quote, &Paying::default()).map(drop)
}

/// Whatever the cell says, the change only waits, so that the import charges nothing. One whose time has passed during
/// a pause waits for the next period.
fn schedule(
    account: &mut Account,
    id: SubscriptionId,
    target: &ChangeTarget,
    stated: &StatedSubscription,
    wanted: &Wanted,
) -> Result<()> {
    let effective_at = target.effective_at.filter(|at| !wanted.is_paused() || *at > account.now.billing);
    let timing = effective_at.is_none().then_some(Timing::EndOfPeriod);
    let target = ChangeTarget { timing, effective_at, intent: Intent::Any, ..target.clone() };
    let refused = |cause: String| Invalid::new("scheduled_change", format!("{cause}; correct it, or clear it"));

    let position = account.position(account.subscriptions.get(id)?);
    let quote = match pricing::quote_adopted_change(position, &target, stated.scheduled_terms.as_ref()) {
        Err(Error::Refused(Refusal::NothingToChange)) => return Ok(()),
        Err(cause @ (Error::Refused(_) | Error::Invalid(_))) => {
            return Err(refused(format!("is refused ({cause})")).into());
        }
        quoted => quoted?,
    };
    if !quote.is_for_later() {
        return Err(refused("would take effect at once".to_owned()).into());
    }

    accept(account, id, quote, &Paying::default()).map(drop)
}
