//! Periods, and how much of one remains.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp, ZonedDateTime};

use crate::reference::catalog::Refill;
use crate::reference::exact::{Exact, ONE, ZERO, whole};

/// A run of whole months, counted from an anchor so that the 31st returns to the 31st. A trial has an end of its own.
#[derive(Debug, Clone)]
pub(super) struct Period {
    anchor: ZonedDateTime,
    months_before: i64,
    months: i64,
    is_trial: bool,

    /// Where it begins later than its months do. Its price is still for the whole of them.
    late_start: Option<Timestamp>,
    /// The end of a trial, or the beginning of a pause.
    own_end: Option<Timestamp>,
}

impl Period {
    pub(super) fn starting(anchor: ZonedDateTime, months: u32) -> Self {
        Self { anchor, months_before: 0, months: months.into(), is_trial: false, late_start: None, own_end: None }
    }

    /// The whole period that ends at its anchor.
    pub(super) fn before(anchor: ZonedDateTime, months: u32) -> Self {
        Self { months_before: -i64::from(months), ..Self::starting(anchor, months) }
    }

    /// A trial that starts when this period does.
    pub(super) fn as_trial(&self, days: u32) -> Self {
        self.as_trial_until((&self.anchor + Span::new().days(days)).timestamp())
    }

    pub(super) fn as_trial_until(&self, end: Timestamp) -> Self {
        Self { months: 0, is_trial: true, own_end: Some(end), ..self.clone() }
    }

    pub(super) fn is_trial(&self) -> bool {
        self.is_trial
    }

    pub(super) fn zone(&self) -> &TimeZone {
        self.anchor.time_zone()
    }

    /// A period with a new anchor, in the same time zone.
    pub(super) fn restarted(&self, at: Timestamp, months: u32) -> Self {
        Self::starting(self.local(at), months)
    }

    /// The part, from this period's start on, of the whole period that ends on a billing date.
    pub(super) fn ending_on(&self, date: Timestamp) -> Self {
        Self { anchor: self.local(date), months_before: -self.months, ..self.resumed_at(self.start()) }
    }

    pub(super) fn resumed_at(&self, at: Timestamp) -> Self {
        Self { late_start: Some(at), ..self.clone() }
    }

    pub(super) fn ended_at(&self, at: Timestamp) -> Self {
        Self { own_end: Some(at), ..self.clone() }
    }

    pub(super) fn next(&self) -> Self {
        Self { months_before: self.months_before + self.months, late_start: None, ..self.clone() }
    }

    /// The time that the period's first grant of credits is for.
    pub(super) fn until_refill(&self, refill: Refill) -> Self {
        let first_month = self.each_month().find(|month| self.start() < month.end());

        first_month.filter(|_| refill == Refill::Month).unwrap_or_else(|| self.clone())
    }

    /// The whole month of this period that holds an instant.
    pub(super) fn month_at(&self, at: Timestamp) -> Option<Self> {
        let whole = |month: Self| Self { late_start: None, own_end: None, ..month };

        self.each_month().map(whole).find(|month| at < month.end())
    }

    pub(super) fn is_same_month(&self, other: &Self) -> bool {
        (self.start(), self.end()) == (other.start(), other.end())
    }

    pub(super) fn start(&self) -> Timestamp {
        self.late_start.unwrap_or(self.boundary(self.months_before).timestamp())
    }

    pub(super) fn starts_late(&self) -> bool {
        self.late_start.is_some()
    }

    pub(super) fn end(&self) -> Timestamp {
        self.own_end.unwrap_or(self.boundary(self.months_before + self.months).timestamp())
    }

    /// The share that remains, where each month counts the same and only a part month counts by days.
    pub(super) fn remaining_by_months(&self, now: Timestamp) -> Exact {
        self.each_month().map(|month| month.remaining(now, false) / whole(self.months)).sum()
    }

    /// The share that remains. By the day, the present day remains, and so does one day until the very end.
    pub(super) fn remaining(&self, now: Timestamp, by_second: bool) -> Exact {
        let (start, end) = (self.boundary(self.months_before), self.local(self.end()));
        if now >= end.timestamp() {
            return ZERO;
        }
        if now <= start.timestamp() {
            return ONE;
        }

        if by_second {
            let seconds_from = |from: Timestamp| whole(end.timestamp().as_second() - from.as_second());
            return seconds_from(now) / seconds_from(start.timestamp());
        }

        let days_from = |from: &ZonedDateTime| whole((end.date() - from.date()).get_days().max(1));
        days_from(&self.local(now)) / days_from(&start)
    }

    fn each_month(&self) -> impl Iterator<Item = Self> {
        (0..self.months).map(|number| Self { months_before: self.months_before + number, months: 1, ..self.clone() })
    }

    fn local(&self, at: Timestamp) -> ZonedDateTime {
        at.to_zoned_datetime(self.zone().clone())
    }

    fn boundary(&self, months: i64) -> ZonedDateTime {
        &self.anchor + Span::new().months(months)
    }
}

/// Days of 24 hours, in which retries and the grace are counted.
pub(in crate::reference) fn days(count: u32) -> SignedDuration {
    SignedDuration::from_hours(i64::from(count) * 24)
}
