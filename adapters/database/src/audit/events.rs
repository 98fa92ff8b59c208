//! The checks that every change of state has its event.

use super::Check;
use super::query::mismatch;

const INVOICE_EVENT: &str =
    "CASE status WHEN 'open' THEN 'invoice.issued' WHEN 'paid' THEN 'invoice.paid' ELSE 'invoice.voided' END";

/// The event that a subscription's status calls for. A paused one has the status of a suspended one.
const SUBSCRIPTION_EVENT: &str = r#"CASE WHEN status = 'suspended' AND doc LIKE '%,"pause":{"resumes_at"%'
    THEN 'subscription.paused' ELSE 'subscription.' || status END"#;

pub(super) fn checks_of_events() -> Vec<Check> {
    let counted = mismatch(&[
        "SELECT id, '', event_sequence FROM customers WHERE merchant_id = ?",
        "SELECT customer_id, '', -COUNT(*) FROM events WHERE merchant_id = ? GROUP BY customer_id",
    ]);

    let succeeded = "status = 'succeeded' AND amount > 0";
    let out_of_standing = "status IN ('past_due', 'suspended', 'canceled')";

    vec![
        ("the customer's events are not all there", counted),
        ("the change's status has no event", unreported("changes", "'change.' || status", "TRUE")),
        ("the invoice's status has no event", unreported("invoices", INVOICE_EVENT, "TRUE")),
        ("the payment's success has no event", unreported("payments", "'payment.' || status", succeeded)),
        ("the subscription's status has no event", unreported("subscriptions", SUBSCRIPTION_EVENT, out_of_standing)),
    ]
}

/// Selects those of a table's rows that meet a condition, and have no event of the kind that they call for.
///
/// Only events of the kinds that are called for are read, which the index by kind can often find.
fn unreported(table: &str, kind: &str, only: &str) -> String {
    format!(
        "WITH called_for AS MATERIALIZED (SELECT id, {kind} AS kind FROM {table} WHERE merchant_id = ? AND {only})
        SELECT id FROM (
            SELECT id, kind FROM called_for
            EXCEPT SELECT subject, kind FROM events WHERE merchant_id = ? AND kind IN (SELECT kind FROM called_for)
        ) silent"
    )
}
