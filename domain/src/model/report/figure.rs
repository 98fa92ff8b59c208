//! The columns of the reports, and which entries each one sums.

use std::ops::RangeInclusive;

use jiff::ToSpan;
use jiff::civil::Date;

use super::entry::Measure;

const MOVEMENTS: &[Measure] =
    &[Measure::New, Measure::Expansion, Measure::Contraction, Measure::Churn, Measure::Reactivation];

/// One column of a report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Figure {
    /// Monthly recurring revenue as a row's first day begins.
    Start,
    /// The same, as its last day ends.
    End,
    /// What a row's days add to one measure.
    Of(Measure),
    /// All that has been billed by a row's last day, and has neither gone back nor been recognized.
    Deferred,
    /// Failed renewals that are still open.
    Unpaid,
    /// What open invoices ask for. It is read from them, and from no entry.
    Owed,
}

impl Figure {
    /// The name of its amount in JSON and in CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::End => "end",
            Self::Of(measure) => measure.into(),
            Self::Deferred => "deferred",
            Self::Unpaid => "unpaid",
            Self::Owed => "owed",
        }
    }

    /// The name of its count, if it has one.
    pub fn count_name(self) -> Option<String> {
        match self {
            Self::Start | Self::End | Self::Of(Measure::New | Measure::Churn | Measure::Reactivation) => {
                Some(format!("customers_{}", self.name()))
            }
            Self::Unpaid | Self::Of(Measure::Failed | Measure::Recovered | Measure::Lost) => {
                Some(format!("renewals_{}", self.name()))
            }
            Self::Owed => Some("invoices".to_owned()),
            Self::Deferred | Self::Of(_) => None,
        }
    }

    /// The measures that it adds, and those that it takes away.
    pub(crate) fn terms(&self) -> (&[Measure], &'static [Measure]) {
        match self {
            Self::Start | Self::End => (MOVEMENTS, &[]),
            Self::Of(measure) => (std::slice::from_ref(measure), &[]),
            Self::Deferred => (&[Measure::Billed], &[Measure::GivenBack, Measure::Recognized]),
            Self::Unpaid => (&[Measure::Failed], &[Measure::Recovered, Measure::Lost]),
            Self::Owed => (&[], &[]),
        }
    }

    pub(crate) fn measures(self) -> Vec<Measure> {
        let (added, taken) = self.terms();

        [added, taken].concat()
    }

    /// The days whose entries it sums, in a row that has these.
    pub(crate) fn reach(self, row: &RangeInclusive<Date>) -> RangeInclusive<Date> {
        match self {
            Self::Start => Date::ZERO..=row.start().saturating_sub(1.day()),
            Self::End | Self::Deferred => Date::ZERO..=*row.end(),
            _ => row.clone(),
        }
    }
}
