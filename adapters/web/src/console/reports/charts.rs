//! The charts of each report.

use prorata_domain::money::{Currency, Money};
use prorata_domain::report::Figure::{Deferred, End, Of, Owed, Unpaid};
use prorata_domain::report::Measure::*;
use prorata_domain::report::{Figure, Report, ReportKind, ReportRow};

use super::wording;
use crate::console::chart::{Bars, Chart, Series};
use crate::trouble::Trouble;

/// A chart's title, how its bars stand, and the figure and the colour of each.
type Design = (&'static str, Bars, &'static [(Figure, &'static str)]);

fn designs(kind: ReportKind) -> &'static [Design] {
    use Bars::{SideBySide, Stacked};

    match kind {
        ReportKind::Mrr => &[
            ("Monthly recurring revenue", Stacked, &[(End, "main")]),
            (
                "Movements",
                Stacked,
                &[
                    (Of(New), "main"),
                    (Of(Expansion), "light"),
                    (Of(Reactivation), "gain"),
                    (Of(Contraction), "slip"),
                    (Of(Churn), "loss"),
                ],
            ),
        ],
        ReportKind::Revenue => &[
            ("By month", SideBySide, &[(Of(Billed), "light"), (Of(Recognized), "main")]),
            ("Deferred", Stacked, &[(Deferred, "main")]),
        ],
        ReportKind::Receivables => &[("Owed, by days since due", Stacked, &[(Owed, "main")])],
        ReportKind::Tax => &[("Tax", Stacked, &[(Of(Tax), "main")])],
        _ => &[("Failed renewals", Stacked, &[(Of(Recovered), "gain"), (Unpaid, "slip"), (Of(Lost), "loss")])],
    }
}

/// The report has rows in this currency alone.
pub(in crate::console) fn charts(report: &Report, currency: Currency) -> Result<Vec<Chart>, Trouble> {
    let columns = columns(report);
    let mut charts = Vec::new();

    for (title, bars, figures) in designs(report.kind).iter().copied() {
        let mut series = Vec::new();

        for (figure, colour) in figures.iter().copied() {
            let sum = |rows: &Vec<&ReportRow>| {
                rows.iter().try_fold(Money::zero(currency), |sum, row| sum.plus(row.cell(figure).amount))
            };
            let amounts = columns.iter().map(|(_, rows)| sum(rows)).collect::<Result<_, _>>()?;

            series.push(Series { name: wording::label(figure), colour, amounts });
        }

        let labels = columns.iter().map(|(label, _)| label.clone()).collect();
        charts.push(Chart { title, currency, labels, series, bars });
    }

    Ok(charts)
}

/// Each place along a chart, with its label and the rows that add up to it. A month without rows keeps its place.
fn columns(report: &Report) -> Vec<(String, Vec<&ReportRow>)> {
    if report.kind == ReportKind::Receivables {
        let label = |row: &ReportRow| row.group.replace("_to_", "–").replace('_', " ");
        return report.rows.iter().rev().map(|row| (label(row), vec![row])).collect();
    }

    let firsts = report.days.start().first_of_month().series(jiff::Span::new().months(1));
    let months: Vec<_> = firsts.take_while(|first| first <= report.days.end()).collect();
    let format = if months.len() > 12 { "%b ’%y" } else { "%b" };

    let rows_of = |month| report.rows.iter().filter(|row| row.days.start().first_of_month() == month).collect();
    months.into_iter().map(|month| (month.strftime(format).to_string(), rows_of(month))).collect()
}
