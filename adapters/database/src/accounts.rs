//! Loads an account in one statement, and locks its customer.

use async_trait::async_trait;
use prorata_domain::{
    StoreError,
    account::{Commit, Locator, Lock, LockedState, State, SubscriptionStore},
    credit::CreditEntry,
    id::{CustomerId, MerchantId, SubscriptionId},
    input::ExternalId,
    invoice::Series,
    seat::Seat,
};
use sea_orm::{ConnectionTrait, DatabaseTransaction};

use crate::{
    Database, commit,
    sql::{Row, Sql, broken, failure, sql},
};

const TABLES: [&str; 4] = ["subscriptions", "changes", "invoices", "payments"];

/// The table and id of the record that a locator names, unless it names a customer.
fn record(locator: &Locator) -> Option<(&'static str, uuid::Uuid)> {
    match locator {
        Locator::External(_) | Locator::Customer(_) => None,
        Locator::Subscription(id) => Some(("subscriptions", id.0)),
        Locator::Change(id) => Some(("changes", id.0)),
        Locator::Invoice(id) => Some(("invoices", id.0)),
        Locator::Payment(id) => Some(("payments", id.0)),
    }
}

fn customer_at(columns: &str, merchant: MerchantId, locator: &Locator) -> Sql {
    let which = match (locator, record(locator)) {
        (_, Some((table, id))) => {
            sql!(format!("id = (SELECT customer_id FROM {table} WHERE merchant_id = ? AND id = ?)"), merchant.0, id)
        }
        (Locator::External(id), _) => sql!("external_id = ?", id.as_str()),
        (Locator::Customer(id), _) => sql!("id = ?", id.0),
        _ => sql!("FALSE"),
    };
    sql!(format!("SELECT {columns} FROM customers WHERE merchant_id = ? AND"), merchant.0).then(which)
}

impl Database {
    async fn state(
        &self,
        on: &impl ConnectionTrait,
        merchant: MerchantId,
        customer: &Locator,
        asked: &Locator,
    ) -> Result<Option<State>, StoreError> {
        let open = TABLES.map(|table| {
            format!("UNION ALL SELECT '{table}', r.doc, 0, 0 FROM c JOIN {table} r ON r.merchant_id = c.merchant_id AND r.customer_id = c.id AND r.is_open")
        });
        let head = ") SELECT 'customers', c.doc, m.revision, m.clock FROM c JOIN merchants m ON m.id = c.merchant_id";
        let rows = sql!("WITH c AS (")
            .then(customer_at("merchant_id, id, doc", merchant, customer))
            .then(sql!(format!("{head} {}", open.join(" "))));
        let rows = rows.rows(on).await?;
        let Some(head) = rows.iter().find(|row| row.get::<String>(0).is_ok_and(|table| table == "customers")) else {
            return Ok(None);
        };
        let mut state = State::new(self.merchant_at(on, merchant, head.get(2)?, head.time(3)?).await?, head.doc(1)?);
        rows.iter().try_for_each(|row| add(&mut state, row))?;
        while let Some((table, id)) = state.lacks(asked).as_ref().and_then(record) {
            let row =
                sql!(format!("SELECT '{table}', doc FROM {table} WHERE merchant_id = ? AND id = ?"), merchant.0, id)
                    .row(on)
                    .await?;
            add(&mut state, &row.ok_or_else(|| broken(format!("{id} is missing from {table}")))?)?;
        }
        Ok(Some(state))
    }
}

/// `(?, ?)`. An empty list is `(NULL)`, which holds nothing.
fn list(ids: &[ExternalId]) -> Sql {
    if ids.is_empty() { sql!("(NULL)") } else { Sql::tuples(vec![ids.iter().map(|id| id.as_str().into()).collect()]) }
}

fn add(state: &mut State, row: &Row) -> Result<(), StoreError> {
    match row.get::<String>(0)?.as_str() {
        "subscriptions" => state.subscriptions.push(row.doc(1)?),
        "changes" => state.changes.push(row.doc(1)?),
        "invoices" => state.invoices.push(row.doc(1)?),
        "payments" => state.payments.push(row.doc(1)?),
        _ => {}
    }
    Ok(())
}

#[async_trait]
impl SubscriptionStore for Database {
    async fn load(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<State>, StoreError> {
        self.state(&self.reader, merchant, locator, locator).await
    }

    async fn lock(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<LockedState>, StoreError> {
        let transaction = self.begin().await?;
        let locking = customer_at("id", merchant, locator).then(sql!(self.on_postgres("FOR UPDATE")));
        let Some(row) = locking.row(&transaction).await? else { return Ok(None) };
        // A statement that waited for the lock still sees the time before it; the next one does not.
        let customer = CustomerId(row.get(0)?);
        let state = self.state(&transaction, merchant, &Locator::Customer(customer), locator).await?;
        Ok(state.map(|state| (state, Box::new(Held { transaction, merchant, customer }) as Box<dyn Lock>)))
    }

    async fn existing(&self, merchant: MerchantId, ids: &[ExternalId]) -> Result<Vec<ExternalId>, StoreError> {
        let found = sql!("SELECT external_id FROM customers WHERE merchant_id = ? AND external_id IN", merchant.0)
            .then(list(ids));
        let rows = found.rows(&self.reader).await?;
        rows.iter().map(|row| ExternalId::parse("customer", &row.get::<String>(0)?).map_err(broken)).collect()
    }

    async fn insert(&self, commits: Vec<Commit>) -> Result<(), StoreError> {
        let transaction = self.begin().await?;
        commit::write(&transaction, &commits).await?;
        transaction.commit().await.map_err(failure)
    }
}

struct Held {
    transaction: DatabaseTransaction,
    merchant: MerchantId,
    customer: CustomerId,
}

#[async_trait]
impl Lock for Held {
    async fn seats(&mut self, subscription: SubscriptionId, users: &[ExternalId]) -> Result<Vec<Seat>, StoreError> {
        let held = sql!(
            "SELECT doc FROM seats WHERE merchant_id = ? AND subscription_id = ? AND user_id IN",
            self.merchant.0,
            subscription.0
        );
        held.then(list(users)).docs(&self.transaction).await
    }

    async fn credit_entry(&mut self, key: &str) -> Result<Option<CreditEntry>, StoreError> {
        let entry = sql!(
            "SELECT doc FROM credit_entries WHERE merchant_id = ? AND customer_id = ? AND idempotency_key = ?",
            self.merchant.0,
            self.customer.0,
            key
        );
        Ok(entry.docs(&self.transaction).await?.pop())
    }

    async fn take_numbers(&mut self, series: Series, count: i64) -> Result<i64, StoreError> {
        let take = "INSERT INTO counters VALUES (?, ?, ?) ON CONFLICT (merchant_id, series) DO UPDATE SET last = counters.last + excluded.last RETURNING last";
        sql!(take, self.merchant.0, <&str>::from(series), count)
            .row(&self.transaction)
            .await?
            .ok_or_else(|| broken("no number was taken"))?
            .get(0)
    }

    async fn commit(self: Box<Self>, commit: Commit) -> Result<(), StoreError> {
        commit::write(&self.transaction, &[commit]).await?;
        self.transaction.commit().await.map_err(failure)
    }
}
