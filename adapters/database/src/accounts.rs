//! Finds, locks and reads accounts. What is decided about them is written through `held`.

use std::collections::BTreeMap;

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::account::{Commit, Locator, Lock, LockedState, LockedStates, State, SubscriptionStore};
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::input::ExternalId;
use prorata_domain::usage::{Reading, UseQuery};
use uuid::Uuid;

use crate::commit::{self, Known};
use crate::connection::Transaction;
use crate::held::Held;
use crate::loading::{Purpose, Wanted, from_customers, listed, open_rows};
use crate::sql::{Sql, broken, row, sql};
use crate::{Database, names, usage};

/// What to do about a customer whom somebody else has locked.
#[derive(Clone, Copy)]
pub(crate) enum IfHeld {
    Wait,
    Skip,
}

impl Database {
    /// Locks the customers that these lead to, and reads each once, in the place of the first that does.
    pub(crate) async fn lock_all(
        &self,
        merchant: MerchantId,
        locators: &[Locator],
        if_held: IfHeld,
    ) -> Result<(Vec<Option<State>>, Box<Held>), StoreError> {
        let transaction = self.begin().await?;
        let wanted: Vec<_> = locators.iter().map(|locator| (merchant, locator.clone())).collect();

        let places = self.lock_customers(&transaction, &wanted, if_held).await?;
        let customers: Vec<_> = places.keys().map(|id| (merchant, Locator::Customer(*id))).collect();
        let mut states: Vec<_> = wanted.iter().map(|_| None).collect();

        // A statement that waited for a lock still sees the time before it; the next one does not.
        for (place, rows) in places.into_values().zip(open_rows(&transaction, &customers).await?) {
            let asked = wanted.get(place).ok_or_else(|| broken("a row was not asked for"))?;
            states[place] = self.state(&transaction, asked, rows, Purpose::Writing).await?;
        }

        let held = Held::over(states.iter().flatten(), merchant, transaction);
        Ok((states, Box::new(held)))
    }

    /// Each customer that is now locked, with the first place that has led to them.
    async fn lock_customers(
        &self,
        on: &Transaction,
        wanted: &[Wanted],
        if_held: IfHeld,
    ) -> Result<BTreeMap<CustomerId, usize>, StoreError> {
        let mut places = BTreeMap::new();
        let Some((_, kind)) = wanted.first() else { return Ok(places) };

        let clause = match if_held {
            IfHeld::Wait => "FOR UPDATE OF c",
            IfHeld::Skip => "FOR UPDATE OF c SKIP LOCKED",
        };
        let locking =
            format!("SELECT w.place, c.id {} {}", from_customers(self.dialect(), kind), self.on_postgres(clause));

        for row in listed(wanted, kind).then(sql!(locking)).rows(on).await? {
            let place = row.get::<i32>(0)? as usize;
            let first = places.entry(CustomerId(row.get(1)?)).or_insert(place);

            *first = place.min(*first);
        }

        Ok(places)
    }
}

#[async_trait]
impl SubscriptionStore for Database {
    async fn load(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<State>, StoreError> {
        self.read_shared(&(merchant, locator.clone())).await
    }

    async fn lock(&self, merchant: MerchantId, locator: &Locator) -> Result<Option<LockedState>, StoreError> {
        let (mut states, held) = self.lock_all(merchant, std::slice::from_ref(locator), IfHeld::Wait).await?;

        Ok(states.pop().flatten().map(|state| (state, held as Box<dyn Lock>)))
    }

    async fn lock_free(&self, merchant: MerchantId, customers: &[CustomerId]) -> Result<LockedStates, StoreError> {
        let locators: Vec<_> = customers.iter().copied().map(Locator::Customer).collect();
        let (states, held) = self.lock_all(merchant, &locators, IfHeld::Skip).await?;

        Ok((states.into_iter().flatten().collect(), held))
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
        commit::write(&transaction, &commits, &Known::default()).await?;
        names::write(&transaction, &commits, &[]).await?;
        transaction.commit().await
    }
}
