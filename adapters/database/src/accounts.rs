//! Locks customers, and writes what is decided about them.

use async_trait::async_trait;
use prorata_domain::{
    StoreError,
    account::{Commit, Locator, Lock, LockedState, LockedStates, State, SubscriptionStore},
    credit::CreditEntry,
    id::{CustomerId, MerchantId, SubscriptionId},
    input::ExternalId,
    invoice::Series,
    seat::Seat,
};
use sea_orm::DatabaseTransaction;
use uuid::Uuid;

use crate::{
    Database, commit,
    loading::{Wanted, from_customers, listed, open_rows},
    sql::{Sql, broken, finish, row, sql},
};

impl Database {
    /// Locks the customers that these lead to, and reads them. `busy` is what to do about one that is locked.
    async fn lock_all(&self, wanted: &[Wanted], busy: &str) -> Result<(Vec<State>, DatabaseTransaction), StoreError> {
        let (transaction, mut states) = (self.begin().await?, Vec::new());
        let Some((_, kind)) = wanted.first() else { return Ok((states, transaction)) };
        let clause = format!("FOR UPDATE OF c {busy}");
        let locking = format!("SELECT w.place, c.id {} {}", from_customers(kind), self.on_postgres(&clause));
        let (mut asked, mut customers) = (Vec::new(), Vec::new());
        for row in listed(wanted, kind).then(sql!(locking)).rows(&transaction).await? {
            let each = wanted.get(row.get::<i32>(0)? as usize).ok_or_else(|| broken("a row was not asked for"))?;
            customers.push((each.0, Locator::Customer(CustomerId(row.get(1)?))));
            asked.push(each);
        }
        // A statement that waited for a lock still sees the time before it; the next one does not.
        for (each, rows) in asked.into_iter().zip(open_rows(&transaction, &customers).await?) {
            states.extend(self.state(&transaction, each, rows).await?);
        }
        Ok((states, transaction))
    }
}

/// `(?, ?)`. An empty list is `(NULL)`, which holds nothing.
fn list(ids: &[ExternalId]) -> Sql {
    if ids.is_empty() { sql!("(NULL)") } else { Sql::tuples(vec![ids.iter().map(|id| id.as_str().into()).collect()]) }
}

#[async_trait]
impl SubscriptionStore for Database {
    async fn load(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<State>, StoreError> {
        self.read_in_company(&(merchant, locator.clone())).await
    }

    async fn lock(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<LockedState>, StoreError> {
        let (mut states, transaction) = self.lock_all(&[(merchant, locator.clone())], "").await?;
        let held = Held::over(&states, merchant, transaction);
        Ok(states.pop().map(|state| (state, held)))
    }

    async fn lock_free(&self, merchant: MerchantId, customers: &[CustomerId]) -> Result<LockedStates, StoreError> {
        let wanted: Vec<_> = customers.iter().map(|id| (merchant, Locator::Customer(*id))).collect();
        let (states, transaction) = self.lock_all(&wanted, "SKIP LOCKED").await?;
        let held = Held::over(&states, merchant, transaction);
        Ok((states, held))
    }

    async fn existing(&self, merchant: MerchantId, ids: &[ExternalId]) -> Result<Vec<ExternalId>, StoreError> {
        let found = sql!("SELECT external_id FROM customers WHERE merchant_id = ? AND external_id IN", merchant.0)
            .then(list(ids));
        let rows = found.rows(&self.reader).await?;
        rows.iter().map(|row| ExternalId::parse("customer", &row.get::<String>(0)?).map_err(broken)).collect()
    }

    async fn insert(&self, commits: Vec<Commit>) -> Result<(), StoreError> {
        let transaction = self.begin().await?;
        commit::write(&transaction, &commits, &[]).await?;
        finish(transaction).await
    }
}

struct Held {
    transaction: DatabaseTransaction,
    merchant: MerchantId,
    read: Vec<Uuid>,
}

impl Held {
    fn over(states: &[State], merchant: MerchantId, transaction: DatabaseTransaction) -> Box<dyn Lock> {
        let mut read = Vec::new();
        for state in states {
            read.push(state.customer.id.0);
            read.extend(state.subscriptions.iter().map(|it| it.id.0));
            read.extend(state.changes.iter().map(|it| it.id.0));
            read.extend(state.invoices.iter().map(|it| it.id.0));
            read.extend(state.payments.iter().map(|it| it.id.0));
        }
        Box::new(Self { transaction, merchant, read })
    }
}

#[async_trait]
impl Lock for Held {
    async fn seats(&mut self, subscription: SubscriptionId, users: &[ExternalId]) -> Result<Vec<Seat>, StoreError> {
        // One probe for each user. Given a list, Postgres reads every seat of a subscription that it believes small.
        let probe = "SELECT (SELECT doc FROM seats WHERE merchant_id = ? AND subscription_id = ? AND user_id = asked.column1) AS doc FROM (VALUES";
        // The null keeps the list from being empty.
        let users = users.iter().map(|user| row![user.as_str()]).chain([row![None::<String>]]).collect();
        let probes = sql!(probe, self.merchant.0, subscription.0).then(Sql::tuples(users)).then(sql!(") asked"));
        sql!("WITH held AS MATERIALIZED (")
            .then(probes)
            .then(sql!(") SELECT doc FROM held WHERE doc IS NOT NULL"))
            .docs(&self.transaction)
            .await
    }

    async fn credit_entry(&mut self, customer: CustomerId, key: &str) -> Result<Option<CreditEntry>, StoreError> {
        let entry = sql!(
            "SELECT doc FROM credit_entries WHERE merchant_id = ? AND customer_id = ? AND idempotency_key = ?",
            self.merchant.0,
            customer.0,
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

    async fn commit(self: Box<Self>, commits: Vec<Commit>) -> Result<(), StoreError> {
        commit::write(&self.transaction, &commits, &self.read).await?;
        finish(self.transaction).await
    }
}
