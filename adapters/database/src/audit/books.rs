//! The checks that hold records to the entries behind them: the ledger's, the seats and those of prepaid credits.

use super::Check;
use super::query::{AMOUNT, CURRENCY, book, mismatch};
use crate::Database;

pub(super) fn checks_of_ledger() -> Vec<Check> {
    let entries = "SELECT id, currency, amount FROM ledger_entries WHERE merchant_id = ?";

    vec![("the transaction does not sum to zero", mismatch(&[entries]))]
}

pub(super) fn checks_of_payments() -> Vec<Check> {
    let cash = mismatch(&[
        "SELECT id, currency, amount FROM payments WHERE merchant_id = ? AND status = 'succeeded'",
        "SELECT reference, currency, -amount FROM ledger_entries
         WHERE merchant_id = ? AND kind = 'payment_received' AND account LIKE 'cash:%'",
    ]);
    let paid = mismatch(&[
        "SELECT id, currency, paid FROM invoices WHERE merchant_id = ? AND paid <> 0",
        "SELECT invoice_id, currency, -on_invoice FROM payments WHERE merchant_id = ? AND on_invoice > 0",
    ]);

    vec![
        ("the payment differs from the cash booked for it", cash),
        ("the invoice's paid amount differs from its payments", paid),
    ]
}

pub(super) fn checks_of_seats() -> Vec<Check> {
    let held = mismatch(&[
        "SELECT id, '', seats_used FROM subscriptions WHERE merchant_id = ? AND seats_used <> 0",
        "SELECT subscription_id, '', -1 FROM seats WHERE merchant_id = ? AND status = 'active'",
    ]);

    vec![("the seats held differ from the count that capacity limits", held)]
}

impl Database {
    pub(super) fn checks_of_balances(&self) -> Vec<Check> {
        let balances =
            self.each("r.id, e.value ->> 'currency', CAST(e.value ->> 'minor' AS BIGINT)", "customers", "balances");
        let outstanding = "SELECT customer_id, currency, -outstanding FROM invoices WHERE merchant_id = ?";

        let reserved = mismatch(&[
            &book("reserved"),
            "SELECT customer_id, currency, balance_used FROM changes WHERE merchant_id = ? AND is_open AND invoice_id IS NULL",
            "SELECT customer_id, currency, reserved FROM payments WHERE merchant_id = ? AND reserved <> 0",
        ]);
        let carried = self.each(&format!("r.customer_id, {CURRENCY}, -{AMOUNT}"), "subscriptions", "unbilled")
            + " AND e.value ->> 'kind' = 'brought_forward'";

        vec![
            ("the customer's balance differs from the ledger", mismatch(&[&book("balance"), &balances])),
            ("the customer's open invoices differ from the ledger", mismatch(&[&book("receivable"), outstanding])),
            ("the customer's reserved balance differs from the ledger", reserved),
            ("the customer's carried amounts differ from the ledger", mismatch(&[&book("carried"), &carried])),
        ]
    }

    pub(super) fn checks_of_credits(&self) -> Vec<Check> {
        let held = "'', CAST(e.value ->> 'remaining' AS BIGINT)";
        let credits = mismatch(&[
            "SELECT customer_id, '', -amount FROM credit_entries WHERE merchant_id = ?",
            &self.each(&format!("r.customer_id, {held}"), "subscriptions", "pools"),
            &self.each(&format!("r.id, {held}"), "customers", "packs"),
        ]);

        vec![("the customer's credits differ from their entries", credits)]
    }
}
