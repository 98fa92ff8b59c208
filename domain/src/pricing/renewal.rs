//! What the next period will be, and what it will cost.

use jiff::Timestamp;

use super::bill::Bill;
use super::component::components_of;
use super::discount::{discount_at_renewal, discount_left_at};
use super::grant::Turn;
use super::lockout::{Credited, time_without_access};
use super::migration::{as_noticed, at_no_older_price};
use super::period::period_bill;
use super::position::{Position, Subscriber};
use super::trial::trial_that_can_start;
use crate::model::{Change, Charge, CouponChange, Discount, Subscription, SwitchCredit, Terms};
use crate::value::{Cycle, Period, Refusal, Result};

/// The period that follows the present one, with any scheduled change applied.
pub(crate) struct Renewal {
    pub(crate) terms: Terms,
    pub(crate) discount: Option<Discount>,
    /// Its lines without those that are unbilled, and taxed beside them.
    pub(crate) bill: Bill,
    pub(crate) period: Period,
    pub(crate) cycle: Cycle,
    /// A move from a free plan was scheduled, and begins with a trial.
    pub(crate) is_trial: bool,
    pub(crate) scheduled: Scheduled,
}

/// What a new period makes of the scheduled change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scheduled {
    /// There is none, or it waits for a later time.
    NotDue,
    Applies,
    /// Its plan is too small for the seats in use.
    Lapses,
}

/// What a period that begins at some time is on.
pub(super) struct Next<'a> {
    pub(super) terms: Terms,
    pub(super) coupon: Option<&'a CouponChange>,
    pub(super) scheduled: Scheduled,
}

impl<'a> Next<'a> {
    pub(super) fn at(start: Timestamp, subscriber: Subscriber<'_>, scheduled: Option<&'a Change>) -> Self {
        let due = scheduled.filter(|change| change.is_due_by(start)).map(|change| &change.quote);
        let unchanged = |scheduled| Self { terms: subscriber.subscription.terms.clone(), coupon: None, scheduled };

        let next = match due.map(|quote| (quote, fitted_to_subscription(subscriber, &quote.terms))) {
            Some((quote, Ok(terms))) => {
                Self { terms, coupon: quote.particulars.coupon.as_ref(), scheduled: Scheduled::Applies }
            }
            Some((_, Err(_))) => unchanged(Scheduled::Lapses),
            None => unchanged(Scheduled::NotDue),
        };

        Self { terms: as_noticed(subscriber.subscription, next.terms, start), ..next }
    }

    /// The discount that is left for it, if the present period was used only up to `until`.
    fn discount_left(&self, subscription: &Subscription, until: Timestamp) -> Result<Option<Discount>> {
        match self.coupon {
            Some(change) => Ok(change.unused_on(&self.terms)),
            None => discount_left_at(subscription, &self.terms, until),
        }
    }
}

pub(crate) fn price_renewal(subscriber: Subscriber<'_>, scheduled: Option<&Change>) -> Result<Renewal> {
    let subscription = subscriber.subscription;
    let current = subscription.running()?;

    // Periods are counted anew from the end of a pause.
    let resumes_at = subscription.pause().and_then(|pause| pause.resumes_at);
    let start = resumes_at.unwrap_or(current.period.end);
    let next = Next::at(start, subscriber, scheduled);

    if let Some(days) = trial_that_can_start(subscriber, &next.terms)? {
        return trial_from(start, days, subscription, next);
    }

    let Next { terms, coupon, scheduled } = next;

    let keeps_anchor =
        !subscription.is_in_trial() && resumes_at.is_none() && terms.interval() == subscription.terms.interval();
    let cycle = if keeps_anchor { current.cycle.next() } else { Cycle::starting(start) };

    // The start is the last period's end, even where the rules of the time zone have changed since.
    let end = cycle.period(terms.interval(), &subscription.zone.0)?.end;
    let period = Period { start, end };

    let discount = discount_at_renewal(subscription, &terms, coupon);
    let bill = period_bill(&terms, discount.as_ref(), &subscriber.treatment_of(&terms, start), Some(period))?;

    Ok(Renewal {
        bill: bill.taxed_beside(&subscription.unbilled)?,
        terms,
        discount,
        period,
        cycle,
        is_trial: false,
        scheduled,
    })
}

fn trial_from(start: Timestamp, days: u32, subscription: &Subscription, next: Next<'_>) -> Result<Renewal> {
    Ok(Renewal {
        discount: next.discount_left(subscription, start)?,
        terms: next.terms,
        scheduled: next.scheduled,
        bill: Bill::default(),
        period: Period::of_days(start, days, &subscription.zone.0)?,
        cycle: Cycle::starting(start),
        is_trial: true,
    })
}

/// The period that a suspended subscription begins at `now`. Its bill credits the time without access first.
/// There is none if the old period is to go on: it is still running with nothing to credit, or it is the last.
pub(crate) fn price_reinstatement(
    position: &Position<'_>,
    loaded: &[&Charge],
    now: Timestamp,
) -> Result<Option<Renewal>> {
    let subscriber = position.subscriber;
    let subscription = subscriber.subscription;
    let next = Next::at(now, subscriber, position.scheduled);
    let terms = next.terms.clone();

    let turn = Turn::Restart(&terms, SwitchCredit::ProRata);
    let mut bill = time_without_access(position, loaded, Credited::All, turn, now)?;
    let has_nothing_to_make_up = bill.entries.is_empty() && now < subscription.running()?.period.end;
    if has_nothing_to_make_up || subscription.is_ending() {
        return Ok(None);
    }

    let cycle = Cycle::starting(now);
    let period = cycle.period(terms.interval(), &subscription.zone.0)?;

    let discount_left = next.discount_left(subscription, subscription.locked_out_at().unwrap_or(now))?;
    let discount = discount_left.and_then(|left| left.for_next_period(terms.interval()));

    let new_period = period_bill(&terms, discount.as_ref(), &subscriber.treatment_of(&terms, now), Some(period))?;
    bill.entries.extend(new_period.taxed_beside(&subscription.unbilled)?.entries);

    Ok(Some(Renewal { terms, discount, bill, period, cycle, is_trial: false, scheduled: next.scheduled }))
}

/// A scheduled change undoes no price migration. A reduction stops at the seats in use, and a plan that is too small for
/// them is refused.
pub(super) fn fitted_to_subscription(subscriber: Subscriber<'_>, wanted: &Terms) -> Result<Terms, Refusal> {
    let mut terms = at_no_older_price(subscriber.subscription, wanted.clone());

    if subscriber.subscription.require_room(terms.seats).is_err() {
        terms.choose_seats(subscriber.subscription.seats_to_pay_for(), subscriber.catalog.plan_of(wanted)?)?;
        components_of(&terms)?;
    }

    Ok(terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::model::builders::{charge_of, pending_change, running, terms};
    use crate::model::{Cover, Subscription};
    use crate::pricing::builders::Case;
    use crate::pricing::upcoming::upcoming_invoice;
    use crate::value::builders::{day, usd};

    /// The renewal of ten seats of `team`, of which some are in use, with a change to other terms scheduled.
    fn renewal_towards(wanted: Terms, seats_used: u32) -> Renewal {
        let case = Case::of(Subscription { seats_used, ..running("team", 10) });
        let mut scheduled = pending_change();
        scheduled.quote.terms = wanted;

        price_renewal(case.subscriber(), Some(&scheduled)).unwrap()
    }

    #[test]
    fn the_next_period_begins_where_this_one_ends() {
        let renewal = price_renewal(Case::of(running("team", 10)).subscriber(), None).unwrap();

        assert_eq!(renewal.period, Period { start: day("2027-05-01"), end: day("2027-06-01") });
        assert_eq!(renewal.bill.lines()[0].amount, usd("70.00"));
    }

    #[test]
    fn the_end_of_a_trial_becomes_the_anchor() {
        let mut case = Case::of(running("tried", 1));
        let trial = case.subscription.edit_period().unwrap();
        trial.cover = Cover::Trial;
        trial.period.end = day("2027-04-15");

        assert_eq!(price_renewal(case.subscriber(), None).unwrap().period.end, day("2027-05-15"));
    }

    #[test]
    fn a_scheduled_reduction_stops_at_the_seats_in_use() {
        assert_eq!(renewal_towards(terms("team", 4), 3).bill.lines()[0].amount, usd("28.00"));
        assert_eq!(renewal_towards(terms("team", 4), 6).bill.lines()[0].amount, usd("42.00"));
    }

    #[test]
    fn a_scheduled_plan_that_is_too_small_lapses() {
        assert_eq!(renewal_towards(terms("free", 3), 4).terms, terms("team", 10));
    }

    #[test]
    fn the_upcoming_invoice_adds_what_is_unbilled_and_takes_the_balance() {
        let mut case = Case::of(running("core", 1));
        case.subscription.unbilled.push(charge_of("5.00"));
        case.use_overage(100);
        case.customer.set_balance(usd("10.00"));

        let upcoming = upcoming_invoice(&case.position(), &[], day("2027-04-16")).unwrap();

        assert_eq!((upcoming.total, upcoming.due), (usd("29.00"), usd("19.00")));
    }
}
