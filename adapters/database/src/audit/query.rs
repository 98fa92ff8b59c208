//! The pieces that checks are written with.

use crate::Database;

/// The amount of an element `e` that has one, and its currency.
pub(super) const AMOUNT: &str = "CAST(e.value -> 'amount' ->> 'minor' AS BIGINT)";
pub(super) const CURRENCY: &str = "e.value -> 'amount' ->> 'currency'";

/// The tables whose documents have no key that a user has chosen, so that a list's name stands in them only once.
const WITHOUT_USERS_KEYS: [&str; 2] = ["charges", "invoices"];

/// `WITH parts`: the rows of all these queries, under these names. Citus would lose the names of a bare union.
pub(super) fn with_parts(columns: &str, parts: &[&str]) -> String {
    format!("WITH parts ({columns}) AS (SELECT * FROM ({}) every_part)", parts.join(" UNION ALL "))
}

/// Selects the ids whose amounts, over all of `parts`, do not cancel out. Each part selects an
/// id, a unit such as the currency, and an amount.
pub(super) fn mismatch(parts: &[&str]) -> String {
    with_parts("id, unit, amount", parts) + " SELECT id FROM parts GROUP BY id, unit HAVING SUM(amount) <> 0"
}

/// Selects the customer, the currency and the amount of each entry in one of the ledger's accounts.
pub(super) fn book(account: &str) -> String {
    format!("SELECT customer_id, currency, amount FROM ledger_entries WHERE merchant_id = ? AND account = '{account}'")
}

impl Database {
    /// Selects `columns` for each element `e` of a list of objects in the documents `r` of `table`. A dot leads into an
    /// object.
    ///
    /// Most such lists are empty, and parsing is most of an audit's work. So a document is parsed only if its text, which
    /// is stored without spaces, has the start of a list of that name.
    pub(super) fn each(&self, columns: &str, table: &str, list: &str) -> String {
        let name = list.rsplit('.').next().unwrap_or(list);
        let start = format!(r#""{name}":[{{"#);

        let elements = if !self.is_postgres() {
            format!("json_each(r.doc, '$.{list}')")
        } else if WITHOUT_USERS_KEYS.contains(&table) && name == list {
            // The document from that key on is less to parse.
            format!("json_array_elements(CAST('{{{start}' || split_part(r.doc, '{start}', 2) AS JSON) -> '{list}')")
        } else {
            format!("json_array_elements(r.doc::json -> '{}')", list.replace('.', "' -> '"))
        };

        format!(
            "SELECT {columns} FROM {table} r, {elements} e WHERE r.merchant_id = ? AND {}",
            self.holds("r.doc", &start)
        )
    }

    /// The condition that a column has this text in it. It is several times quicker than `LIKE`.
    pub(super) fn holds(&self, column: &str, text: &str) -> String {
        if self.is_postgres() {
            // `strpos` is slower, since it counts the characters before the text. Something always follows the text.
            format!("split_part({column}, '{text}', 2) <> ''")
        } else {
            format!("instr({column}, '{text}') > 0")
        }
    }
}
