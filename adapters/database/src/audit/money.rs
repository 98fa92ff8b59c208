//! The checks that follow every cent: through charges, payments and each customer's equation.

use prorata_domain::StoreError;
use prorata_domain::audit::{Invariant, Violation};
use prorata_domain::customer::Customer;

use super::Check;
use super::query::{AMOUNT, CURRENCY, book, mismatch};
use super::scope::Scope;
use crate::Database;
use crate::connection::Transaction;

/// A line's part of the tax, which an unbilled line always has if it is taxed.
const TAX: &str = "COALESCE(CAST(e.value -> 'tax_amount' ->> 'minor' AS BIGINT), 0)";

/// An invoice for a change that is not applied yet has sold nothing, and is no debt.
const AWAITED: &str = "(SELECT invoice_id FROM changes WHERE merchant_id = ? AND is_open AND invoice_id IS NOT NULL)";

/// The balance that pending changes have reserved. Like the ledger's, it is negative.
const RESERVED: &str = "SELECT customer_id, currency, -balance_used FROM changes WHERE merchant_id = ? AND is_open";

impl Database {
    pub(super) fn checks_of_money(&self) -> Vec<Check> {
        let beyond = "SELECT id FROM charges WHERE merchant_id = ?
            AND (net_given_back NOT BETWEEN 0 AND net OR tax_given_back NOT BETWEEN 0 AND tax)";
        let overdrawn = "SELECT id FROM payments WHERE merchant_id = ? AND refunded + lost > amount";

        vec![
            ("more has gone back from the charge than it was for", beyond.to_owned()),
            ("more has gone back from the payment than it brought", overdrawn.to_owned()),
            ("the charge is not the sum of what is owed, paid and given back", self.charges_add_up()),
            ("the payment's money is not all on charges, on the balance or gone back", self.payments_add_up()),
            ("what is owed on the invoice or unbilled differs from its charges", self.debts_add_up()),
            ("the customer's lots differ from their balance", self.lots_add_up()),
            ("what the customer has paid differs from what they were charged", self.equation()),
        ]
    }

    /// The customers whom the upgrade from format 1 found overpaid, each by the merchant's own name for them.
    pub(super) async fn overpaid(&self, on: &Transaction, scope: Scope<'_>) -> Result<Vec<Violation>, StoreError> {
        let select = self.each("DISTINCT r.doc", "customers", "overpaid");
        let rows = scope.rows(on, &select).await?;
        let mut found = Vec::new();

        for row in rows {
            let customer: Customer = row.doc(0)?;

            for amount in &customer.overpaid {
                found.push(Violation {
                    invariant: Invariant::NothingGivenBackTwice,
                    subject: customer.id.to_string(),
                    detail: format!(
                        "an earlier release gave {amount} back twice to the customer {:?}; recover it, or write it off",
                        customer.external_id.as_str()
                    ),
                });
            }
        }

        Ok(found)
    }

    fn charges_add_up(&self) -> String {
        let parts = format!("r.id, '', {AMOUNT}");

        mismatch(&[
            "SELECT id, '', net_given_back + tax_given_back - net - tax FROM charges WHERE merchant_id = ?",
            &self.each(&parts, "charges", "debts"),
            &self.each(&parts, "charges", "contributions"),
        ])
    }

    fn payments_add_up(&self) -> String {
        let by_payment = |table: &str, list: &str| {
            let columns = format!("{}, {CURRENCY}, {AMOUNT}", self.id_in("e.value ->> 'payment'"));

            self.each(&columns, table, list) + " AND e.value ->> 'payment' IS NOT NULL"
        };

        mismatch(&[
            "SELECT id, currency, refunded + lost - amount FROM payments WHERE merchant_id = ? AND status = 'succeeded'",
            &by_payment("charges", "contributions"),
            &by_payment("customers", "lots"),
            &by_payment("subscriptions", "deferred_credit"),
        ])
    }

    fn debts_add_up(&self) -> String {
        let place = self.id_in("COALESCE(e.value -> 'owed_on' ->> 'invoice', e.value -> 'owed_on' ->> 'next_invoice')");

        mismatch(&[
            &self.each(&format!("{place}, '', -{AMOUNT}"), "charges", "debts"),
            &format!(
                "SELECT id, '', outstanding FROM invoices WHERE merchant_id = ? AND is_open AND id NOT IN {AWAITED}"
            ),
            &self.each(&format!("r.id, '', {AMOUNT} + {TAX}"), "subscriptions", "unbilled"),
            &self.each(&format!("r.id, '', {AMOUNT}"), "subscriptions", "deferred_credit"),
        ])
    }

    fn lots_add_up(&self) -> String {
        mismatch(&[&book("balance"), RESERVED, &self.each(&format!("r.id, {CURRENCY}, {AMOUNT}"), "customers", "lots")])
    }

    /// paid − refunded − lost + goodwill = charged − given back − owed − unbilled + balance
    fn equation(&self) -> String {
        mismatch(&[
            "SELECT customer_id, currency, amount - refunded - lost FROM payments WHERE merchant_id = ? AND status = 'succeeded'",
            &self.each(&format!("r.id, {CURRENCY}, {AMOUNT}"), "customers", "goodwill"),
            "SELECT customer_id, currency, net_given_back + tax_given_back - net - tax FROM charges WHERE merchant_id = ?",
            &format!(
                "SELECT customer_id, currency, outstanding FROM invoices WHERE merchant_id = ? AND is_open AND id NOT IN {AWAITED}"
            ),
            &self.each(&format!("r.customer_id, {CURRENCY}, {AMOUNT} + {TAX}"), "subscriptions", "unbilled"),
            &book("balance"),
            RESERVED,
        ])
    }

    /// An id that a document holds as text, as the columns hold it.
    fn id_in(&self, text: &str) -> String {
        if self.is_postgres() { format!("CAST({text} AS UUID)") } else { format!("unhex({text}, '-')") }
    }
}
