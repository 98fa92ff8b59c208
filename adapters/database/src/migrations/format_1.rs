//! Gives every account of format 1 its charges and lots, a few customers at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use prorata_domain::StoreError;
use prorata_domain::account::State;
use prorata_domain::customer::Customer;
use prorata_domain::merchant::StoredMerchant;
use prorata_domain::upgrade::Format1;
use sea_orm::DatabaseTransaction;
use uuid::Uuid;

use crate::accounts::ids_in;
use crate::sql::{Row, broken, sql};
use crate::{commit, history, loading};

/// All that these customers have ever had is in memory together.
const CUSTOMERS_TOGETHER: i64 = 100;

pub(super) async fn upgrade(on: &DatabaseTransaction) -> Result<(), StoreError> {
    for id in sql!("SELECT id FROM merchants").rows_eventually(on).await? {
        let row = sql!("SELECT doc, clock FROM merchants WHERE id = ?", id.get::<Uuid>(0)?).row(on).await?;
        let row = row.ok_or_else(|| broken("a merchant is missing"))?;

        // The merchant's secrets play no part, so they stay sealed.
        let merchant = StoredMerchant { merchant: Arc::new(row.doc(0)?), clock: row.time(1)? };
        let mut after = Uuid::nil();

        while let Some(last) = upgrade_some(on, &merchant, after).await? {
            after = last;
        }
    }

    Ok(())
}

/// Upgrades the next customers after this id, and returns the id of the last of them.
async fn upgrade_some(
    on: &DatabaseTransaction,
    merchant: &StoredMerchant,
    after: Uuid,
) -> Result<Option<Uuid>, StoreError> {
    let next = "SELECT doc FROM customers WHERE merchant_id = ? AND id > ? ORDER BY id LIMIT ?";
    let customers: Vec<Customer> = sql!(next, merchant.merchant.id.0, after, CUSTOMERS_TOGETHER).docs(on).await?;
    let Some(last) = customers.last().map(|customer| customer.id.0) else { return Ok(None) };

    let account = |customer: Customer| (customer.id.0, Format1::new(State::new(merchant.clone(), customer)));
    let mut batch = Batch {
        on,
        merchant: merchant.merchant.id.0,
        after,
        last,
        accounts: customers.into_iter().map(account).collect(),
    };
    batch.read().await?;

    let mut read = Vec::new();
    let mut commits = Vec::new();

    for (id, account) in batch.accounts {
        read.extend(ids_in(&account.state));

        let upgraded = account.upgrade(Timestamp::now());
        commits.extend(upgraded.map_err(|error| broken(format!("customer {id} cannot be upgraded: {error}")))?);
    }

    commit::write(on, &commits, &read).await?;
    Ok(Some(last))
}

/// The customers whose ids lie after one, up to and with another.
struct Batch<'a> {
    on: &'a DatabaseTransaction,
    merchant: Uuid,
    after: Uuid,
    last: Uuid,
    accounts: BTreeMap<Uuid, Format1>,
}

impl Batch<'_> {
    async fn read(&mut self) -> Result<(), StoreError> {
        for table in ["subscriptions", "changes", "invoices", "payments"] {
            for row in self.documents(table, "").await? {
                loading::add(&mut self.account(row.get(2)?)?.state, &row)?;
            }
        }

        for row in self.documents("credit_notes", "").await? {
            self.account(row.get(2)?)?.credit_notes.push(row.doc(1)?);
        }
        for row in self.documents("credit_entries", "AND amount > 0").await? {
            self.account(row.get(2)?)?.credits.push(row.doc(1)?);
        }

        // Only a transaction's first entry is indexed by customer.
        let entries = "SELECT e.id, c.doc, e.kind, e.reference, e.at, e.account, e.currency, e.amount FROM ledger_entries f
            JOIN ledger_entries e ON e.merchant_id = f.merchant_id AND e.id = f.id
            JOIN customers c ON c.merchant_id = f.merchant_id AND c.id = f.customer_id
            WHERE f.merchant_id = ? AND f.position = 0 AND f.customer_id > ? AND f.customer_id <= ? ORDER BY e.id, e.position";
        let rows = sql!(entries, self.merchant, self.after, self.last).rows_eventually(self.on).await?;

        for transaction in history::transactions(&rows)? {
            self.account(transaction.customer.id.0)?.ledger.push(transaction);
        }

        Ok(())
    }

    /// Each row has the table's name, the document and the customer's id. They come oldest first.
    async fn documents(&self, table: &str, only: &str) -> Result<Vec<Row>, StoreError> {
        let theirs = "merchant_id = ? AND customer_id > ? AND customer_id <= ?";
        let select =
            format!("SELECT '{table}', doc, customer_id FROM {table} WHERE {theirs} {only} ORDER BY customer_id, id");

        sql!(select, self.merchant, self.after, self.last).rows_eventually(self.on).await
    }

    fn account(&mut self, customer: Uuid) -> Result<&mut Format1, StoreError> {
        self.accounts.get_mut(&customer).ok_or_else(|| broken(format!("customer {customer} is missing")))
    }
}
