//! The checks that follow metered use: from the events to their totals, to what was billed, and to the lines.

use jiff::Timestamp;

use super::Check;
use super::query::{mismatch, with_parts};
use crate::Database;
use crate::sql::ms;
use crate::usage::HOUR_MS;

/// How long a batch may take to be written, in milliseconds. An invoice must count whatever arrived earlier than that.
const LONGEST_WRITE: i64 = 60_000;

/// A stretch waits at most a month for its usage period to end, and that at most another for an invoice.
const LONGEST_UNBILLED: i64 = 66 * 24 * HOUR_MS;

/// The events `e` of the span `s`.
const ITS_EVENTS: &str = "e.merchant_id = s.merchant_id AND e.customer_id = s.customer_id AND e.meter = s.meter
    AND e.at BETWEEN s.from_at AND s.to_at
    AND (e.at, e.epoch) >= (s.from_at, s.from_epoch) AND (e.at, e.epoch) < (s.to_at, s.to_epoch)";

/// The rows of totals `t` that have any time in common with the span `s`.
fn its_totals() -> String {
    format!(
        "t.merchant_id = s.merchant_id AND t.customer_id = s.customer_id AND t.meter = s.meter
         AND t.hour_at > s.from_at - {HOUR_MS} AND t.hour_at <= s.to_at
         AND (t.last_at, t.epoch) >= (s.from_at, s.from_epoch) AND (t.first_at, t.epoch) < (s.to_at, s.to_epoch)"
    )
}

/// `WITH counted`: each span that has been billed and has lost no event to pruning, with what its events come to.
fn counted() -> String {
    format!(
        "WITH counted AS (
           SELECT s.merchant_id, s.id, COUNT(e.id) AS found,
             COUNT(CASE WHEN e.arrival / 1000 < s.read_at - {LONGEST_WRITE} THEN 1 END) AS in_time,
             COALESCE(SUM(e.millionths / 1000000), 0) AS units, COALESCE(SUM(e.millionths % 1000000), 0) AS millionths,
             COALESCE(MAX(e.millionths), 0) AS peak
           FROM usage_spans s LEFT JOIN usage_events e ON {ITS_EVENTS}
           WHERE s.merchant_id = ? AND s.read_at IS NOT NULL
           AND NOT EXISTS (SELECT 1 FROM usage_totals t WHERE {} AND t.pruning > 0)
           GROUP BY s.merchant_id, s.id
         )",
        its_totals()
    )
}

const COUNTED_SPANS: &str = "counted c JOIN usage_spans s ON s.merchant_id = c.merchant_id AND s.id = c.id";

impl Database {
    pub(super) fn checks_of_use(&self) -> Vec<Check> {
        let miscounted = format!(
            "{} SELECT s.id FROM {COUNTED_SPANS}
             WHERE s.events NOT BETWEEN c.in_time AND c.found OR (s.is_final AND s.events <> c.found)",
            counted()
        );

        vec![
            ("the customer's totals of use differ from their events", totals_differ()),
            ("the events that were billed for this use are not those that it has", miscounted),
            ("the use that was billed is not what its events come to", quantities_differ()),
            ("the texts that the subscription was billed for are not those of its events", texts_differ()),
            ("the use that was billed lies outside what its totals allow", beyond_totals()),
            ("this use was billed for a time that other use was billed for too", overlaps()),
            ("the lines for this use differ from what was billed for it", self.lines_differ()),
            ("this use ended over two months ago and has not been billed; check the worker", unbilled()),
        ]
    }

    fn lines_differ(&self) -> String {
        let id = if self.is_postgres() {
            "CAST(e.value -> 'usage' ->> 'id' AS UUID)"
        } else {
            "unhex(e.value -> 'usage' ->> 'id', '-')"
        };
        let columns = format!("{id}, '', CAST(e.value -> 'usage' -> 'priced' ->> 'minor' AS BIGINT)");
        let lines = |table, list| {
            let is_priced = self.holds("r.doc", r#""priced":"#);

            format!("{} AND {is_priced} AND e.value -> 'usage' IS NOT NULL", self.each(&columns, table, list))
        };

        mismatch(&[
            "SELECT id, '', -amount FROM usage_spans WHERE merchant_id = ?",
            &lines("invoices", "lines"),
            &lines("subscriptions", "unbilled"),
        ])
    }
}

fn totals_differ() -> String {
    let hour = "customer_id, meter, hour_at, epoch, period_key";
    let columns = format!("{hour}, pruning, events, units, millionths, peak");

    let totals = format!("SELECT {columns} FROM usage_totals WHERE merchant_id = ?");
    let events = format!(
        "SELECT {hour}, 0, -COUNT(*), -SUM(millionths / 1000000), -SUM(millionths % 1000000), -MAX(millionths)
         FROM usage_events WHERE merchant_id = ? GROUP BY {hour}"
    );

    format!(
        "{} SELECT DISTINCT customer_id FROM parts GROUP BY {hour}
         HAVING MAX(pruning) = 0 AND (SUM(events) <> 0 OR SUM(units) <> 0 OR SUM(millionths) <> 0 OR SUM(peak) <> 0)",
        with_parts(&columns, &[&totals, &events])
    )
}

/// It looks at the spans that have no late events waiting.
fn quantities_differ() -> String {
    format!(
        "{} SELECT s.id FROM {COUNTED_SPANS} WHERE s.events = c.found AND CASE s.aggregate
           WHEN 'sum' THEN (c.units - s.units) * 1000000 + c.millionths - s.millionths
           WHEN 'count' THEN c.found - s.units
           WHEN 'max' THEN c.peak - s.units * 1000000 - s.millionths
           WHEN 'last' THEN COALESCE((SELECT e.millionths FROM usage_events e WHERE {ITS_EVENTS}
             ORDER BY e.at DESC, e.arrival DESC LIMIT 1), 0) - s.units * 1000000 - s.millionths
           ELSE 0 END <> 0",
        counted()
    )
}

/// A text counts once in a usage period, so its spans are taken together. It looks at the periods that have been billed
/// for all of their events, and still have them.
fn texts_differ() -> String {
    let period = "s.subscription_id, s.meter, s.period_key";

    let billed = format!(
        "SELECT {period}, s.events, s.units FROM usage_spans s WHERE s.merchant_id = ? AND s.aggregate = 'unique'"
    );
    let found = format!(
        "SELECT {period}, -COUNT(*), -COUNT(DISTINCT e.counted_text) FROM usage_spans s JOIN usage_events e ON {ITS_EVENTS}
         WHERE s.merchant_id = ? AND s.aggregate = 'unique' AND s.read_at IS NOT NULL GROUP BY {period}"
    );

    with_parts("id, meter, period_key, events, texts", &[&billed, &found])
        + " SELECT id FROM parts GROUP BY id, meter, period_key HAVING SUM(events) = 0 AND SUM(texts) <> 0"
}

/// Once events have been pruned, an hour that a span's end cuts can no longer be divided. So what was billed must lie
/// between the totals without those hours and the totals with them, which are the same where there is none.
fn beyond_totals() -> String {
    let is_within =
        "(t.first_at, t.epoch) >= (s.from_at, s.from_epoch) AND (t.last_at, t.epoch) < (s.to_at, s.to_epoch)";
    let sum = |column: &str, rows: &str| format!("CAST(SUM(CASE WHEN {rows} THEN t.{column} ELSE 0 END) AS BIGINT)");

    // A sum may be too large to count in millionths, so its whole units and its rest are compared in turn.
    let quantity = |rows: &str| {
        let (units, millionths) = (sum("units", rows), sum("millionths", rows));

        format!("({units} + {millionths} / 1000000, {millionths} % 1000000)")
    };
    let is_any = "t.events IS NOT NULL";

    format!(
        "SELECT s.id FROM usage_spans s LEFT JOIN usage_totals t ON {} WHERE s.merchant_id = ? AND s.is_final
         GROUP BY s.merchant_id, s.id HAVING s.events NOT BETWEEN {} AND {}
           OR (s.aggregate = 'sum' AND ((s.units, s.millionths) < {} OR (s.units, s.millionths) > {}))",
        its_totals(),
        sum("events", is_within),
        sum("events", is_any),
        quantity(is_within),
        quantity(is_any),
    )
}

fn overlaps() -> String {
    "SELECT id FROM (
       SELECT id, from_at, from_epoch, LAG(to_at) OVER in_turn AS last_at, LAG(to_epoch) OVER in_turn AS last_epoch
       FROM usage_spans WHERE merchant_id = ? AND events > 0
       WINDOW in_turn AS (PARTITION BY customer_id, meter ORDER BY from_at, from_epoch)
     ) in_order WHERE (from_at, from_epoch) < (last_at, last_epoch)"
        .to_owned()
}

/// The use of a suspended subscription waits for its return, however long that takes.
fn unbilled() -> String {
    format!(
        "SELECT u.id FROM usage_spans u JOIN merchants m ON m.id = u.merchant_id
         JOIN subscriptions s ON s.merchant_id = u.merchant_id AND s.id = u.subscription_id
         WHERE u.merchant_id = ? AND NOT u.is_final AND u.read_at IS NULL AND s.status <> 'suspended'
         AND u.to_at + {LONGEST_UNBILLED} < COALESCE(m.clock, {})",
        ms(Timestamp::now())
    )
}
