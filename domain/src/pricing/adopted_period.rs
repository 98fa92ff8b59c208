//! The period that is running when a subscription is adopted: its dates and its bill.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::bill::Bill;
use super::first_period::first_bill;
use super::position::Subscriber;
use crate::model::Cover;
use crate::model::import::{Course, StatedSubscription};
use crate::value::{Cycle, Interval, Invalid, Period, Result, Zone, after, days};

/// Most systems count periods in UTC, so summer time moves their renewals by an hour against ours.
pub(super) const DRIFT: SignedDuration = SignedDuration::from_hours(2);

/// The ends of months differ by this much, so a period may be this much longer than we would make it.
const MONTH_ENDS: SignedDuration = days(4);

/// Nobody's coupon or contract is counted beyond so many renewals.
pub(super) const MOST_RENEWALS: u32 = 5200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct AdoptedPeriod {
    /// The span that a period's price buys.
    pub(crate) whole: Period,
    /// It is later than the start of that, if the period was cut to a billing date.
    pub(crate) start: Timestamp,
    pub(crate) cycle: Cycle,
    pub(crate) cover: Cover,
}

impl AdoptedPeriod {
    fn next_cycle(&self) -> Cycle {
        if self.cover == Cover::Trial { Cycle::starting(self.whole.end) } else { self.cycle.next() }
    }
}

/// A paused subscription's period is its last one, which is over by `now`.
pub(crate) fn adopted_period(
    stated: &StatedSubscription,
    course: Course,
    interval: Interval,
    zone: &Zone,
    now: Timestamp,
) -> Result<AdoptedPeriod, Invalid> {
    let without_cycle = |end: Timestamp, cover| {
        let start = stated.period_start.filter(|start| *start <= now).unwrap_or(now).min(end);
        let anchor = stated.anchor.filter(|_| cover != Cover::Trial).unwrap_or(start);

        AdoptedPeriod { whole: Period { start, end }, start, cycle: Cycle::starting(anchor), cover }
    };

    let Course::Going(going) = course else {
        return Ok(without_cycle(stated.period_end.unwrap_or(now).min(now), Cover::Adopted));
    };
    if going.period_end.is_some_and(|end| end <= now) {
        let today = zone.date(now);
        let problem = format!(
            "has passed (the merchant's clock says {today}); give the next renewal, so that no period goes unbilled"
        );
        return Err(Invalid::new("period_end", problem));
    }

    let unstated = || Invalid::new("period_end", "is empty; give the next renewal, or an anchor");
    if going.is_trial {
        return Ok(without_cycle(going.period_end.ok_or_else(unstated)?, Cover::Trial));
    }

    let cycle = match (stated.anchor, going.period_end) {
        (Some(anchor), end) => cycle_from_anchor(anchor, end, interval, zone, now)?,
        (None, Some(end)) => cycle_ending(end, &[stated.period_start, stated.started_at], interval, &zone.0, now)?,
        (None, None) => return Err(unstated()),
    };

    let mut whole = cycle.period(interval, &zone.0)?;
    if stated.anchor.is_none() && stated.period_start.is_some_and(|start| after(start, MONTH_ENDS) < whole.start) {
        let problem = format!("is more than a {} before the period's end; correct the interval", interval.name());
        return Err(Invalid::new("period_start", problem));
    }

    let start = stated.period_start.filter(|start| *start <= now).unwrap_or(whole.start);
    let is_late = start > after(whole.start, DRIFT);
    let is_cut_to_anchor = is_late && stated.anchor.is_some();

    // The other system's month may have had a day more or less than ours would.
    let theirs = Period { start, ..whole };
    if theirs.interval() == Some(interval) && !is_cut_to_anchor {
        whole = theirs;
    }

    Ok(AdoptedPeriod { whole, start: if is_late { start } else { whole.start }, cycle, cover: Cover::Adopted })
}

fn cycle_from_anchor(
    anchor: Timestamp,
    end: Option<Timestamp>,
    interval: Interval,
    zone: &Zone,
    now: Timestamp,
) -> Result<Cycle, Invalid> {
    let cycle = Cycle::running(anchor, now, interval, &zone.0)?;
    let renews = cycle.period(interval, &zone.0)?.end;

    match end.filter(|end| zone.day_of(*end) != zone.day_of(renews)) {
        None => Ok(cycle),
        Some(end) if is_end_in_utc(anchor, end, interval, now)? => {
            cycle_ending(end, &[Some(anchor)], interval, &zone.0, now)
        }
        Some(_) => Err(Invalid::new(
            "period_end",
            format!("is not where the anchor leads, {}; correct one of the two", zone.date(renews)),
        )),
    }
}

fn is_end_in_utc(anchor: Timestamp, end: Timestamp, interval: Interval, now: Timestamp) -> Result<bool, Invalid> {
    Ok(Cycle::holding(anchor, now, interval, &TimeZone::UTC)?.period(interval, &TimeZone::UTC)?.end == end)
}

/// A period that ends on 30 April may belong to a subscription that renews on the 31st. An `earlier` date shows that.
fn cycle_ending(
    end: Timestamp,
    earlier: &[Option<Timestamp>],
    interval: Interval,
    zone: &TimeZone,
    now: Timestamp,
) -> Result<Cycle, Invalid> {
    let local_end = zone.to_datetime(end);
    let mut later_days: Vec<_> = earlier.iter().flatten().map(|at| zone.to_datetime(*at).date()).collect();
    later_days.retain(|date| interval != Interval::Week && date.day() > local_end.day() && *date < local_end.date());
    later_days.sort_by_key(|date| -date.day());

    let leading_to_end = later_days.into_iter().find_map(|date| {
        let anchor = zone.to_timestamp(date.to_datetime(local_end.time())).ok()?;
        let cycle = Cycle::running(anchor, now, interval, zone).ok()?;

        (cycle.period(interval, zone).ok()?.end == end).then_some(cycle)
    });

    leading_to_end.map_or_else(|| Cycle::running(end, now, interval, zone), Ok)
}

/// When a subscription renews after so many more periods. With none, that is the end of the adopted one.
pub(crate) fn renewal_after(
    periods: u32,
    adopted: &AdoptedPeriod,
    interval: Interval,
    zone: &Zone,
) -> Result<Timestamp, Invalid> {
    let next = adopted.next_cycle();
    let later = Cycle { index: next.index + i64::from(periods.min(MOST_RENEWALS)), ..next };

    Ok(later.period(interval, &zone.0)?.start)
}

/// The end of that later period of a subscription which holds an instant.
pub(crate) fn end_of_period_holding(
    at: Timestamp,
    adopted: &AdoptedPeriod,
    interval: Interval,
    zone: &Zone,
) -> Result<Timestamp, Invalid> {
    Ok(Cycle::holding(adopted.next_cycle().anchor, at, interval, &zone.0)?.period(interval, &zone.0)?.end)
}

/// An adopted period counts as paid at its price, after the discount if that covers it. It was billed when it
/// began, at that day's tax.
pub(crate) fn adopted_bill(subscriber: Subscriber<'_>, period: Period) -> Result<Bill> {
    let terms = &subscriber.subscription.terms;
    let discount = subscriber.subscription.discount.as_ref().filter(|discount| discount.is_in_use());

    first_bill(subscriber, terms, discount, &subscriber.treatment_of(terms, period.start), None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{at, day};

    fn new_york() -> Zone {
        Zone::parse("zone", "America/New_York").unwrap()
    }

    fn monthly(stated: &StatedSubscription, zone: &Zone) -> Result<AdoptedPeriod, Invalid> {
        let now = day("2027-04-16");

        adopted_period(stated, Course::of(stated, now)?, Interval::Month, zone, now)
    }

    fn between(start: &str, end: &str) -> StatedSubscription {
        StatedSubscription { period_start: Some(at(start)), period_end: Some(at(end)), ..Default::default() }
    }

    #[test]
    fn a_period_that_began_on_the_31st_returns_to_the_31st() {
        let adopted = monthly(&between("2027-04-01T02:30:00Z", "2027-05-01T02:30:00Z"), &new_york()).unwrap();
        let renewal = |periods| renewal_after(periods, &adopted, Interval::Month, &new_york()).unwrap();

        assert_eq!(adopted.start, at("2027-04-01T02:30:00Z"));
        assert_eq!([0, 1].map(renewal), ["2027-05-01T02:30:00Z", "2027-06-01T02:30:00Z"].map(at));
    }

    #[test]
    fn a_period_that_is_longer_than_its_interval_is_refused() {
        let quarter = between("2027-02-06T00:00:00Z", "2027-05-06T00:00:00Z");

        assert_eq!(monthly(&quarter, &Zone::default()).unwrap_err().field, "period_start");
    }

    #[test]
    fn a_renewal_that_has_passed_or_contradicts_the_anchor_is_refused() {
        let passed = between("2027-03-01T00:00:00Z", "2027-04-01T00:00:00Z");
        let anchored = StatedSubscription {
            anchor: Some(day("2027-01-05")),
            ..between("2027-03-20T00:00:00Z", "2027-04-20T00:00:00Z")
        };

        assert_eq!([passed, anchored].map(|row| monthly(&row, &Zone::default()).unwrap_err().field), ["period_end"; 2]);
    }

    #[test]
    fn an_anchor_that_was_counted_in_utc_may_fall_on_another_local_day() {
        let stated = StatedSubscription {
            anchor: Some(at("2027-01-05T04:30:00Z")),
            ..between("2027-04-05T04:30:00Z", "2027-05-05T04:30:00Z")
        };

        assert_eq!(monthly(&stated, &new_york()).unwrap().whole.end, at("2027-05-05T04:30:00Z"));
    }
}
