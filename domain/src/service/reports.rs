//! Use cases that read reports, and the customers behind a figure.

use std::ops::RangeInclusive;
use std::sync::Arc;

use derive_setters::Setters;
use jiff::Timestamp;
use jiff::civil::Date;
use strum::VariantArray;

use super::directory::Directory;
use super::history::Page;
use super::merchants::Merchants;
use crate::model::{Age, Caller, Customer, Figure, Report, ReportKind, ReportRow, Subtotal};
use crate::port::{Breakdown, ReportStore};
use crate::pricing::report;
use crate::value::{Currency, CustomerId, Invalid, Result, StoreError};

const PAGE: usize = 50;
const READ_TOGETHER: u32 = 200;
/// Many customers may have entries that come to nothing. A page stops short rather than read them all.
const MOST_READS: usize = 5;

/// Which part of a report is wanted.
#[derive(Debug, Clone, Copy, Default, Setters)]
#[non_exhaustive]
pub struct ReportQuery {
    /// In the catalog's time zone; by default, the start of the month eleven before `to`.
    pub from: Option<Date>,
    /// It is included; by default, today.
    pub to: Option<Date>,
    /// By default, every currency that the report has.
    pub currency: Option<Currency>,
}

/// One figure of one row.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cell {
    pub figure: Figure,
    pub days: RangeInclusive<Date>,
    pub currency: Currency,
    pub group: String,
}

impl Cell {
    /// The last three are those of its [`ReportRow`].
    pub fn new(figure: Figure, days: RangeInclusive<Date>, currency: Currency, group: String) -> Self {
        Self { figure, days, currency, group }
    }
}

/// Reads reports.
#[derive(Clone)]
pub struct Reports {
    pub(super) store: Option<Arc<dyn ReportStore>>,
    pub(super) merchants: Merchants,
    pub(super) directory: Directory,
}

impl Reports {
    /// Receivables are as of now, whatever the dates.
    pub async fn read(&self, caller: &Caller, kind: ReportKind, query: ReportQuery) -> Result<Report> {
        let (now, today) = self.present(caller).await?;
        let days = report::days_asked(query.from, query.to, today)?;

        let mut rows = match kind {
            ReportKind::Receivables => self.receivables(caller, now, today).await?,
            _ => self.by_month(caller, kind, &days).await?,
        };
        rows.retain(|row| query.currency.is_none_or(|currency| row.currency == currency));

        Ok(Report { kind, days, rows })
    }

    /// The customers who have a part in a figure, oldest first. A page may be short, or empty, and still have a next.
    pub async fn customers_behind(
        &self,
        caller: &Caller,
        cell: &Cell,
        cursor: Option<CustomerId>,
    ) -> Result<Page<(Customer, Subtotal)>> {
        let (now, today) = self.present(caller).await?;
        report::days_asked(Some(*cell.days.start()), Some(*cell.days.end()), today)?;

        let mut parts = Vec::new();
        let mut next = cursor;
        for _ in 0..MOST_READS {
            let breakdown = Breakdown {
                merchant: caller.merchant(),
                currency: cell.currency,
                after: next,
                most_customers: READ_TOGETHER,
            };
            let read = self.parts(cell, breakdown, now).await?;

            next = read.get(READ_TOGETHER as usize - 1).map(|(customer, _)| *customer);
            parts.extend(read.into_iter().filter(|(_, subtotal)| !subtotal.is_zero()));

            if next.is_none() || parts.len() > PAGE {
                break;
            }
        }

        if parts.len() > PAGE {
            parts.truncate(PAGE);
            next = parts.last().map(|(customer, _)| *customer);
        }

        let customers = self.directory.customers_by_id(caller, parts.iter().map(|(id, _)| *id).collect()).await?;
        let records =
            customers.into_iter().rev().zip(parts).map(|(customer, (_, subtotal))| (customer, subtotal)).collect();

        Ok(Page { records, next: next.map(|customer| customer.0) })
    }

    fn store(&self) -> Result<&dyn ReportStore, StoreError> {
        self.store.as_deref().ok_or_else(|| StoreError::Broken("no store for reports is set up".to_owned()))
    }

    /// The time on the merchant's clock, and its date.
    async fn present(&self, caller: &Caller) -> Result<(Timestamp, Date)> {
        caller.require_merchant()?;

        let stored = self.merchants.get(caller.merchant()).await?;
        let now = self.merchants.now(&stored).billing;

        Ok((now, stored.merchant.report_calendar().day_of(now)))
    }

    async fn by_month(&self, caller: &Caller, kind: ReportKind, days: &RangeInclusive<Date>) -> Result<Vec<ReportRow>> {
        let figures = kind.figures().iter();
        let earliest = figures.clone().map(|figure| *figure.reach(days).start()).fold(*days.start(), Date::min);

        let mut measures: Vec<_> = figures.flat_map(|figure| figure.measures()).collect();
        measures.sort();
        measures.dedup();

        let totals = self.store()?.totals(caller.merchant(), &measures, earliest..=*days.end()).await?;
        Ok(report::rows(kind, days, totals)?)
    }

    async fn receivables(&self, caller: &Caller, now: Timestamp, today: Date) -> Result<Vec<ReportRow>> {
        let spans: Vec<_> = Age::VARIANTS.iter().map(|age| age.due_times(now)).collect();
        let owed = self.store()?.owed(caller.merchant(), &spans).await?;

        let mut currencies: Vec<_> = owed.iter().map(|(_, subtotal)| subtotal.amount.currency()).collect();
        currencies.sort_by_key(|currency| currency.code());
        currencies.dedup();

        let mut rows = Vec::new();
        for (place, age) in Age::VARIANTS.iter().enumerate() {
            for currency in currencies.iter().copied() {
                let found =
                    owed.iter().find(|(each, subtotal)| *each == place && subtotal.amount.currency() == currency);
                let cells = vec![(Figure::Owed, found.map_or(Subtotal::zero(currency), |(_, subtotal)| *subtotal))];

                rows.push(ReportRow { days: today..=today, currency, group: age.name().to_owned(), cells });
            }
        }

        Ok(rows)
    }

    async fn parts(&self, cell: &Cell, breakdown: Breakdown, now: Timestamp) -> Result<Vec<(CustomerId, Subtotal)>> {
        let Cell { figure, days, currency, group } = cell;

        if *figure == Figure::Owed {
            let age: Age = group.parse().map_err(|_| Invalid::new("group", "is not an age; open the report again"))?;
            return Ok(self.store()?.owing(breakdown, age.due_times(now)).await?);
        }

        let found = self.store()?.entries(breakdown, &figure.measures(), group, figure.reach(days)).await?;
        let part = |(customer, entries): (CustomerId, Vec<_>)| {
            Ok((customer, report::figure_of(*figure, days, *currency, &entries)?))
        };

        found.into_iter().map(part).collect()
    }
}
