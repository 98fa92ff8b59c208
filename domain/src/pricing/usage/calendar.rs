//! When usage periods begin and end, and when their use is billed apart from a renewal.

use jiff::Timestamp;

use crate::model::{Metering, Moment, Stretch, Subscription, UsagePeriod, UsageTerms};
use crate::pricing::position::Subscriber;
use crate::value::{Cycle, Interval, Now, Period, Result, after, days};

/// The usage period that begins at a moment of the present period. There is none if that period is over by then.
pub(crate) fn usage_period_from(
    subscriber: Subscriber<'_>,
    from: Moment,
    terms: UsageTerms,
    now: Now,
) -> Result<Option<UsagePeriod>> {
    let subscription = subscriber.subscription;
    let whole = usage_month(subscription, from.at)?;
    let end = Moment::start_of(whole.end.min(subscription.running()?.period.end));

    Ok((from < end).then(|| UsagePeriod {
        subscription: subscription.id,
        currency: subscription.currency(),
        whole,
        basis: subscriber.catalog.billing.proration,
        is_trial: subscription.is_in_trial(),
        stretches: vec![Stretch::new(from, Some(terms), now)],
        end,
        keeps_allowance: false,
        reviewed_at: from.at,
        alerts_raised: Vec::new(),
        is_cap_reported: false,
    }))
}

/// The time that one whole allowance is for, at an instant of the present period. On a longer interval it is a month.
pub(crate) fn usage_month(subscription: &Subscription, at: Timestamp) -> Result<Period> {
    let current = subscription.running()?;
    let (interval, zone) = (subscription.terms.interval(), &subscription.zone.0);

    if subscription.is_in_trial() {
        return Ok(current.period);
    }
    if interval > Interval::Month {
        return Ok(Cycle::holding(current.cycle.anchor, at, Interval::Month, zone)?.period(Interval::Month, zone)?);
    }

    // A period that a billing date cuts short is a part of the whole one that ends on that date.
    let start = current.cycle.period(interval, zone)?.start.min(current.period.start);

    Ok(Period { start, end: current.period.end })
}

/// When a subscription's use is next billed by itself. There is no such time where a renewal comes first.
pub(crate) fn next_review(metering: &Metering, subscription: &Subscription) -> Option<Timestamp> {
    let reviewed_at = metering.periods_of(subscription.id).map(|period| period.reviewed_at).max()?;

    // A debt never grows while access is shut, so the use waits for the invoice that ends the suspension.
    if subscription.is_suspended_for_debt() {
        return None;
    }
    if !subscription.is_open() || subscription.is_paused() {
        return Some(after(reviewed_at, days(1)));
    }

    let period = subscription.period()?;
    let month = usage_month(subscription, reviewed_at.max(period.start)).ok()?;

    (month.end < period.end).then_some(month.end)
}
