//! Reads what a customer's events come to, from their totals.
//!
//! One statement adds up the rows of totals that lie within each span. Where a span begins or ends among the events of one
//! row, as after a change that was dated back, those events of that one hour are read as well.

use prorata_domain::StoreError;
use prorata_domain::usage::{Reading, Span, UseQuery};
use rust_decimal::Decimal;
use sea_orm::{ConnectionTrait, DbBackend, Value};

use super::quantity::{MILLION, from_millionths};
use crate::sql::{Row, Sql, broken, ms, row, sql};

pub(crate) const HOUR_MS: i64 = 3_600_000;

pub(crate) async fn read(on: &impl ConnectionTrait, query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
    let mut readings: Vec<_> = query.spans.iter().map(|(meter, span)| Reading::empty(meter, *span)).collect();
    if readings.is_empty() {
        return Ok(readings);
    }
    if query.recounts_texts {
        return recount(on, query, readings).await;
    }

    let mut latest = vec![None; readings.len()];

    for row in totals(on.get_database_backend(), query).rows(on).await? {
        let place = place_of(&row, query)?;
        let period_key = row.get(1)?;

        let piece = match row.get::<Option<i64>>(2)? {
            None => Some(Piece::of(&row, 4)?),
            Some(hour_at) => {
                let cut = CutRow { hour_at, epoch: row.get(3)?, period_key };

                cut.events_within(on, query, &query.spans[place]).await?
            }
        };

        if let Some(piece) = piece {
            piece.add_to(&mut readings[place], &mut latest[place], period_key)?;
        }
    }

    Ok(readings)
}

/// `WITH s (place, meter, from_at, from_epoch, to_at, to_epoch)`
fn spans(engine: DbBackend, query: &UseQuery) -> Sql {
    let row = |(place, (meter, span)): (i64, &(String, Span))| [row![place, meter], bounds(*span)].concat();

    sql!("WITH s (place, meter, from_at, from_epoch, to_at, to_epoch) AS (")
        .then(Sql::select_rows(engine, (0..).zip(&query.spans).map(row).collect()))
        .then(sql!(")"))
}

pub(super) fn bounds(span: Span) -> Vec<Value> {
    row![ms(span.from.at), span.from.epoch, ms(span.to.at), span.to.epoch]
}

fn place_of(row: &Row, query: &UseQuery) -> Result<usize, StoreError> {
    let place = usize::try_from(row.get::<i64>(0)?).ok().filter(|place| *place < query.spans.len());

    place.ok_or_else(|| broken("a row was not asked for"))
}

/// Follows `FROM s`: the rows `r` of a table that meet a condition, found anew through its index for each span.
fn for_each_span(engine: DbBackend, table: &str, condition: &str) -> String {
    let its_own = format!("r.merchant_id = ? AND r.customer_id = ? AND r.meter = s.meter AND {condition}");

    match engine {
        DbBackend::Postgres => format!("CROSS JOIN LATERAL (SELECT * FROM {table} r WHERE {its_own} OFFSET 0) r"),
        _ => format!("CROSS JOIN {table} r WHERE {its_own}"),
    }
}

/// For each span and period key, one [`Piece`] of the rows that lie within it; and one row for each that it cuts.
fn totals(engine: DbBackend, query: &UseQuery) -> Sql {
    let touches = format!(
        "r.hour_at > s.from_at - {HOUR_MS} AND r.hour_at <= s.to_at
         AND (r.last_at, r.epoch) >= (s.from_at, s.from_epoch) AND (r.first_at, r.epoch) < (s.to_at, s.to_epoch)"
    );
    let is_cut = "((r.first_at, r.epoch) < (s.from_at, s.from_epoch) OR (r.last_at, r.epoch) >= (s.to_at, s.to_epoch))";

    let statement = format!(
        ", touched AS (
           SELECT s.place, r.period_key, CASE WHEN {is_cut} THEN r.hour_at END AS cut_hour,
             CASE WHEN {is_cut} THEN r.epoch END AS cut_epoch,
             r.events, r.units, r.millionths, r.peak, r.firsts, r.last_at, r.last_arrival, r.last_value
           FROM s {}
         )
         SELECT place, period_key, cut_hour, cut_epoch, CAST(SUM(events) AS BIGINT), CAST(SUM(units) AS BIGINT),
           CAST(SUM(millionths) AS BIGINT), MAX(peak), CAST(SUM(firsts) AS BIGINT), MAX(last_at),
           MAX(last_arrival) FILTER (WHERE is_last), MAX(last_value) FILTER (WHERE is_last)
         FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY {piece} ORDER BY last_at DESC, last_arrival DESC) = 1 AS is_last
           FROM touched) in_turn
         GROUP BY {piece}",
        for_each_span(engine, "usage_totals", &touches),
        piece = "place, period_key, cut_hour, cut_epoch",
    );

    spans(engine, query).then(sql!(statement, query.merchant.0, query.customer.0))
}

/// Some of the events of a span. Values are in millionths.
struct Piece {
    events: i64,
    units: i64,
    millionths: i64,
    peak: i64,
    firsts: i64,
    /// The time and the arrival of the latest.
    last: (i64, i64),
    last_value: i64,
}

impl Piece {
    /// From the columns that begin at `first`, in the order of the fields.
    fn of(row: &Row, first: usize) -> Result<Self, StoreError> {
        let column = |offset| row.get::<i64>(first + offset);

        Ok(Self {
            events: column(0)?,
            units: column(1)?,
            millionths: column(2)?,
            peak: column(3)?,
            firsts: column(4)?,
            last: (column(5)?, column(6)?),
            last_value: column(7)?,
        })
    }

    fn add_to(self, reading: &mut Reading, latest: &mut Option<(i64, i64)>, period_key: i64) -> Result<(), StoreError> {
        reading.events += u64::try_from(self.events).map_err(broken)?;
        reading.firsts += u64::try_from(self.firsts).map_err(broken)?;
        reading.sum += Decimal::from(self.units) + from_millionths(self.millionths);
        reading.peak = reading.peak.max(from_millionths(self.peak));

        if *latest < Some(self.last) {
            *latest = Some(self.last);
            reading.latest = from_millionths(self.last_value);
        }
        if !reading.period_keys.contains(&period_key) {
            reading.period_keys.push(period_key);
        }

        Ok(())
    }
}

/// A row of totals that has events on both sides of a span's end, or of its start.
struct CutRow {
    hour_at: i64,
    epoch: i64,
    period_key: i64,
}

impl CutRow {
    async fn events_within(
        &self,
        on: &impl ConnectionTrait,
        query: &UseQuery,
        (meter, span): &(String, Span),
    ) -> Result<Option<Piece>, StoreError> {
        // All of a row's events have one epoch, so that decides the first and the last second for them all.
        let first_at = ms(span.from.at) + i64::from(self.epoch < span.from.epoch);
        let end_at = ms(span.to.at) + i64::from(self.epoch < span.to.epoch);

        let statement = format!(
            "WITH e AS MATERIALIZED (
               SELECT at, arrival, millionths, CASE WHEN period_key = 0 THEN 0 WHEN id = (
                   SELECT event_id FROM usage_texts x WHERE x.merchant_id = r.merchant_id AND x.customer_id = r.customer_id
                   AND x.meter = r.meter AND x.period_key = r.period_key AND x.counted_text = r.counted_text
                 ) THEN 1 ELSE 0 END AS is_first
               FROM usage_events r WHERE merchant_id = ? AND customer_id = ? AND meter = ? AND at >= ? AND at < ?
               AND hour_at = ? AND epoch = ? AND period_key = ?
             )
             SELECT summed.*, latest.* FROM
               (SELECT COUNT(*), CAST(SUM(millionths / {MILLION}) AS BIGINT), CAST(SUM(millionths % {MILLION}) AS BIGINT),
                  MAX(millionths), CAST(SUM(is_first) AS BIGINT) FROM e) summed,
               (SELECT at, arrival, millionths FROM e ORDER BY at DESC, arrival DESC LIMIT 1) latest"
        );
        let events = sql!(
            statement,
            query.merchant.0,
            query.customer.0,
            meter,
            first_at.max(self.hour_at),
            end_at.min(self.hour_at + HOUR_MS),
            self.hour_at,
            self.epoch,
            self.period_key
        );

        events.row(on).await?.map(|row| Piece::of(&row, 0)).transpose()
    }
}

/// Counts each text in the span of the first event to arrive with it. This alone reads all the events of its spans.
async fn recount(
    on: &impl ConnectionTrait,
    query: &UseQuery,
    mut readings: Vec<Reading>,
) -> Result<Vec<Reading>, StoreError> {
    let engine = on.get_database_backend();
    let within = "r.at BETWEEN s.from_at AND s.to_at
        AND (r.at, r.epoch) >= (s.from_at, s.from_epoch) AND (r.at, r.epoch) < (s.to_at, s.to_epoch)";

    let statement = format!(
        ", seen AS (
           SELECT s.place, r.counted_text, MIN(r.arrival) AS arrival FROM s {} GROUP BY s.place, r.counted_text
         ), ranked AS (
           SELECT place, ROW_NUMBER() OVER (PARTITION BY counted_text ORDER BY arrival, place) AS turn FROM seen
         )
         SELECT place, COUNT(*) FROM ranked WHERE turn = 1 GROUP BY place",
        for_each_span(engine, "usage_events", within)
    );

    for row in spans(engine, query).then(sql!(statement, query.merchant.0, query.customer.0)).rows(on).await? {
        readings[place_of(&row, query)?].firsts = u64::try_from(row.get::<i64>(1)?).map_err(broken)?;
    }

    Ok(readings)
}
