//! Periods, and how much of one remains.

use jiff::{Span, Timestamp, ZonedDateTime};

use crate::reference::exact::{Exact, ZERO, whole};

/// A run of whole months, counted from an anchor so that the 31st returns to the 31st.
#[derive(Debug, Clone)]
pub(super) struct Period {
    anchor: ZonedDateTime,
    months_before: u32,
    months: u32,
}

impl Period {
    pub(super) fn starting(anchor: ZonedDateTime, months: u32) -> Self {
        Self { anchor, months_before: 0, months }
    }

    /// A period with a new anchor, in the same time zone.
    pub(super) fn restarted(&self, at: Timestamp, months: u32) -> Self {
        Self::starting(at.to_zoned_datetime(self.anchor.time_zone().clone()), months)
    }

    pub(super) fn next(&self) -> Self {
        Self { months_before: self.months_before + self.months, ..self.clone() }
    }

    pub(super) fn first_month(&self) -> Self {
        Self { months: 1, ..self.clone() }
    }

    pub(super) fn end(&self) -> Timestamp {
        self.boundary(self.months_before + self.months).timestamp()
    }

    /// The share that remains. By the day, the present day remains, and so does one day until the very end.
    pub(super) fn remaining(&self, now: Timestamp, by_second: bool) -> Exact {
        let start = self.boundary(self.months_before);
        let end = self.boundary(self.months_before + self.months);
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

    fn boundary(&self, months: u32) -> ZonedDateTime {
        &self.anchor + Span::new().months(months)
    }
}
