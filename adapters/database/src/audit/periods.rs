//! The checks that follow a subscription's periods: that they join, and that it renews when it should and only then.

use jiff::Timestamp;

use super::Check;
use super::query::with_parts;
use crate::sql::ms;

/// How long a renewal may wait for the worker before it counts as missed, in milliseconds.
const LONGEST_DELAY: i64 = 60 * 60 * 1000;

/// Each period `p` of the subscription `s`, beside the next one `n` if there is one.
const IN_PAIRS: &str = "FROM periods p JOIN subscriptions s ON s.merchant_id = p.merchant_id AND s.id = p.subscription_id
    LEFT JOIN periods n ON n.merchant_id = p.merchant_id AND n.subscription_id = p.subscription_id AND n.sequence = p.sequence + 1
    WHERE p.merchant_id = ?";

pub(super) fn checks_of_joins() -> Vec<Check> {
    let overlaps = format!(
        "SELECT p.subscription_id {IN_PAIRS} AND (p.ends_at > n.starts_at OR (n.sequence IS NULL AND p.ends_at <> s.period_end))"
    );
    let gaps_and_reasons = [
        &format!("SELECT p.subscription_id, 1 {IN_PAIRS} AND p.ends_at < n.starts_at"),
        "SELECT subject, -1 FROM events WHERE merchant_id = ? AND kind IN ('subscription.suspended', 'subscription.paused')",
    ];
    let gaps = with_parts("id, gaps", &gaps_and_reasons) + " SELECT id FROM parts GROUP BY id HAVING SUM(gaps) > 0";
    let invoiced = "SELECT p.invoice_id FROM periods p LEFT JOIN invoices i ON i.merchant_id = p.merchant_id AND i.id = p.invoice_id
        WHERE p.merchant_id = ? AND p.invoice_id IS NOT NULL GROUP BY p.invoice_id HAVING COUNT(i.id) <> 1";

    vec![
        ("the subscription's periods overlap, or the last is not its present one", overlaps),
        ("the subscription's periods leave a gap that no suspension or pause explains", gaps),
        ("the invoice is missing, or stands for two periods", invoiced.to_owned()),
    ]
}

pub(super) fn checks_of_renewals() -> Vec<Check> {
    let missed = format!(
        "SELECT s.id FROM subscriptions s JOIN merchants m ON m.id = s.merchant_id WHERE s.merchant_id = ?
            AND s.status IN ('trialing', 'active') AND s.period_end + {LONGEST_DELAY} < COALESCE(m.clock, {})",
        ms(Timestamp::now())
    );
    let while_suspended = "SELECT DISTINCT subject FROM (
            SELECT id, subject, kind,
                MAX(CASE WHEN kind = 'subscription.suspended' THEN sequence ELSE 0 END) OVER so_far AS suspended,
                MAX(CASE WHEN kind IN ('subscription.recovered', 'subscription.past_due') THEN sequence ELSE 0 END) OVER so_far AS lifted
            FROM events WHERE merchant_id = ?
                AND customer_id IN (SELECT customer_id FROM events WHERE merchant_id = ? AND kind = 'subscription.suspended')
                AND kind IN ('subscription.renewed', 'subscription.suspended', 'subscription.recovered', 'subscription.past_due')
            WINDOW so_far AS (PARTITION BY subject ORDER BY sequence)
        ) standing WHERE kind = 'subscription.renewed' AND suspended > lifted
            AND NOT EXISTS (SELECT 1 FROM excused_renewals e WHERE e.merchant_id = ? AND e.event_id = standing.id)";

    vec![
        ("the subscription's period ended over an hour ago, and it has not renewed; check the worker", missed),
        ("the subscription was renewed while it was suspended", while_suspended.to_owned()),
    ]
}
