//! Reads the totals, and customers' parts of them.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use async_trait::async_trait;
use jiff::Timestamp;
use jiff::civil::Date;
use prorata_domain::StoreError;
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::report::{Breakdown, DayTotal, Measure, ReportEntry, ReportStore, Subtotal};
use uuid::Uuid;

use super::rows::{Unsummed, day_number, day_of, entry_of};
use super::summing::by_day;
use crate::Database;
use crate::entities::report_entries;
use crate::rows::name;
use crate::sql::{Row, Sql, broken, ms, sql};

/// The currency, the amount and the count of open invoices.
const OWED: &str =
    "currency, CAST(SUM(outstanding) AS BIGINT), COUNT(*) FROM invoices WHERE merchant_id = ? AND is_open";

fn one_of(measures: &[Measure]) -> Sql {
    Sql::tuples(vec![measures.iter().map(|measure| name(*measure).into()).collect()])
}

/// From a currency's column, and the amount's and the count's after it.
fn subtotal(row: &Row, column: usize) -> Result<Subtotal, StoreError> {
    Ok(Subtotal::new(row.money(column)?, row.get(column + 2)?))
}

fn after(breakdown: Breakdown) -> Uuid {
    breakdown.after.map_or(Uuid::nil(), |id| id.0)
}

#[async_trait]
impl ReportStore for Database {
    /// One statement reads both tables, so no entry is missed or seen twice while it moves from one to the other.
    async fn totals(
        &self,
        merchant: MerchantId,
        measures: &[Measure],
        days: RangeInclusive<Date>,
    ) -> Result<Vec<DayTotal>, StoreError> {
        let summed = "SELECT measure, subgroup, day, currency, amount, count FROM report_totals
            WHERE merchant_id = ? AND day BETWEEN ? AND ? AND measure IN";
        let waiting = "UNION ALL SELECT '', doc, 0, '', 0, 0 FROM unsummed_entries WHERE merchant_id = ?";
        let both = sql!(summed, merchant.0, day_number(*days.start()), day_number(*days.end()))
            .then(one_of(measures))
            .then(sql!(waiting, merchant.0));

        let mut totals = Vec::new();
        let mut unsummed = Vec::new();

        for row in both.rows(&self.reader).await? {
            match row.get::<String>(0)?.as_str() {
                "" => unsummed.extend(row.doc::<Unsummed>(1)?.entries),
                measure => {
                    let measure = measure.parse().map_err(broken)?;
                    totals.push(DayTotal::new(measure, row.get(1)?, day_of(row.get(2)?)?, subtotal(&row, 3)?));
                }
            }
        }

        let recent = by_day(unsummed.iter().filter(|entry| measures.contains(&entry.measure)))?;
        totals.extend(recent.into_iter().filter(|total| days.contains(&total.day)));

        Ok(totals)
    }

    async fn entries(
        &self,
        breakdown: Breakdown,
        measures: &[Measure],
        group: &str,
        days: RangeInclusive<Date>,
    ) -> Result<Vec<(CustomerId, Vec<ReportEntry>)>, StoreError> {
        let Breakdown { merchant, currency, most_customers, .. } = breakdown;
        let wanted = || {
            let text = "FROM report_entries WHERE merchant_id = ? AND currency = ? AND last_day >= ? AND first_day <= ? AND subgroup = ?";
            sql!(text, merchant.0, currency.code(), day_number(*days.start()), day_number(*days.end()), group)
        };
        let first_few = || sql!("ORDER BY customer_id LIMIT ?", i64::from(most_customers));

        // The key has the customers in order within each measure, so each is asked for its own next few.
        let mut next = sql!("WITH next AS MATERIALIZED (");
        for (place, measure) in measures.iter().enumerate() {
            next = next
                .then(sql!(if place == 0 { "" } else { "UNION" }))
                .then(sql!("SELECT customer_id FROM (SELECT DISTINCT customer_id"))
                .then(wanted())
                .then(sql!("AND measure = ? AND customer_id > ?", name(*measure), after(breakdown)))
                .then(first_few())
                .then(sql!(format!(") of_{place}")));
        }

        let theirs = sql!("AND customer_id IN (SELECT customer_id FROM next) AND measure IN").then(one_of(measures));
        let all = next.then(first_few()).then(sql!(") SELECT *")).then(wanted()).then(theirs);

        let mut found: BTreeMap<Uuid, Vec<ReportEntry>> = BTreeMap::new();
        for row in all.rows(&self.reader).await? {
            let row: report_entries::Model = row.model()?;
            found.entry(row.customer_id).or_default().push(entry_of(row, currency)?);
        }

        Ok(found.into_iter().map(|(customer, entries)| (CustomerId(customer), entries)).collect())
    }

    async fn owed(
        &self,
        merchant: MerchantId,
        spans: &[Range<Timestamp>],
    ) -> Result<Vec<(usize, Subtotal)>, StoreError> {
        let mut place_of = sql!("SELECT CASE");
        for (place, span) in (0_i64..).zip(spans) {
            place_of = place_of.then(sql!("WHEN due_at < ? THEN ?", ms(span.end), place));
        }

        let rows = place_of.then(sql!(format!("END, {OWED} GROUP BY 1, 2"), merchant.0)).rows(&self.reader).await?;
        rows.iter().map(|row| Ok((row.get::<i64>(0)?.try_into().map_err(broken)?, subtotal(row, 1)?))).collect()
    }

    async fn owing(
        &self,
        breakdown: Breakdown,
        due: Range<Timestamp>,
    ) -> Result<Vec<(CustomerId, Subtotal)>, StoreError> {
        let Breakdown { merchant, currency, most_customers, .. } = breakdown;
        let by_customer = format!(
            "SELECT customer_id, {OWED} AND customer_id > ? AND currency = ? AND due_at >= ? AND due_at < ?
            GROUP BY customer_id, currency ORDER BY customer_id LIMIT ?"
        );

        let asked = sql!(
            by_customer,
            merchant.0,
            after(breakdown),
            currency.code(),
            ms(due.start),
            ms(due.end),
            i64::from(most_customers)
        );

        asked.rows(&self.reader).await?.iter().map(|row| Ok((CustomerId(row.get(0)?), subtotal(row, 1)?))).collect()
    }
}
