//! Stores a batch of events and adds those that are new to the totals, all or nothing.
//!
//! Every batch takes its tables in the same order, and the rows of each in the order of their keys. So two batches may
//! wait for each other, but never in a circle.
//!
//! The steps are written once. They read two relations: `arrived`, the events whose ids were not there yet, and
//! `firsts`, the ids of those that were the first to bring their text.

use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::usage::UsageEvent;
use sea_orm::{DbBackend, Value};

use super::quantity::{MILLION, to_millionths};
use crate::connection::{Pool, Transaction};
use crate::sql::{Sql, broken, doc, ms, row, sql};

const KEY_OF_TOTALS: &str = "merchant_id, customer_id, meter, hour_at, epoch, period_key";

const INSERT_TEXTS: &str =
    "INSERT INTO usage_texts (merchant_id, customer_id, meter, period_key, counted_text, event_id)
    SELECT merchant_id, customer_id, meter, period_key, counted_text, id FROM arrived
    WHERE counted_text IS NOT NULL AND period_key <> 0 ORDER BY customer_id, meter, period_key, counted_text, arrival
    ON CONFLICT DO NOTHING RETURNING event_id";

/// SQLite needs a `WHERE` to tell `ON CONFLICT` from the condition of a join.
const SKIPPING_KNOWN_IDS: &str = "WHERE TRUE ON CONFLICT DO NOTHING";

/// It has at least one event.
pub(super) struct Batch<'a> {
    pub(super) merchant: MerchantId,
    pub(super) events: &'a [UsageEvent],
    pub(super) watched: &'a [CustomerId],
    pub(super) look_at: Timestamp,
}

impl Batch<'_> {
    /// Returns how many events were new.
    ///
    /// Looking for each id first makes an insert a quarter slower, and few batches are sent twice. So that is done only
    /// once an id has proved to be there, and the first try has left nothing behind.
    pub(super) async fn record_on_postgres(&self, on: &Pool) -> Result<usize, StoreError> {
        match self.record_in_one_statement(on, "").await {
            Err(StoreError::Duplicate(_)) => self.record_in_one_statement(on, SKIPPING_KNOWN_IDS).await,
            recorded => recorded,
        }
    }

    /// No row stays locked while the server waits for us.
    async fn record_in_one_statement(&self, on: &Pool, if_known: &str) -> Result<usize, StoreError> {
        let insert = self.insert_events(DbBackend::Postgres)?;
        let mut statement = sql!("WITH arrived AS (").then(insert).then(sql!(format!("{if_known} RETURNING *)")));

        if self.has_texts() {
            statement = statement.then(sql!(format!(", firsts AS ({INSERT_TEXTS})")));
        }

        statement = statement.then(sql!(format!(", totals AS ({})", self.add_to_totals())));

        if let Some(noting) = self.note_new_use(DbBackend::Postgres) {
            statement = statement.then(sql!(", noted AS (")).then(noting).then(sql!(")"));
        }

        let counted = statement.then(sql!("SELECT COUNT(*) FROM arrived")).row(on).await?;
        let new: i64 = counted.ok_or_else(|| broken("a count has no row"))?.get(0)?;

        usize::try_from(new).map_err(broken)
    }

    /// SQLite writes to one table in a statement. Returns how many events were new.
    pub(super) async fn record_on_sqlite(&self, on: &Transaction) -> Result<usize, StoreError> {
        let insert = self.insert_events(DbBackend::Sqlite)?;
        let new = ids(insert.then(sql!(format!("{SKIPPING_KNOWN_IDS} RETURNING id"))), on).await?;

        // `CROSS JOIN` makes SQLite begin with the list of ids, and find each event by its key.
        let listed = doc(&new)?;
        let arrived = || {
            let found = "json_each(?) listed CROSS JOIN usage_events e WHERE e.merchant_id = ? AND e.id = listed.value";

            sql!(format!("WITH arrived AS MATERIALIZED (SELECT e.* FROM {found})"), &listed, self.merchant.0)
        };

        let firsts = if self.has_texts() { ids(arrived().then(sql!(INSERT_TEXTS)), on).await? } else { Vec::new() };
        let firsts = sql!(", firsts AS (SELECT value AS event_id FROM json_each(?))", doc(&firsts)?);

        arrived().then(firsts).then(sql!(self.add_to_totals())).run(on).await?;

        if let Some(noting) = self.note_new_use(DbBackend::Sqlite) {
            arrived().then(noting).run(on).await?;
        }

        Ok(new.len())
    }

    fn has_texts(&self) -> bool {
        self.events.iter().any(|event| event.text.is_some())
    }

    fn insert_events(&self, engine: DbBackend) -> Result<Sql, StoreError> {
        let mut by_id: Vec<_> = self.events.iter().collect();
        by_id.sort_unstable_by_key(|event| &event.id);

        let rows = by_id.into_iter().map(event_row).collect::<Result<_, _>>()?;

        let insert = "INSERT INTO usage_events
            (merchant_id, id, customer_id, meter, at, epoch, arrival, hour_at, period_key, millionths, counted_text)
            SELECT ?, column1, column2, column3, column4, column5, column6, column7, column8, column9, column10
            FROM (";

        Ok(sql!(insert, self.merchant.0).then(Sql::select_rows(engine, rows)).then(sql!(") batch")))
    }

    fn add_to_totals(&self) -> String {
        let firsts = if self.has_texts() { "COUNT(*) FILTER (WHERE id IN (SELECT event_id FROM firsts))" } else { "0" };
        let is_later = "(excluded.last_at, excluded.last_arrival) > (t.last_at, t.last_arrival)";

        format!(
            "INSERT INTO usage_totals AS t
               ({KEY_OF_TOTALS}, events, units, millionths, peak, firsts, first_at, last_at, last_arrival, last_value)
             SELECT {KEY_OF_TOTALS}, COUNT(*), SUM(millionths / {MILLION}), SUM(millionths % {MILLION}), MAX(millionths),
               {firsts}, MIN(at), MAX(at), MAX(arrival) FILTER (WHERE is_last), MAX(millionths) FILTER (WHERE is_last)
             FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY {KEY_OF_TOTALS} ORDER BY at DESC, arrival DESC) = 1 AS is_last
               FROM arrived) in_turn
             GROUP BY {KEY_OF_TOTALS} ORDER BY {KEY_OF_TOTALS}
             ON CONFLICT ({KEY_OF_TOTALS}) DO UPDATE SET
               events = t.events + excluded.events, units = t.units + excluded.units,
               millionths = t.millionths + excluded.millionths, firsts = t.firsts + excluded.firsts,
               peak = CASE WHEN excluded.peak > t.peak THEN excluded.peak ELSE t.peak END,
               first_at = CASE WHEN excluded.first_at < t.first_at THEN excluded.first_at ELSE t.first_at END,
               last_at = CASE WHEN {is_later} THEN excluded.last_at ELSE t.last_at END,
               last_arrival = CASE WHEN {is_later} THEN excluded.last_arrival ELSE t.last_arrival END,
               last_value = CASE WHEN {is_later} THEN excluded.last_value ELSE t.last_value END"
        )
    }

    /// There is nothing to note where no customer has alerts or a cap.
    fn note_new_use(&self, engine: DbBackend) -> Option<Sql> {
        if self.watched.is_empty() {
            return None;
        }

        // A row that is made again must not repeat a revision that a slow worker still holds.
        let first_revision = self.look_at.as_microsecond();

        let insert =
            "INSERT INTO new_use AS n (merchant_id, customer_id, revision, look_at) SELECT ?, column1, ?, ? FROM (";
        let watched = Sql::select_rows(engine, self.watched.iter().map(|id| row![id.0]).collect());
        let counting = ") watched WHERE column1 IN (SELECT customer_id FROM arrived) ORDER BY column1
            ON CONFLICT (merchant_id, customer_id) DO UPDATE SET revision = n.revision + 1";

        Some(sql!(insert, self.merchant.0, first_revision, ms(self.look_at)).then(watched).then(sql!(counting)))
    }
}

async fn ids(statement: Sql, on: &Transaction) -> Result<Vec<String>, StoreError> {
    statement.rows(on).await?.iter().map(|row| row.get(0)).collect()
}

fn event_row(event: &UsageEvent) -> Result<Vec<Value>, StoreError> {
    Ok(row![
        &event.id,
        event.customer.0,
        &event.meter,
        ms(event.moment.at),
        event.moment.epoch,
        event.arrival,
        ms(event.hour),
        event.period_key,
        to_millionths(event.value)?,
        event.text.as_deref().filter(|text| !text.is_empty())
    ])
}
