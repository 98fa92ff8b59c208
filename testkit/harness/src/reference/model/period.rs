//! Periods, and how much of one remains.

use jiff::{SignedDuration, Span, Timestamp, ZonedDateTime};

use crate::reference::catalog::Refill;
use crate::reference::exact::{Exact, ONE, ZERO, whole};

/// A run of whole months, counted from an anchor so that the 31st returns to the 31st. A trial is a run of days.
#[derive(Debug, Clone)]
pub(super) struct Period {
    anchor: ZonedDateTime,
    months_before: u32,
    months: u32,
    trial_days: u32,
}

impl Period {
    pub(super) fn starting(anchor: ZonedDateTime, months: u32) -> Self {
        Self { anchor, months_before: 0, months, trial_days: 0 }
    }

    /// A trial that starts when this period does.
    pub(super) fn as_trial(&self, trial_days: u32) -> Self {
        Self { months: 0, trial_days, ..self.clone() }
    }

    pub(super) fn is_trial(&self) -> bool {
        self.trial_days > 0
    }

    /// A period with a new anchor, in the same time zone.
    pub(super) fn restarted(&self, at: Timestamp, months: u32) -> Self {
        Self::starting(at.to_zoned_datetime(self.anchor.time_zone().clone()), months)
    }

    pub(super) fn next(&self) -> Self {
        Self { months_before: self.months_before + self.months, ..self.clone() }
    }

    /// The time that the period's first grant of credits is for.
    pub(super) fn until_refill(&self, refill: Refill) -> Self {
        match refill {
            Refill::Month => Self { months: self.months.min(1), ..self.clone() },
            Refill::Period => self.clone(),
        }
    }

    pub(super) fn start(&self) -> Timestamp {
        self.boundary(self.months_before).timestamp()
    }

    pub(super) fn end(&self) -> Timestamp {
        self.local_end().timestamp()
    }

    /// The share that remains, where each month counts the same and only a part month counts by days.
    pub(super) fn remaining_by_months(&self, now: Timestamp) -> Exact {
        let month = |number| Self { months_before: self.months_before + number, months: 1, ..self.clone() };

        (0..self.months).map(|number| month(number).remaining(now, false) / whole(self.months)).sum()
    }

    /// The share that remains. By the day, the present day remains, and so does one day until the very end.
    pub(super) fn remaining(&self, now: Timestamp, by_second: bool) -> Exact {
        let (start, end) = (self.boundary(self.months_before), self.local_end());
        if now <= start.timestamp() {
            return ONE;
        }
        if now >= end.timestamp() {
            return ZERO;
        }

        if by_second {
            let seconds_from = |from: Timestamp| whole(end.timestamp().as_second() - from.as_second());
            return seconds_from(now) / seconds_from(start.timestamp());
        }

        let today = now.to_zoned_datetime(self.anchor.time_zone().clone());
        let days_from = |from: &ZonedDateTime| whole((end.date() - from.date()).get_days().max(1));

        days_from(&today) / days_from(&start)
    }

    fn local_end(&self) -> ZonedDateTime {
        &self.boundary(self.months_before + self.months) + Span::new().days(self.trial_days)
    }

    fn boundary(&self, months: u32) -> ZonedDateTime {
        &self.anchor + Span::new().months(months)
    }
}

/// Days of 24 hours, in which retries and the grace are counted.
pub(in crate::reference) fn days(count: u32) -> SignedDuration {
    SignedDuration::from_hours(i64::from(count) * 24)
}
