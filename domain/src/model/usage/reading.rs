//! What the events of a span come to, as a store reads it from its totals.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::moment::Span;
use crate::model::catalog::Aggregate;

/// One customer's events of one meter, within one span.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    pub meter: String,
    pub span: Span,
    pub events: u64,
    pub sum: Decimal,
    pub peak: Decimal,
    /// The value of the latest. Among those of one second, that is the last to arrive.
    pub latest: Decimal,
    /// How many of them were the first to report their text under their period key.
    pub firsts: u64,
    /// The period keys that they have.
    #[serde(skip)]
    pub period_keys: Vec<i64>,
}

impl Reading {
    /// A reading of no events, for a store to fill in.
    pub fn empty(meter: &str, span: Span) -> Self {
        Self {
            meter: meter.to_owned(),
            span,
            events: 0,
            sum: Decimal::ZERO,
            peak: Decimal::ZERO,
            latest: Decimal::ZERO,
            firsts: 0,
            period_keys: Vec::new(),
        }
    }

    /// What these events come to by themselves.
    pub(crate) fn quantity(&self, aggregate: Aggregate) -> Decimal {
        let quantity = match aggregate {
            Aggregate::Sum => self.sum,
            Aggregate::Count => self.events.into(),
            Aggregate::Max => self.peak,
            Aggregate::Last => self.latest,
            Aggregate::Unique => self.firsts.into(),
        };

        quantity.normalize()
    }

    /// Takes in the events of a later span.
    pub(crate) fn take_in(&mut self, later: &Self) {
        self.events += later.events;
        self.sum = self.sum.saturating_add(later.sum);
        self.peak = self.peak.max(later.peak);
        self.firsts += later.firsts;

        if later.events > 0 {
            self.latest = later.latest;
        }
    }
}

/// All of a customer's use that may still be billed, as it stood at one time.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Readings {
    /// On the real clock.
    pub(crate) read_at: Timestamp,
    /// Those that have events. One meter's are in the order of time.
    pub(crate) found: Vec<Reading>,
}

impl Readings {
    /// A meter's use within a span. There is no answer if some of it was read together with use outside the span.
    pub(crate) fn within(&self, meter: &str, span: Span) -> Option<Reading> {
        let mut whole = Reading::empty(meter, span);

        for part in self.found.iter().filter(|part| part.meter == meter && span.overlaps(part.span)) {
            if !span.covers(part.span) {
                return None;
            }
            whole.take_in(part);
        }

        Some(whole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::usage::Moment;
    use crate::value::builders::day;

    fn span(from: &str, to: &str) -> Span {
        Span { from: Moment::start_of(day(from)), to: Moment::start_of(day(to)) }
    }

    fn readings() -> Readings {
        let one = |span, value: u32| {
            let value = Decimal::from(value);

            Reading { events: 1, sum: value, peak: value, latest: value, ..Reading::empty("calls", span) }
        };
        let found = vec![one(span("2027-04-01", "2027-04-16"), 9), one(span("2027-04-16", "2027-05-01"), 4)];

        Readings { read_at: day("2027-05-01"), found }
    }

    #[test]
    fn the_parts_of_a_span_come_together_by_each_aggregate() {
        let april = readings().within("calls", span("2027-04-01", "2027-05-01")).unwrap();

        let quantities =
            [Aggregate::Sum, Aggregate::Count, Aggregate::Max, Aggregate::Last].map(|by| april.quantity(by));

        assert_eq!(quantities, [13, 2, 9, 4].map(Decimal::from));
    }

    #[test]
    fn a_span_that_cuts_through_a_reading_is_not_guessed_at() {
        assert_eq!(readings().within("calls", span("2027-04-01", "2027-04-10")), None);
    }
}
