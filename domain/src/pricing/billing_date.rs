//! A period that is cut short at a billing date. It costs its share of the whole period that would end on that date.

use jiff::Timestamp;

use super::position::Subscriber;
use crate::model::BillingDate;
use crate::value::{Cycle, Interval, Invalid, Period, Share};

/// The time from a change, or a start, to the billing date.
#[derive(Debug, Clone, Copy)]
pub(super) struct ShortPeriod {
    pub(super) period: Period,
    pub(super) share: Share,
}

impl ShortPeriod {
    pub(super) fn of(subscriber: Subscriber<'_>, interval: Interval, period: Period) -> Result<Self, Invalid> {
        let whole = cycle_ending_at(period.end).period(interval, &subscriber.subscription.zone.0)?;

        Ok(Self { period, share: subscriber.remaining_share(whole, period.start) })
    }
}

/// The place, among periods that are counted from a billing date, of the one that ends on it.
pub(crate) fn cycle_ending_at(billing_date: Timestamp) -> Cycle {
    Cycle { anchor: billing_date, index: -1 }
}

/// The instant of a billing date, which must lie within one interval of `from`.
pub(super) fn billing_instant(
    subscriber: Subscriber<'_>,
    date: BillingDate,
    interval: Interval,
    from: Timestamp,
) -> Result<Timestamp, Invalid> {
    let zone = &subscriber.subscription.zone;
    let latest = zone.date(Cycle::starting(from).period(interval, &zone.0)?.end);
    let out_of_range = || {
        let problem =
            format!("is not within one {}; send a date after {}, and up to {latest}", interval.name(), zone.date(from));
        Invalid::new("billing_date", problem)
    };

    let at = match date {
        BillingDate::On(day) => zone.start_of("billing_date", day).map_err(|_| out_of_range())?,
        BillingDate::At(at) => at,
    };
    let whole = cycle_ending_at(at).period(interval, &zone.0).map_err(|_| out_of_range())?;

    if whole.start <= from && from < at { Ok(at) } else { Err(out_of_range()) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::running;
    use crate::pricing::builders::Case;
    use crate::value::builders::day;

    fn from_16_april(date: &str) -> Result<Timestamp, Invalid> {
        let date = BillingDate::parse("billing_date", date).unwrap();

        billing_instant(Case::of(running("team", 10)).subscriber(), date, Interval::Month, day("2027-04-16"))
    }

    #[test]
    fn a_billing_date_lies_after_today_and_within_one_interval() {
        assert_eq!(from_16_april("2027-04-17"), Ok(day("2027-04-17")));
        assert_eq!(from_16_april("2027-05-16"), Ok(day("2027-05-16")));

        for outside in ["2027-04-16", "2027-05-17", "9999-12-31"] {
            let problem = from_16_april(outside).unwrap_err().problem;
            assert_eq!(problem, "is not within one month; send a date after 16 Apr 2027, and up to 16 May 2027");
        }
    }
}
