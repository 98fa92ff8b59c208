//! Keeping a subscription's usage periods in step with its terms, its periods and its access.

use jiff::Timestamp;

use crate::model::{LATE_DAYS, Moment, UsagePeriod, UsageTerms};
use crate::pricing;
use crate::value::{Result, SubscriptionId, after, days};
use crate::workflow::account::Account;

/// After every event that has been answered, and before any that is taken once this account is committed.
pub(crate) fn present(account: &Account) -> Moment {
    Moment { at: account.now.billing, epoch: account.customer.event_sequence + 1 }
}

/// The moment of something that counts from `at`. What a dry run priced a little earlier still happens now.
pub(crate) fn moment_of(account: &Account, at: Timestamp) -> Moment {
    if at >= account.priced_at() { present(account) } else { Moment::start_of(at) }
}

/// Counts a subscription's use from a moment of its present period, if its terms price any. Where that moment's month is
/// over, its review is due at once, and begins the next.
pub(crate) fn begin(account: &mut Account, id: SubscriptionId, wanted: Moment) -> Result<()> {
    let terms = present_terms(account, id)?;
    if terms.prices.is_empty() {
        return Ok(());
    }

    let now = account.now;
    let subscription = account.subscriptions.get(id)?;
    let from = first_free_moment(account, &subscription.family, wanted);
    let Some(new) = pricing::usage_period_from(account.subscriber(subscription), from, terms.clone(), now)? else {
        return Ok(());
    };

    let metering = account.edit_metering();
    let is_interrupted = |period: &UsagePeriod| {
        period.subscription == id && period.whole == new.whole && period.is_trial == new.is_trial && period.end <= from
    };

    match metering.periods.iter().rposition(is_interrupted) {
        Some(place) => {
            let mut interrupted = metering.periods.remove(place);

            interrupted.go_on(new.span(), terms, now);
            metering.periods.push(interrupted);
        }
        None => metering.periods.push(new),
    }

    metering.review_from(id, from.at);

    Ok(())
}

/// The usage periods of one family never overlap, so that no event is in two. One that follows another within the same
/// second begins where that ends, so that no event is in neither.
fn first_free_moment(account: &Account, family: &str, wanted: Moment) -> Moment {
    let is_of_family = |id| account.subscriptions.get(id).is_ok_and(|subscription| subscription.family == family);
    let periods = account.customer.metering.periods.iter().filter(|period| is_of_family(period.subscription));
    let ends = periods.map(UsagePeriod::span).filter(|span| span.from < span.to).map(|span| span.to);

    ends.max().filter(|end| end.at >= wanted.at).unwrap_or(wanted)
}

/// The moment from which a subscription's use can be counted anew, for something that counts from `wanted`. A usage period
/// is forgotten once it is billed for good, and its events must not be counted a second time.
pub(crate) fn within_reach(account: &Account, id: SubscriptionId, wanted: Moment) -> Moment {
    let late_events_from = Moment::start_of(after(account.now.billing, -days(LATE_DAYS)));
    let starts = account.customer.metering.periods_of(id).map(|period| period.span().from);

    wanted.max(starts.fold(late_events_from, Moment::min))
}

/// Puts a subscription's use from a moment on under its present terms. That moment may lie in an earlier month.
pub(crate) fn change_terms(account: &mut Account, id: SubscriptionId, from: Moment) -> Result<()> {
    let terms = present_terms(account, id)?;
    let now = account.now;

    let reached = account.customer.metering.periods_of(id).filter(|period| period.end.at > from.at);
    let Some(last) = reached.map(UsagePeriod::span).next_back() else {
        return begin(account, id, within_reach(account, id, from));
    };

    let metering = account.edit_metering();
    for period in metering.edit_periods_of(id).filter(|period| period.end.at > from.at) {
        period.change_terms(from, &terms, now);
    }

    if last.to.at <= now.billing && !terms.prices.is_empty() {
        metering.review_from(id, last.from.at);
    }

    Ok(())
}

/// Counts no more of a subscription's use from a moment on. The allowance for the rest of the usage period goes with the
/// money for that time, so it is kept only where that is not credited.
pub(crate) fn stop(account: &mut Account, id: SubscriptionId, at: Moment, keeps_allowance: bool) {
    if account.customer.metering.last_of(id).is_some() {
        account.edit_metering().cut_short(id, at, keeps_allowance);
    }
}

pub(crate) fn move_end_of_trial(account: &mut Account, id: SubscriptionId, end: Timestamp) {
    if !account.customer.metering.last_of(id).is_some_and(|last| last.is_trial) {
        return;
    }

    if let Some(trial) = account.edit_metering().edit_periods_of(id).next_back() {
        trial.whole.end = end;
        trial.end = Moment::start_of(end).max(trial.span().from);
    }
}

fn present_terms(account: &Account, id: SubscriptionId) -> Result<UsageTerms> {
    let subscription = account.subscriptions.get(id)?;

    Ok(pricing::usage_terms(account.subscriber(subscription), &subscription.terms, subscription.discount.as_ref())?)
}
