//! Locks customers, and writes what is decided about them.

use async_trait::async_trait;
use prorata_domain::{
    StoreError,
    account::{Commit, Locator, Lock, LockedState, LockedStates, State, SubscriptionStore},
    catalog::Coupon,
    credit::CreditEntry,
    id::{CustomerId, MerchantId, SubscriptionId},
    input::ExternalId,
    invoice::Series,
    seat::Seat,
    subscription::Redemptions,
    usage::{Reading, UseQuery},
};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter};
use uuid::Uuid;

use super::{erasure, names, numbers};
use crate::connection::Transaction;
use crate::{
    Database, commit,
    entities::{credit_entries, customer_names},
    loading::{Purpose, Wanted, from_customers, listed, open_rows},
    redemptions,
    sql::{Sql, answered, broken, from_doc, row, sql},
    usage,
};

impl Database {
    /// Locks the customers that these lead to, and reads them. `busy` is what to do about one that is locked.
    async fn lock_all(&self, wanted: &[Wanted], busy: &str) -> Result<(Vec<State>, Transaction), StoreError> {
        let transaction = self.begin().await?;
        let mut states = Vec::new();
        let Some((_, kind)) = wanted.first() else { return Ok((states, transaction)) };

        let clause = format!("FOR UPDATE OF c {busy}");
        let locking =
            format!("SELECT w.place, c.id {} {}", from_customers(self.dialect(), kind), self.on_postgres(&clause));
        let mut asked = Vec::new();
        let mut customers = Vec::new();
        for row in listed(wanted, kind).then(sql!(locking)).rows(&transaction).await? {
            let each = wanted.get(row.get::<i32>(0)? as usize).ok_or_else(|| broken("a row was not asked for"))?;
            customers.push((each.0, Locator::Customer(CustomerId(row.get(1)?))));
            asked.push(each);
        }

        // A statement that waited for a lock still sees the time before it; the next one does not.
        for (each, rows) in asked.into_iter().zip(open_rows(&transaction, &customers).await?) {
            states.extend(self.state(&transaction, each, rows, Purpose::Writing).await?);
        }

        Ok((states, transaction))
    }
}

#[async_trait]
impl SubscriptionStore for Database {
    async fn load(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<State>, StoreError> {
        self.read_shared(&(merchant, locator.clone())).await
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
        let found = self.customer_ids(merchant, ids).await?;

        Ok(found.into_iter().flatten().map(|(external, _)| external).collect())
    }

    async fn customer_ids(
        &self,
        merchant: MerchantId,
        ids: &[ExternalId],
    ) -> Result<Option<Vec<(ExternalId, CustomerId)>>, StoreError> {
        // One probe for each id. Given a list, Postgres reads all of a merchant's customers while it believes them few,
        // as it does all through a first import. The null keeps the list from being empty.
        let probe = "SELECT asked.column1, (SELECT id FROM customers WHERE merchant_id = ? AND external_id = asked.column1) FROM (VALUES";
        let asked = ids.iter().map(|id| row![id.as_str()]).chain([row![None::<String>]]).collect();
        let rows = sql!(probe, merchant.0).then(Sql::tuples(asked)).then(sql!(") asked")).rows(&self.reader).await?;

        let mut found = Vec::new();
        for row in rows {
            let Some(id) = row.get::<Option<Uuid>>(1)? else { continue };
            found.push((ExternalId::parse("customer", &row.get::<String>(0)?).map_err(broken)?, CustomerId(id)));
        }

        found.sort();
        found.dedup();
        Ok(Some(found))
    }

    async fn read_use(&self, query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
        usage::read(&self.reader, query).await
    }

    async fn insert(&self, commits: Vec<Commit>) -> Result<(), StoreError> {
        let transaction = self.begin().await?;
        commit::write(&transaction, &commits, &[]).await?;
        names::write(&transaction, &commits, &[]).await?;
        transaction.commit().await
    }
}

struct Held {
    transaction: Transaction,
    merchant: MerchantId,
    read: Vec<Uuid>,
    names: Vec<customer_names::Model>,
}

impl Held {
    fn over(states: &[State], merchant: MerchantId, transaction: Transaction) -> Box<dyn Lock> {
        let read = states.iter().flat_map(ids_in).collect();
        let names = states.iter().map(|state| names::row_of(merchant, &state.customer)).collect();

        Box::new(Self { transaction, merchant, read, names })
    }
}

/// The ids of a customer and of their records.
pub(crate) fn ids_in(state: &State) -> Vec<Uuid> {
    let mut ids = vec![state.customer.id.0];

    ids.extend(state.subscriptions.iter().map(|it| it.id.0));
    ids.extend(state.changes.iter().map(|it| it.id.0));
    ids.extend(state.invoices.iter().map(|it| it.id.0));
    ids.extend(state.payments.iter().map(|it| it.id.0));
    ids.extend(state.charges.iter().map(|it| it.id.0));

    ids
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
        use credit_entries::Column;

        let entry = credit_entries::Entity::find()
            .filter(Column::MerchantId.eq(self.merchant.0))
            .filter(Column::CustomerId.eq(customer.0))
            .filter(Column::IdempotencyKey.eq(key));
        let found = answered(self.transaction.get_database_backend(), entry.one(&self.transaction)).await?;

        found.map(|row| from_doc(&row.doc)).transpose()
    }

    async fn redemptions(&mut self, customer: CustomerId, coupon: &Coupon) -> Result<Redemptions, StoreError> {
        redemptions::count(&self.transaction, self.merchant, customer, coupon).await
    }

    async fn read_use(&mut self, query: &UseQuery) -> Result<Vec<Reading>, StoreError> {
        usage::read(&self.transaction, query).await
    }

    async fn erase(&mut self, customer: CustomerId) -> Result<(), StoreError> {
        erasure::erase(&self.transaction, self.merchant, customer).await
    }

    async fn take_numbers(&mut self, series: Series, count: i64) -> Result<i64, StoreError> {
        numbers::take(&self.transaction, self.merchant, series, count).await
    }

    async fn commit(self: Box<Self>, commits: Vec<Commit>) -> Result<(), StoreError> {
        names::write(&self.transaction, &commits, &self.names).await?;
        commit::write(&self.transaction, &commits, &self.read).await?;
        self.transaction.commit().await
    }
}
