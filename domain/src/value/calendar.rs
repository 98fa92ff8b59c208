//! Billing periods, counted from an anchor in the merchant's time zone, and the share of one that remains.

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

use super::invalid::Invalid;

/// How long a period is. The order is by length.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    ToSchema,
    IntoStaticStr,
    EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Interval {
    Week,
    Month,
    Quarter,
    Year,
}

impl Interval {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// `weekly`, `monthly`, `quarterly` or `yearly`.
    pub fn adverb(self) -> String {
        format!("{}ly", self.name())
    }

    /// How many months it lasts, if that is a whole number.
    pub(crate) fn months(self) -> Option<i64> {
        (self != Self::Week).then(|| 12 / self.per_year())
    }

    /// How many of these a year holds.
    pub(crate) fn per_year(self) -> i64 {
        match self {
            Self::Week => 52,
            Self::Month => 12,
            Self::Quarter => 4,
            Self::Year => 1,
        }
    }

    fn times(self, count: i64) -> Result<Span, jiff::Error> {
        match self {
            Self::Week => Span::new().try_weeks(count),
            _ => Span::new().try_months(count * (12 / self.per_year())),
        }
    }
}

/// What the remaining share of a period is counted in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Basis {
    #[default]
    Day,
    Second,
}

/// The span `[start, end)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Period {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl Period {
    /// The period that lasts so many local calendar days from `start`.
    pub(crate) fn of_days(start: Timestamp, days: u32, zone: &TimeZone) -> Result<Self, Invalid> {
        let end = shift(start, Span::new().try_days(i64::from(days)), zone)?;

        Ok(Self { start, end })
    }

    /// The interval that is about as long as this, if one is.
    pub(crate) fn interval(self) -> Option<Interval> {
        match self.end.duration_since(self.start).as_hours() / 24 {
            6..=7 => Some(Interval::Week),
            27..=31 => Some(Interval::Month),
            88..=92 => Some(Interval::Quarter),
            364..=366 => Some(Interval::Year),
            _ => None,
        }
    }

    /// What remains at `now`. By days, the day of the change counts as remaining.
    pub(crate) fn share_at(self, now: Timestamp, basis: Basis, zone: &TimeZone) -> Share {
        let position = |at: Timestamp| match basis {
            Basis::Second => at.as_second(),
            Basis::Day => zone.to_datetime(at).date().duration_since(jiff::civil::Date::ZERO).as_hours() / 24,
        };

        let total = (position(self.end) - position(self.start)).max(1);
        let remaining = if now < self.end { (position(self.end) - position(now)).clamp(1, total) } else { 0 };

        Share { remaining, total, basis }
    }
}

/// The part of a period that remains.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Share {
    pub remaining: i64,
    pub total: i64,
    pub basis: Basis,
}

impl std::fmt::Display for Share {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let unit = if self.basis == Basis::Day { "days" } else { "seconds" };
        write!(f, "{}/{} {unit}", self.remaining, self.total)
    }
}

/// A place in the run of periods. Every boundary is counted from the anchor, never from the
/// boundary before it, so an anchor on the 31st returns to the 31st.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cycle {
    pub anchor: Timestamp,
    /// Whole intervals from the anchor to this period's start.
    pub index: i64,
}

impl Cycle {
    pub(crate) fn starting(anchor: Timestamp) -> Self {
        Self { anchor, index: 0 }
    }

    /// The cycle whose period holds `now`. The anchor may lie on either side of it.
    pub(crate) fn holding(
        anchor: Timestamp,
        now: Timestamp,
        interval: Interval,
        zone: &TimeZone,
    ) -> Result<Self, Invalid> {
        const SECONDS_A_YEAR: i64 = 31_556_952;

        let estimate = (now.as_second() - anchor.as_second()) * interval.per_year() / SECONDS_A_YEAR;
        let mut cycle = Self { anchor, index: estimate };

        loop {
            match cycle.period(interval, zone)? {
                period if now < period.start => cycle.index -= 1,
                period if now >= period.end => cycle.index += 1,
                _ => return Ok(cycle),
            }
        }
    }

    /// The cycle of a subscription that is running at `now`. Its anchor is its next renewal, or an earlier one.
    pub(crate) fn running(
        anchor: Timestamp,
        now: Timestamp,
        interval: Interval,
        zone: &TimeZone,
    ) -> Result<Self, Invalid> {
        let cycle = Self::holding(anchor, now, interval, zone)?;
        if cycle.index < -1 {
            let problem = "is more than one interval ahead; give the next renewal, and check the interval";
            return Err(Invalid::new("anchor", problem));
        }

        Ok(cycle)
    }

    pub(crate) fn next(self) -> Self {
        Self { index: self.index + 1, ..self }
    }

    /// What remains of this cycle's period at `now`. Whole months count as months, and a part month or week by days.
    pub(crate) fn share_by_months(self, now: Timestamp, interval: Interval, zone: &TimeZone) -> Result<Share, Invalid> {
        let period = self.period(interval, zone)?;
        if interval <= Interval::Month || now <= period.start || period.end <= now {
            return Ok(period.share_at(now, Basis::Day, zone));
        }

        let months = 12 / interval.per_year();
        let month = Self::holding(self.anchor, now, Interval::Month, zone)?;
        let later_months = (self.index + 1) * months - (month.index + 1);
        let of_month = month.period(Interval::Month, zone)?.share_at(now, Basis::Day, zone);

        let remaining = later_months * of_month.total + of_month.remaining;
        Ok(Share { remaining, total: months * of_month.total, basis: Basis::Day })
    }

    pub(crate) fn period(self, interval: Interval, zone: &TimeZone) -> Result<Period, Invalid> {
        let boundary = |index| shift(self.anchor, interval.times(index), zone);
        Ok(Period { start: boundary(self.index)?, end: boundary(self.index + 1)? })
    }
}

fn shift(from: Timestamp, span: Result<Span, jiff::Error>, zone: &TimeZone) -> Result<Timestamp, Invalid> {
    span.and_then(|span| from.to_zoned_datetime(zone.clone()).checked_add(span))
        .map(|moved| moved.timestamp())
        .map_err(|_| Invalid::new("anchor", "leads outside the calendar; use a date nearer to today"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{april, at, day};

    fn month(anchor: &str, index: i64) -> Period {
        Cycle { anchor: day(anchor), index }.period(Interval::Month, &TimeZone::UTC).unwrap()
    }

    fn share(period: Period, now: &str, basis: Basis, zone: &str) -> String {
        period.share_at(at(now), basis, &TimeZone::get(zone).unwrap()).to_string()
    }

    #[test]
    fn an_anchor_on_the_31st_returns_to_the_31st() {
        assert_eq!(month("2027-01-31", 0).end, day("2027-02-28"));
        assert_eq!(month("2027-01-31", 1), Period { start: day("2027-02-28"), end: day("2027-03-31") });
    }

    #[test]
    fn a_year_from_a_leap_day_returns_to_the_leap_day() {
        let end =
            |index| Cycle { anchor: day("2028-02-29"), index }.period(Interval::Year, &TimeZone::UTC).unwrap().end;

        assert_eq!(end(0), day("2029-02-28"));
        assert_eq!(end(3), day("2032-02-29"));
    }

    #[test]
    fn a_period_ends_at_the_same_local_hour_across_daylight_saving() {
        let berlin = TimeZone::get("Europe/Berlin").unwrap();
        let march = Cycle::starting(at("2027-02-28T23:00:00Z")).period(Interval::Month, &berlin).unwrap();

        assert_eq!(march.end, at("2027-03-31T22:00:00Z"));
    }

    #[test]
    fn the_day_of_the_change_counts_as_remaining() {
        assert_eq!(share(april(), "2027-04-16T23:59:59Z", Basis::Day, "UTC"), "15/30 days");
    }

    #[test]
    fn days_are_counted_in_the_merchants_zone() {
        assert_eq!(share(april(), "2027-04-16T20:00:00Z", Basis::Day, "Asia/Kathmandu"), "14/30 days");
    }

    #[test]
    fn one_day_remains_while_the_period_runs_and_none_after() {
        let until_noon = Period { start: at("2027-04-01T12:00:00Z"), end: at("2027-05-01T12:00:00Z") };

        assert_eq!(share(until_noon, "2027-05-01T11:00:00Z", Basis::Day, "UTC"), "1/30 days");
        assert_eq!(share(until_noon, "2027-05-01T12:00:00Z", Basis::Day, "UTC"), "0/30 days");
    }

    #[test]
    fn seconds_are_counted_exactly() {
        assert_eq!(share(april(), "2027-04-30T23:00:00Z", Basis::Second, "UTC"), "3600/2592000 seconds");
    }

    #[test]
    fn the_cycle_that_holds_an_instant_is_found_on_either_side_of_the_anchor() {
        let index =
            |anchor| Cycle::holding(day(anchor), day("2027-04-16"), Interval::Month, &TimeZone::UTC).unwrap().index;

        assert_eq!(index("2020-01-31"), 86);
        assert_eq!(index("2027-04-16"), 0);
        assert_eq!(index("2027-05-01"), -1);
    }

    #[test]
    fn by_months_only_the_part_month_of_a_year_is_counted_in_days() {
        let year = Cycle::starting(day("2026-04-01")).next();
        let share = |date| year.share_by_months(day(date), Interval::Year, &TimeZone::UTC).unwrap().to_string();

        // Six months are left on 1 October, and five and 16 of October's 31 days on the 16th.
        assert_eq!(share("2027-10-01"), "186/372 days");
        assert_eq!(share("2027-10-16"), "171/372 days");
        assert_eq!(share("2028-04-01"), "0/366 days");
    }
}
