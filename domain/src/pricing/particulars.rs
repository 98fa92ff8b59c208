//! Reads what a target asks for beside other terms: a coupon, a trial's end, a billing date, and a time of its own.

use jiff::Timestamp;

use super::billing_date::billing_instant;
use super::position::Position;
use super::redemption::redeem_coupon;
use super::trial::{asked_end, no_billing_date_in_trial, trial_days};
use crate::model::{BillingDate, ChangeTarget, CouponChange, Edit, Particulars, Subscription, Terms, Timing};
use crate::value::{Invalid, Refusal, Result, after, days};

/// How far ahead a change, a start or the end of a pause may be scheduled.
const MOST_DAYS_AHEAD: u32 = 730;

/// The timing that a target's fields call for, if any of them does.
pub(super) fn timing_asked(target: &ChangeTarget, now: Timestamp) -> Result<Option<Timing>, Invalid> {
    if target.timing.is_some() && target.effective_at.is_some() {
        return Err(Invalid::new("effective_at", "stands beside `timing`; send one or the other"));
    }

    let by_time = target.effective_at.map(|at| if at > now { Timing::EndOfPeriod } else { Timing::Immediately });
    let asked = target.timing.or(by_time);

    let dates = [("billing_date", target.billing_date.is_some()), ("trial_end", target.trial_end.is_some())];
    match dates.into_iter().find(|(_, is_set)| *is_set) {
        Some((field, _)) if asked == Some(Timing::EndOfPeriod) => {
            Err(Invalid::new(field, "takes effect at once, and cannot be scheduled; send it in a change of its own"))
        }
        Some(_) => Ok(Some(Timing::Immediately)),
        None => Ok(asked),
    }
}

/// `terms` are those that the change leads to. Whatever is asked for and holds already is left out.
pub(super) fn particulars_of(
    position: &Position<'_>,
    target: &ChangeTarget,
    terms: &Terms,
    now: Timestamp,
) -> Result<Particulars> {
    let subscription = position.subscriber.subscription;
    let mut particulars = Particulars {
        coupon: coupon_change(position, target, terms)?,
        is_unprorated: target.prorate == Some(false),
        ..Particulars::default()
    };

    match target.effective_at {
        Some(at) if at > now => {
            require_near(at, now, "effective_at")?;
            particulars.scheduled_for = (at != subscription.running()?.period.end).then_some(at);
        }
        Some(at) => particulars.priced_from = Some(require_within_present_terms(position, at)?),
        None => {}
    }

    let has_trial = subscription.is_in_trial() || trial_days(position.subscriber, terms)?.is_some();
    if let Some(end) = target.trial_end {
        if !has_trial {
            return Err(Refusal::NotInTrial.into());
        }

        let end = asked_end(end, now)?;
        particulars.ends_trial = end.is_none();
        particulars.trial_end =
            end.filter(|end| !subscription.is_in_trial() || subscription.period_end() != Some(*end));
    }

    if let Some(date) = target.billing_date {
        if has_trial && !particulars.ends_trial {
            return Err(no_billing_date_in_trial().into());
        }
        if particulars.ends_trial || !is_billing_date_already(subscription, terms, date) {
            let from = particulars.priced_from.unwrap_or(now);
            billing_instant(position.subscriber, date, terms.interval(), now)?;
            particulars.billing_date = Some(billing_instant(position.subscriber, date, terms.interval(), from)?);
        }
    }

    Ok(particulars)
}

pub(crate) fn require_near(at: Timestamp, now: Timestamp, field: &str) -> Result<(), Invalid> {
    if at > after(now, days(MOST_DAYS_AHEAD)) {
        return Err(Invalid::new(field, format!("is too far ahead; send a time within {MOST_DAYS_AHEAD} days")));
    }

    Ok(())
}

fn coupon_change(
    position: &Position<'_>,
    target: &ChangeTarget,
    terms: &Terms,
) -> Result<Option<CouponChange>, Refusal> {
    let subscription = position.subscriber.subscription;
    let coupon = match &target.coupon {
        Edit::Set(code) => Some(redeem_coupon(position.subscriber.catalog, code, terms)?.coupon),
        Edit::Remove => None,
        Edit::Keep => return Ok(None),
    };

    let holds_already = match &coupon {
        Some(coupon) => subscription.has_coupon(&coupon.key()),
        None => subscription.discount.is_none(),
    };

    Ok((!holds_already).then_some(CouponChange { coupon, waits: false }))
}

/// The earliest time from which a change can be priced. Before it, other terms were billed than those it would credit.
pub(super) fn start_of_present_terms(position: &Position<'_>) -> Result<Timestamp, Refusal> {
    let current = position.subscriber.subscription.running()?;
    let billed_from = position.charges.iter().filter_map(|charge| charge.period).map(|period| period.start);

    Ok(billed_from.chain(current.terms_since).fold(current.period.start, Timestamp::max))
}

fn require_within_present_terms(position: &Position<'_>, at: Timestamp) -> Result<Timestamp> {
    let earliest = start_of_present_terms(position)?;
    if at < earliest {
        let problem = format!("lies before this period or its last change; send {earliest} or later");
        return Err(Invalid::new("effective_at", problem).into());
    }

    Ok(at)
}

fn is_billing_date_already(subscription: &Subscription, terms: &Terms, date: BillingDate) -> bool {
    let is_that_date = |end: Timestamp| match date {
        BillingDate::On(day) => subscription.zone.0.to_datetime(end).date() == day,
        BillingDate::At(at) => at == end,
    };
    let keeps_period = terms.interval() == subscription.terms.interval() && terms.currency() == subscription.currency();

    keeps_period && subscription.period_end().is_some_and(is_that_date)
}
