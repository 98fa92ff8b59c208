//! A report as it is read: its rows, and their CSV.

use std::ops::RangeInclusive;

use jiff::civil::Date;
use strum::{EnumString, IntoStaticStr, VariantArray};

use super::entry::{Measure, Subtotal};
use super::figure::Figure;
use super::group::TaxKind;
use crate::value::{Currency, StoreError, input};

/// Which report.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum ReportKind {
    Mrr,
    Revenue,
    Receivables,
    Tax,
    Recovery,
}

impl ReportKind {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Its columns, in their order.
    pub fn figures(self) -> &'static [Figure] {
        use Figure::{Deferred, End, Of, Owed, Start, Unpaid};
        use Measure::*;

        match self {
            Self::Mrr => &[Start, Of(New), Of(Expansion), Of(Contraction), Of(Churn), Of(Reactivation), End],
            Self::Revenue => &[Of(Billed), Of(GivenBack), Of(LostInDisputes), Of(Recognized), Deferred],
            Self::Receivables => &[Owed],
            Self::Tax => &[Of(Net), Of(Tax)],
            Self::Recovery => &[Of(Failed), Of(Recovered), Of(Lost), Unpaid],
        }
    }
}

/// One month in one currency; in the tax report, for one tax. A row of receivables is one age, as of today.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReportRow {
    /// The days of its month that were asked for.
    pub days: RangeInclusive<Date>,
    pub currency: Currency,
    /// What [`TaxKind::of_group`] reads, or the name of an age, or else nothing.
    pub group: String,
    pub cells: Vec<(Figure, Subtotal)>,
}

impl ReportRow {
    /// `2027-04`.
    pub fn month(&self) -> String {
        self.days.start().strftime("%Y-%m").to_string()
    }

    /// A figure that its report does not have is zero.
    pub fn cell(&self, figure: Figure) -> Subtotal {
        let found = self.cells.iter().find(|(each, _)| *each == figure);

        found.map_or(Subtotal::zero(self.currency), |(_, subtotal)| *subtotal)
    }
}

/// The rows of one report, oldest first.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    pub kind: ReportKind,
    pub days: RangeInclusive<Date>,
    pub rows: Vec<ReportRow>,
}

impl Report {
    /// Its columns are named as the API names them. No text in it is a formula to a spreadsheet.
    pub fn csv(&self) -> Result<Vec<u8>, StoreError> {
        let unwritten = |cause: &dyn std::error::Error| StoreError::Broken(format!("no CSV was written: {cause}"));
        let mut file = csv::Writer::from_writer(Vec::new());

        for record in [self.header()].into_iter().chain(self.rows.iter().map(|row| self.record(row))) {
            file.write_record(record).map_err(|cause| unwritten(&cause))?;
        }

        file.into_inner().map_err(|cause| unwritten(&cause))
    }

    fn header(&self) -> Vec<String> {
        let labels: &[&str] = match self.kind {
            ReportKind::Receivables => &["age", "currency"],
            ReportKind::Tax => &["month", "currency", "country", "region", "name", "percent"],
            _ => &["month", "currency"],
        };
        let figures = self.kind.figures().iter();

        let names = labels.iter().copied().chain(figures.clone().map(|figure| figure.name())).map(str::to_owned);
        names.chain(figures.filter_map(|figure| figure.count_name())).collect()
    }

    fn record(&self, row: &ReportRow) -> Vec<String> {
        let first = if self.kind == ReportKind::Receivables { row.group.clone() } else { row.month() };
        let mut record = vec![first, row.currency.to_string()];

        if self.kind == ReportKind::Tax {
            let TaxKind { country, region, percent, name } = TaxKind::of_group(&row.group);
            let texts = [country, region, Some(name), percent];

            record.extend(texts.map(|text| input::for_spreadsheet(&text.unwrap_or_default())));
        }

        let counted = row.cells.iter().filter(|(figure, _)| figure.count_name().is_some());
        record.extend(row.cells.iter().map(|(_, subtotal)| subtotal.amount.amount().to_string()));
        record.extend(counted.map(|(_, subtotal)| subtotal.count.to_string()));

        record
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::value::builders::usd;

    #[test]
    fn a_tax_that_is_named_like_a_formula_stays_text() {
        let days = date(2027, 4, 1)..=date(2027, 4, 30);
        let cells = ReportKind::Tax.figures().iter().map(|figure| (*figure, Subtotal::new(usd("-1.50"), 0))).collect();
        let group = "DE\t\t19\t=SUM(A1,\"x\")".to_owned();
        let row = ReportRow { days: days.clone(), currency: usd("0").currency(), group, cells };

        let file = Report { kind: ReportKind::Tax, days, rows: vec![row] }.csv().unwrap();

        assert_eq!(
            String::from_utf8(file).unwrap(),
            "month,currency,country,region,name,percent,net,tax\n2027-04,USD,DE,,\"'=SUM(A1,\"\"x\"\")\",19,-1.50,-1.50\n"
        );
    }
}
