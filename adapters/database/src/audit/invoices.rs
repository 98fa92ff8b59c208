//! The checks of documents: their sums, their numbers, and the changes that they bill.

use super::Check;
use super::query::{AMOUNT, mismatch, with_parts};
use super::scope::Scope;
use crate::Database;

/// How many invoice numbers the merchant has skipped below this one.
const SKIPPED: &str =
    "(SELECT COALESCE(SUM(s.count), 0) FROM skipped_numbers s WHERE s.merchant_id = ? AND s.next <= numbered.sequence)";

const NOT_AFTER_A_SKIP: &str = " AND sequence NOT IN (SELECT next FROM skipped_numbers WHERE merchant_id = ?)";

/// The void invoices that only offered a change, and so have no charges.
const VOID_OFFERS: &str = "(SELECT id FROM invoices WHERE merchant_id = ? AND status = 'void'
    EXCEPT SELECT invoice_id FROM charges WHERE merchant_id = ?)";

/// Not every void has one: none before format 7 does.
const NOTES_FOR_VOIDS: &str = r#"FROM credit_notes WHERE merchant_id = ? AND doc LIKE '%"is_for_void":true%'"#;

pub(super) fn checks_of_paying_first() -> Vec<Check> {
    // A change that was sold on account is applied first, and its invoice is a debt.
    let unpaid = r#"SELECT c.id FROM changes c LEFT JOIN invoices i ON i.merchant_id = c.merchant_id AND i.id = c.invoice_id
        WHERE c.merchant_id = ? AND c.status = 'applied' AND c.due_now > 0
        AND (i.id IS NULL OR ((i.status <> 'paid' OR i.paid = 0) AND i.doc NOT LIKE '%"on_account":true%'))"#;
    let twice = "SELECT subject FROM events WHERE merchant_id = ? AND kind = 'change.applied' GROUP BY subject HAVING COUNT(*) > 1";

    vec![
        ("the change is applied, and its invoice is not paid", unpaid.to_owned()),
        ("the change was applied twice", twice.to_owned()),
    ]
}

pub(super) fn checks_of_quotes() -> Vec<Check> {
    let differing = "SELECT c.id FROM changes c JOIN invoices i ON i.merchant_id = c.merchant_id AND i.id = c.invoice_id
        WHERE c.merchant_id = ? AND c.status = 'applied' AND c.total >= 0 AND (i.total <> c.total OR i.paid > c.due_now + c.carried)";

    vec![("the change was not billed as quoted", differing.to_owned())]
}

impl Database {
    pub(super) fn checks_of_invoices(&self, scope: Scope<'_>) -> Vec<Check> {
        let amounts = |list| self.each(&format!("r.id, '', {AMOUNT}"), "invoices", list);
        let total = mismatch(&["SELECT id, '', tax - total FROM invoices WHERE merchant_id = ?", &amounts("lines")]);
        let tax = mismatch(&[
            "SELECT id, '', -tax FROM invoices WHERE merchant_id = ? AND tax <> 0",
            &amounts("totals.taxes"),
        ]);

        let (invoice_gaps, note_gaps) = match scope.customers {
            None => (gaps("invoices", SKIPPED), gaps("credit_notes", "0")),
            Some(_) => (without_forerunner("invoices") + NOT_AFTER_A_SKIP, without_forerunner("credit_notes")),
        };

        vec![
            ("the invoice's total is not its lines and tax", total),
            ("a number is missing before this invoice", invoice_gaps),
            ("a number is missing before this credit note", note_gaps),
            ("credit notes exceed what the invoice charged", self.credited_beyond_charged()),
            ("the credit note for a void differs from what that took out of the books", voids_differ()),
            ("the invoice's tax is not that of its rates", tax),
        ]
    }

    fn credited_beyond_charged(&self) -> String {
        let noted = "IN (SELECT invoice_id FROM credit_notes WHERE merchant_id = ?)";
        let lines = self.each(&format!("r.id, 0, {AMOUNT}"), "invoices", "lines");

        let parts = [
            "SELECT invoice_id, total, 0 FROM credit_notes WHERE merchant_id = ?",
            &format!("{lines} AND {AMOUNT} > 0 AND r.id {noted}"),
            &format!("SELECT invoice_id, 0, tax FROM charges WHERE merchant_id = ? AND tax > 0 AND invoice_id {noted}"),
            &format!(
                "SELECT id, 0, tax FROM invoices WHERE merchant_id = ? AND tax > 0 AND id {noted} AND id IN {VOID_OFFERS}"
            ),
        ];

        with_parts("id, noted, charged", &parts) + " SELECT id FROM parts GROUP BY id HAVING SUM(noted) > SUM(charged)"
    }
}

fn voids_differ() -> String {
    mismatch(&[
        &format!("SELECT invoice_id, '', -total {NOTES_FOR_VOIDS}"),
        &format!(
            "SELECT reference, '', amount FROM ledger_entries WHERE merchant_id = ? AND kind = 'invoice_voided'
             AND account IN ('revenue', 'tax') AND reference IN (SELECT invoice_id {NOTES_FOR_VOIDS})"
        ),
    ])
}

/// Selects the documents whose number is not their place in the run. `skipped` is how many were left out on purpose.
fn gaps(table: &str, skipped: &str) -> String {
    format!(
        "SELECT id FROM (SELECT id, sequence, ROW_NUMBER() OVER (ORDER BY sequence) AS place FROM {table} WHERE merchant_id = ?) numbered
        WHERE sequence <> place AND sequence <> place + {skipped}"
    )
}

/// As [`gaps`], for the documents `d` of a few customers.
fn without_forerunner(table: &str) -> String {
    format!(
        "SELECT id FROM {table} d WHERE merchant_id = ? AND sequence > 1
        AND (SELECT e.id FROM every_{table} e WHERE e.sequence = d.sequence - 1) IS NULL"
    )
}
