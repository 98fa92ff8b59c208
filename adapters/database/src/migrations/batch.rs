//! Reads all that a merchant's customers have ever had, a few customers at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use prorata_domain::StoreError;
use prorata_domain::customer::Customer;
use prorata_domain::ledger::Transaction;
use prorata_domain::merchant::StoredMerchant;
use uuid::Uuid;

use crate::connection;
use crate::history;
use crate::sql::{Row, broken, sql};

/// All that these customers have ever had is in memory together.
const CUSTOMERS_TOGETHER: i64 = 100;

/// Their secrets play no part, and so stay sealed.
pub(super) async fn merchants(on: &connection::Transaction) -> Result<Vec<StoredMerchant>, StoreError> {
    let rows = sql!("SELECT doc, clock FROM merchants").rows_eventually(on).await?;

    rows.iter().map(|row| Ok(StoredMerchant { merchant: Arc::new(row.doc(0)?), clock: row.time(1)? })).collect()
}

/// The next customers after this id, if there are any, and the way to their records.
pub(super) async fn next_customers<'a>(
    on: &'a connection::Transaction,
    merchant: &StoredMerchant,
    after: Uuid,
) -> Result<Option<(Vec<Customer>, Batch<'a>)>, StoreError> {
    let merchant = merchant.merchant.id.0;
    let next = "SELECT doc FROM customers WHERE merchant_id = ? AND id > ? ORDER BY id LIMIT ?";
    let customers: Vec<Customer> = sql!(next, merchant, after, CUSTOMERS_TOGETHER).docs(on).await?;

    let batch = customers.last().map(|last| Batch { on, merchant, after, last: last.id.0 });
    Ok(batch.map(|batch| (customers, batch)))
}

/// What is being gathered for one customer.
pub(super) fn gathered_for<T>(all: &mut BTreeMap<Uuid, T>, customer: Uuid) -> Result<&mut T, StoreError> {
    all.get_mut(&customer).ok_or_else(|| broken(format!("customer {customer} is missing")))
}

/// The customers whose ids lie after one, up to and with another.
pub(super) struct Batch<'a> {
    pub(super) on: &'a connection::Transaction,
    merchant: Uuid,
    after: Uuid,
    pub(super) last: Uuid,
}

impl Batch<'_> {
    /// Their rows of a table, oldest first. `only` holds further conditions.
    pub(super) async fn rows(&self, columns: &str, table: &str, only: &str) -> Result<Vec<Row>, StoreError> {
        let theirs = "merchant_id = ? AND customer_id > ? AND customer_id <= ?";
        let select = format!("SELECT {columns} FROM {table} WHERE {theirs} {only} ORDER BY customer_id, id");

        sql!(select, self.merchant, self.after, self.last).rows_eventually(self.on).await
    }

    /// Each row has the table's name, the document and the customer's id.
    pub(super) async fn documents(&self, table: &str, only: &str) -> Result<Vec<Row>, StoreError> {
        self.rows(&format!("'{table}', doc, customer_id"), table, only).await
    }

    /// `only` holds conditions on a transaction's first entry `f`, which is the one that is indexed by customer.
    pub(super) async fn ledger(&self, only: &str) -> Result<Vec<Transaction>, StoreError> {
        let entries = format!(
            "SELECT e.id, c.doc, e.kind, e.reference, e.at, e.account, e.currency, e.amount
            FROM ledger_entries f JOIN ledger_entries e ON e.merchant_id = f.merchant_id AND e.id = f.id
            JOIN customers c ON c.merchant_id = f.merchant_id AND c.id = f.customer_id
            WHERE f.merchant_id = ? AND f.position = 0 AND f.customer_id > ? AND f.customer_id <= ? {only}
            ORDER BY e.id, e.position"
        );

        history::transactions(&sql!(entries, self.merchant, self.after, self.last).rows_eventually(self.on).await?)
    }
}
