//! The checks that hold the reports to the ledger, the charges and the subscriptions.

use super::Check;
use super::query::{book, mismatch};
use crate::Database;

/// Selects each customer's entries of these measures. `sign` is `-` or nothing.
fn entries(sign: &str, measures: &str) -> String {
    format!(
        "SELECT customer_id, currency, {sign}amount FROM report_entries WHERE merchant_id = ? AND measure IN ({measures})"
    )
}

impl Database {
    pub(super) fn checks_of_reports(&self) -> Vec<Check> {
        // A dispute that is written off has gone back, and is in no revenue of the ledger's.
        let billed = [entries("", "'billed', 'lost_in_disputes'"), entries("-", "'given_back'"), book("revenue")];

        vec![
            ("the revenue that is reported differs from the ledger", mismatch(&billed.each_ref().map(String::as_str))),
            ("the tax that is reported differs from the ledger", mismatch(&[&entries("", "'tax'"), &book("tax")])),
            ("the revenue that is recognized, on all days, differs from the charges", self.recognition_adds_up()),
            ("the movements of recurring revenue do not come to what the subscriptions bring", self.movements_add_up()),
            ("the totals of the reports differ from their entries", self.totals_add_up()),
        ]
    }

    /// Of an adopted period, only credit for unused time is recognized.
    fn recognition_adds_up(&self) -> String {
        let adopted = self.holds("doc", r#""billed":"elsewhere""#);
        let credited =
            self.each("r.customer_id, r.currency, -CAST(e.value -> 'net' ->> 'minor' AS BIGINT)", "charges", "takings");

        mismatch(&[
            &entries("-", "'recognized'"),
            &format!(
                "SELECT customer_id, currency, net - net_given_back FROM charges WHERE merchant_id = ? AND NOT {adopted}"
            ),
            &format!("{credited} AND r.net_given_back > 0 AND {adopted} AND e.value ->> 'way' = 'unused_time'"),
        ])
    }

    fn movements_add_up(&self) -> String {
        // Cutting it out of the text spares parsing. It follows the pools, and comes before the merchant's metadata.
        let cut_out = r#"NULLIF(split_part(split_part(doc, '],"monthly_revenue":', 2), ',', 1), '')"#;
        let revenue = if self.is_postgres() {
            format!("COALESCE({cut_out}, doc::json ->> 'monthly_revenue')")
        } else {
            "doc ->> 'monthly_revenue'".to_owned()
        };

        mismatch(&[
            &entries("-", "'new', 'expansion', 'contraction', 'churn', 'reactivation'"),
            &format!(
                "SELECT customer_id, SUBSTR(price, 1, 3), CAST({revenue} AS BIGINT)
                FROM subscriptions WHERE merchant_id = ? AND is_open"
            ),
        ])
    }

    fn totals_add_up(&self) -> String {
        let amount = "e.value -> 'subtotal' -> 'amount'";
        let unsummed = format!(
            "r.merchant_id, (e.value ->> 'measure') || ({amount} ->> 'currency'), CAST({amount} ->> 'minor' AS BIGINT)"
        );

        mismatch(&[
            "SELECT merchant_id, measure || currency, -amount FROM report_entries WHERE merchant_id = ?",
            "SELECT merchant_id, measure || currency, amount FROM report_totals WHERE merchant_id = ?",
            &self.each(&unsummed, "unsummed_entries", "entries"),
        ])
    }
}
