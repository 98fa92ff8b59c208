//! Adds entries up into the rows of a report.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::ToSpan;
use jiff::civil::Date;

use crate::model::{DayTotal, Figure, ReportEntry, ReportKind, ReportRow, Subtotal};
use crate::value::{Currency, Invalid, Refusal};

const MOST_YEARS: i16 = 10;

/// The days that a report covers: by default up to today, from the start of the month eleven before.
pub(crate) fn days_asked(from: Option<Date>, to: Option<Date>, today: Date) -> Result<RangeInclusive<Date>, Invalid> {
    for (field, day) in [("from", from), ("to", to)] {
        if day.is_some_and(|day| !(1970..3000).contains(&day.year())) {
            return Err(Invalid::new(field, "is out of range; send a date from 1970 to 2999"));
        }
    }

    let last = to.unwrap_or(from.map_or(today, |from| from.max(today)));
    let first = from.unwrap_or(last.first_of_month().saturating_sub(11.months()));

    if last < first {
        return Err(Invalid::new("to", "is before `from`; send a later date"));
    }

    if first.saturating_add(MOST_YEARS.years()) <= last {
        return Err(Invalid::new(
            "from",
            format!("is too long before `to`; ask for at most {MOST_YEARS} years at a time"),
        ));
    }

    Ok(first..=last)
}

/// What some entries of one currency and group come to, in a row with these days.
pub(crate) fn figure_of(
    figure: Figure,
    days: &RangeInclusive<Date>,
    currency: Currency,
    entries: &[ReportEntry],
) -> Result<Subtotal, Refusal> {
    let (added, taken) = figure.terms();
    let reach = figure.reach(days);
    let mut sum = Subtotal::zero(currency);

    for entry in entries {
        if added.contains(&entry.measure) {
            sum = sum.plus(entry.within(&reach)?)?;
        } else if taken.contains(&entry.measure) {
            sum = sum.plus(-entry.within(&reach)?)?;
        }
    }

    Ok(sum)
}

/// One row for each month and each currency that has totals. The tax report has one for each tax that a month bore.
pub(crate) fn rows(
    kind: ReportKind,
    days: &RangeInclusive<Date>,
    totals: Vec<DayTotal>,
) -> Result<Vec<ReportRow>, Refusal> {
    let mut series: BTreeMap<(&str, String), (Currency, Vec<ReportEntry>)> = BTreeMap::new();
    for DayTotal { measure, group, day, subtotal } in totals {
        let currency = subtotal.amount.currency();
        let (_, entries) = series.entry((currency.code(), group)).or_insert((currency, Vec::new()));

        entries.push(ReportEntry::new(measure, day, subtotal));
    }

    let mut rows = Vec::new();
    for month in months(days) {
        for ((_, group), (currency, entries)) in &series {
            let cell = |figure: &Figure| Ok((*figure, figure_of(*figure, &month, *currency, entries)?));
            let cells: Vec<_> = kind.figures().iter().map(cell).collect::<Result<_, Refusal>>()?;

            if kind != ReportKind::Tax || cells.iter().any(|(_, subtotal)| !subtotal.is_zero()) {
                rows.push(ReportRow { days: month.clone(), currency: *currency, group: group.clone(), cells });
            }
        }
    }

    Ok(rows)
}

fn months(days: &RangeInclusive<Date>) -> impl Iterator<Item = RangeInclusive<Date>> {
    let firsts = days.start().first_of_month().series(1.month()).take_while(|first| first <= days.end());

    firsts.map(|first| first.max(*days.start())..=first.last_of_month().min(*days.end()))
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::model::Measure;
    use crate::value::builders::usd;

    #[test]
    fn a_report_covers_twelve_months_up_to_today_unless_it_is_told_otherwise() {
        let today = date(2027, 4, 16);

        assert_eq!(days_asked(None, None, today), Ok(date(2026, 5, 1)..=today));
        assert_eq!(days_asked(Some(today), Some(date(2027, 4, 15)), today).unwrap_err().field, "to");
        assert_eq!(days_asked(Some(date(2017, 4, 16)), None, today).unwrap_err().field, "from");
        assert_eq!(days_asked(None, Some(date(9999, 1, 1)), today).unwrap_err().field, "to");
    }

    #[test]
    fn each_row_starts_where_the_one_before_it_ended() {
        let moved = |measure, day, amount| DayTotal::new(measure, String::new(), day, Subtotal::new(usd(amount), 0));
        let totals = vec![
            moved(Measure::New, date(2027, 3, 9), "70"),
            moved(Measure::Expansion, date(2027, 3, 10), "35"),
            moved(Measure::Contraction, date(2027, 4, 16), "-7"),
            moved(Measure::Churn, date(2027, 4, 17), "-98"),
        ];

        let rows = rows(ReportKind::Mrr, &(date(2027, 3, 10)..=date(2027, 4, 16)), totals).unwrap();

        let ends: Vec<_> = rows.iter().map(|row| [Figure::Start, Figure::End].map(|it| row.cell(it).amount)).collect();
        assert_eq!(ends, [["70", "105"].map(usd), ["105", "98"].map(usd)]);
    }
}
