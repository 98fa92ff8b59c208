//! What the rows of the tax report and of the receivables report are parted by.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp};
use strum::{EnumString, IntoStaticStr, VariantArray};

use crate::model::catalog::TaxRate;
use crate::value::{after, days};

/// One tax of one place, or the reason why sales to a country bore none.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct TaxKind {
    /// There is none for a buyer who has given none.
    pub country: Option<String>,
    pub region: Option<String>,
    /// There is none where no rate applied.
    pub percent: Option<String>,
    pub name: String,
}

impl TaxKind {
    pub(crate) fn group_of_rate(rate: &TaxRate) -> String {
        let region = rate.region.as_deref().unwrap_or_default();

        format!("{}\t{region}\t{}\t{}", rate.country, rate.percent.0.normalize(), rate.name)
    }

    pub(crate) fn group_of_untaxed(country: Option<&str>, why: &str) -> String {
        format!("{}\t\t\t{why}", country.unwrap_or_default())
    }

    /// Reads the group of a row of the tax report.
    pub fn of_group(group: &str) -> Self {
        let mut parts = group.splitn(4, '\t');
        let mut next = || parts.next().filter(|part| !part.is_empty()).map(str::to_owned);

        Self { country: next(), region: next(), percent: next(), name: next().unwrap_or_default() }
    }
}

/// How long ago an open invoice fell due, in whole days of 24 hours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray)]
#[non_exhaustive]
pub enum Age {
    #[strum(serialize = "over_90")]
    Over90,
    #[strum(serialize = "61_to_90")]
    UpTo90,
    #[strum(serialize = "31_to_60")]
    UpTo60,
    #[strum(serialize = "0_to_30")]
    UpTo30,
    #[strum(serialize = "not_due")]
    NotDue,
}

impl Age {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Over90 => "Over 90 days",
            Self::UpTo90 => "61 to 90 days",
            Self::UpTo60 => "31 to 60 days",
            Self::UpTo30 => "Up to 30 days",
            Self::NotDue => "Not yet due",
        }
    }

    /// When the invoices of this age fell due, or will.
    pub(crate) fn due_times(self, now: Timestamp) -> Range<Timestamp> {
        // An invoice that fell due just so many days ago is still before this.
        let ago = |count| after(now, SignedDuration::from_secs(1) - days(count));

        match self {
            Self::Over90 => Timestamp::MIN..ago(91),
            Self::UpTo90 => ago(91)..ago(61),
            Self::UpTo60 => ago(61)..ago(31),
            Self::UpTo30 => ago(31)..ago(0),
            Self::NotDue => ago(0)..Timestamp::MAX,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::vat;
    use crate::value::builders::day;

    #[test]
    fn every_invoice_has_one_age() {
        let ages_of = |due: &str| {
            let fitting = Age::VARIANTS.iter().filter(|age| age.due_times(day("2027-05-02")).contains(&day(due)));
            fitting.map(|age| age.name()).collect::<Vec<_>>()
        };

        assert_eq!(ages_of("2027-05-03"), ["not_due"]);
        assert_eq!(ages_of("2027-05-02"), ["0_to_30"]);
        assert_eq!(ages_of("2027-04-02"), ["0_to_30"]);
        assert_eq!(ages_of("2027-04-01"), ["31_to_60"]);
        assert_eq!(ages_of("2027-02-01"), ["61_to_90"]);
        assert_eq!(ages_of("2027-01-31"), ["over_90"]);
    }

    #[test]
    fn a_group_reads_back_as_its_tax() {
        let rate = TaxRate { name: "Sales\ttax".to_owned(), ..vat() };
        let kind = TaxKind::of_group(&TaxKind::group_of_rate(&rate));

        assert_eq!((kind.country, kind.region, kind.name), (Some(rate.country), None, rate.name));
        assert_eq!(TaxKind::of_group(&TaxKind::group_of_untaxed(None, "No tax")).percent, None);
    }
}
