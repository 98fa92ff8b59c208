//! The invariants as queries. They share no code with the rules, so they can catch the rules out.

mod money;
mod periods;
mod reports;
mod usage;

use async_trait::async_trait;
use prorata_domain::{
    StoreError,
    audit::{AuditStore, Invariant, Violation},
    id::MerchantId,
};
use uuid::Uuid;

use crate::{
    Database,
    sql::{Sql, broken},
};

/// How many violations one check reports.
const LIMIT: &str = " LIMIT 100";

/// The event that a subscription's status calls for. A paused one has the status of a suspended one.
const SUBSCRIPTION_EVENT: &str = r#"CASE WHEN status = 'suspended' AND doc LIKE '%,"pause":{"resumes_at"%'
    THEN 'subscription.paused' ELSE 'subscription.' || status END"#;

/// How many invoice numbers the merchant has skipped below this one.
const SKIPPED: &str =
    "(SELECT COALESCE(SUM(s.count), 0) FROM skipped_numbers s WHERE s.merchant_id = ? AND s.next <= numbered.sequence)";

/// The void invoices that only offered a change, and so have no charges.
const VOID_OFFERS: &str = "(SELECT id FROM invoices WHERE merchant_id = ? AND status = 'void'
    EXCEPT SELECT invoice_id FROM charges WHERE merchant_id = ?)";

/// Not every void has one: none before format 7 does.
const NOTES_FOR_VOIDS: &str = r#"FROM credit_notes WHERE merchant_id = ? AND doc LIKE '%"is_for_void":true%'"#;

/// `WITH parts`: the rows of all these queries, under these names. Citus would lose the names of a bare union.
fn with_parts(columns: &str, parts: &[&str]) -> String {
    format!("WITH parts ({columns}) AS (SELECT * FROM ({}) every_part)", parts.join(" UNION ALL "))
}

/// Selects the ids whose amounts, over all of `parts`, do not cancel out. Each part selects an
/// id, a unit such as the currency, and an amount.
fn mismatch(parts: &[&str]) -> String {
    with_parts("id, unit, amount", parts) + " SELECT id FROM parts GROUP BY id, unit HAVING SUM(amount) <> 0"
}

fn book(account: &str) -> String {
    format!("SELECT customer_id, currency, amount FROM ledger_entries WHERE merchant_id = ? AND account = '{account}'")
}

/// Selects the documents whose number is not their place in the run. `skipped` is how many were left out on purpose.
fn gaps(table: &str, skipped: &str) -> String {
    format!(
        "SELECT id FROM (SELECT id, sequence, ROW_NUMBER() OVER (ORDER BY sequence) AS place FROM {table} WHERE merchant_id = ?) numbered
        WHERE sequence <> place AND sequence <> place + {skipped}"
    )
}

fn unreported(table: &str, kind: &str, only: &str) -> String {
    let subject = table.trim_end_matches('s');
    format!(
        "SELECT id FROM (SELECT id, {kind} FROM {table} WHERE merchant_id = ? AND {only} EXCEPT SELECT subject, kind FROM events WHERE merchant_id = ? AND kind LIKE '{subject}.%') silent"
    )
}

impl Database {
    /// Selects `columns` for each element `e` of a list in the documents of `table`. A dot leads into an object.
    fn each(&self, columns: &str, table: &str, list: &str) -> String {
        let elements = if self.is_postgres() {
            format!("json_array_elements(r.doc::json -> '{}')", list.replace('.', "' -> '"))
        } else {
            format!("json_each(r.doc, '$.{list}')")
        };
        format!("SELECT {columns} FROM {table} r, {elements} e WHERE r.merchant_id = ?")
    }

    /// What is wrong with each id that a query selects. Every `?` is the merchant.
    fn checks(&self, invariant: Invariant) -> Option<Vec<(&'static str, String)>> {
        let line_amount = "CAST(e.value -> 'amount' ->> 'minor' AS BIGINT)";
        let held = "'', CAST(e.value ->> 'remaining' AS BIGINT)";
        Some(match invariant {
            Invariant::LedgerBalances => vec![("the transaction does not sum to zero", mismatch(&["SELECT id, currency, amount FROM ledger_entries WHERE merchant_id = ?"]))],
            Invariant::PaymentsAccountedFor => vec![
                ("the payment differs from the cash booked for it", mismatch(&[
                    "SELECT id, currency, amount FROM payments WHERE merchant_id = ? AND status = 'succeeded'",
                    "SELECT reference, currency, -amount FROM ledger_entries WHERE merchant_id = ? AND kind = 'payment_received' AND account LIKE 'cash:%'",
                ])),
                ("the invoice's paid amount differs from its payments", mismatch(&[
                    "SELECT id, currency, paid FROM invoices WHERE merchant_id = ?",
                    "SELECT invoice_id, currency, -on_invoice FROM payments WHERE merchant_id = ? AND on_invoice > 0",
                ])),
            ],
            Invariant::ChangesPaidFirst => vec![
                // A change that was sold on account is applied first, and its invoice is a debt.
                ("the change is applied, and its invoice is not paid", "SELECT c.id FROM changes c LEFT JOIN invoices i ON i.merchant_id = c.merchant_id AND i.id = c.invoice_id
                    WHERE c.merchant_id = ? AND c.status = 'applied' AND c.due_now > 0 AND (i.id IS NULL OR ((i.status <> 'paid' OR i.paid = 0) AND i.doc NOT LIKE '%\"on_account\":true%'))".into()),
                ("the change was applied twice", "SELECT subject FROM events WHERE merchant_id = ? AND kind = 'change.applied' GROUP BY subject HAVING COUNT(*) > 1".into()),
            ],
            Invariant::ChargesMatchQuotes => vec![("the change was not billed as quoted", "SELECT c.id FROM changes c JOIN invoices i ON i.merchant_id = c.merchant_id AND i.id = c.invoice_id
                WHERE c.merchant_id = ? AND c.status = 'applied' AND c.total >= 0 AND (i.total <> c.total OR i.paid > c.due_now + c.carried)".into())],
            Invariant::SeatsFit => vec![("the seats held differ from the count that capacity limits", mismatch(&[
                "SELECT id, '', seats_used FROM subscriptions WHERE merchant_id = ?",
                "SELECT subscription_id, '', -1 FROM seats WHERE merchant_id = ? AND status = 'active'",
            ]))],
            Invariant::PeriodsJoin => periods::checks_of_joins(),
            Invariant::InvoicesAddUp => vec![
                ("the invoice's total is not its lines and tax", mismatch(&["SELECT id, '', tax - total FROM invoices WHERE merchant_id = ?", &self.each(&format!("r.id, '', {line_amount}"), "invoices", "lines")])),
                ("a number is missing before this invoice", gaps("invoices", SKIPPED)),
                ("a number is missing before this credit note", gaps("credit_notes", "0")),
                ("credit notes exceed what the invoice charged", with_parts("id, noted, charged", &[
                    "SELECT invoice_id, total, 0 FROM credit_notes WHERE merchant_id = ?",
                    &format!("{} AND {line_amount} > 0 AND r.id IN (SELECT invoice_id FROM credit_notes WHERE merchant_id = ?)", self.each(&format!("r.id, 0, {line_amount}"), "invoices", "lines")),
                    "SELECT invoice_id, 0, tax FROM charges WHERE merchant_id = ? AND tax > 0",
                    &format!("SELECT id, 0, tax FROM invoices WHERE merchant_id = ? AND tax > 0 AND id IN {VOID_OFFERS}"),
                ]) + " SELECT id FROM parts GROUP BY id HAVING SUM(noted) > SUM(charged)"),
                ("the credit note for a void differs from what that took out of the books", mismatch(&[
                    &format!("SELECT invoice_id, '', -total {NOTES_FOR_VOIDS}"),
                    &format!("SELECT reference, '', amount FROM ledger_entries WHERE merchant_id = ? AND kind = 'invoice_voided'
                        AND account IN ('revenue', 'tax') AND reference IN (SELECT invoice_id {NOTES_FOR_VOIDS})"),
                ])),
                ("the invoice's tax is not that of its rates", mismatch(&["SELECT id, '', -tax FROM invoices WHERE merchant_id = ?", &self.each(&format!("r.id, '', {line_amount}"), "invoices", "totals.taxes")])),
            ],
            Invariant::BalancesMatchLedger => vec![
                ("the customer's balance differs from the ledger", mismatch(&[&book("balance"), &self.each("r.id, e.value ->> 'currency', CAST(e.value ->> 'minor' AS BIGINT)", "customers", "balances")])),
                ("the customer's open invoices differ from the ledger", mismatch(&[&book("receivable"), "SELECT customer_id, currency, -outstanding FROM invoices WHERE merchant_id = ?"])),
                ("the customer's reserved balance differs from the ledger", mismatch(&[
                    &book("reserved"),
                    "SELECT customer_id, currency, balance_used FROM changes WHERE merchant_id = ? AND is_open AND invoice_id IS NULL",
                    "SELECT customer_id, currency, reserved FROM payments WHERE merchant_id = ?",
                ])),
                ("the customer's carried amounts differ from the ledger", mismatch(&[
                    &book("carried"),
                    &(self.each(&format!("r.customer_id, e.value -> 'amount' ->> 'currency', -{line_amount}"), "subscriptions", "unbilled") + " AND e.value ->> 'kind' = 'brought_forward'"),
                ])),
            ],
            Invariant::EventsRecorded => vec![
                ("the customer's events are not all there", mismatch(&["SELECT id, '', event_sequence FROM customers WHERE merchant_id = ?", "SELECT customer_id, '', -1 FROM events WHERE merchant_id = ?"])),
                ("the change's status has no event", unreported("changes", "'change.' || status", "TRUE")),
                ("the invoice's status has no event", unreported("invoices", "CASE status WHEN 'open' THEN 'invoice.issued' WHEN 'paid' THEN 'invoice.paid' ELSE 'invoice.voided' END", "TRUE")),
                ("the payment's success has no event", unreported("payments", "'payment.' || status", "status = 'succeeded' AND amount > 0")),
                ("the subscription's status has no event", unreported("subscriptions", SUBSCRIPTION_EVENT, "status IN ('past_due', 'suspended', 'canceled')")),
            ],
            Invariant::CreditsAddUp => vec![("the customer's credits differ from their entries", mismatch(&[
                "SELECT customer_id, '', -amount FROM credit_entries WHERE merchant_id = ?",
                &self.each(&format!("r.customer_id, {held}"), "subscriptions", "pools"),
                &self.each(&format!("r.id, {held}"), "customers", "packs"),
            ]))],
            Invariant::NothingGivenBackTwice => self.checks_of_money(),
            Invariant::RenewalsFollowStanding => periods::checks_of_renewals(),
            Invariant::UseBilledOnce => self.checks_of_use(),
            Invariant::ReportsMatchBooks => self.checks_of_reports(),
            _ => return None,
        })
    }
}

#[async_trait]
impl AuditStore for Database {
    async fn violations(&self, merchant: MerchantId, invariant: Invariant) -> Result<Vec<Violation>, StoreError> {
        let mut found = Vec::new();
        for (detail, query) in
            self.checks(invariant).ok_or_else(|| broken(format!("there is no check for {invariant:?}")))?
        {
            let values = vec![merchant.0.into(); query.matches('?').count()];
            for row in (Sql { text: query + LIMIT, values }).rows_eventually(&self.reader).await? {
                found.push(Violation {
                    invariant,
                    subject: row.get::<Uuid>(0)?.to_string(),
                    detail: detail.to_owned(),
                });
            }
        }

        if invariant == Invariant::NothingGivenBackTwice {
            found.extend(self.overpaid(merchant).await?);
        }

        Ok(found)
    }
}
