//! Finds out which of a batch's customers are there already.

use std::collections::HashMap;

use crate::model::import::{CustomerRows, Place};
use crate::model::{Caller, Customer};
use crate::port::{Filter, Locator};
use crate::service::customers::Customers;
use crate::value::{CustomerId, ExternalId, Invalid, Result};
use crate::workflow::import::identity::{self, Alias, KnownIds};

pub(super) enum Identity {
    Stored(CustomerId),
    New,
    /// They may be somebody who is stored under another id.
    Doubtful(Place, Invalid),
}

pub(super) struct Identifier<'a> {
    customers: &'a Customers,
    caller: &'a Caller,
    /// It is read when it is first needed, which is before anything is written.
    known_ids: Option<KnownIds>,
}

impl<'a> Identifier<'a> {
    pub(super) fn new(customers: &'a Customers, caller: &'a Caller) -> Self {
        Self { customers, caller, known_ids: None }
    }

    pub(super) fn without_aliases(customers: &'a Customers, caller: &'a Caller) -> Self {
        Self { customers, caller, known_ids: Some(KnownIds::default()) }
    }

    /// One identity for each customer of the batch. While writing, whoever is stored under a customer's other id may
    /// have come from these very rows, so that is only a doubt in the check.
    pub(super) async fn identify(&mut self, batch: &[CustomerRows], is_checking: bool) -> Result<Vec<Identity>> {
        let other_id = |rows| identity::other_id(rows).filter(|_| is_checking);
        let own_ids = batch.iter().map(|rows| rows.customer.clone());
        let ids: Vec<_> = own_ids.chain(batch.iter().filter_map(other_id).map(|(_, id)| id)).collect();

        let stored = self.stored_among(&ids).await?;

        let mut identities = Vec::new();
        for rows in batch {
            identities.push(match (stored.get(&rows.customer), other_id(rows)) {
                (Some(id), _) => Identity::Stored(*id),
                (None, Some((place, other))) if stored.contains_key(&other) => {
                    Identity::Doubtful(place, identity::listed_twice(other.as_str()))
                }
                (None, _) => self.by_alias(rows).await?,
            });
        }

        Ok(identities)
    }

    async fn stored_among(&self, ids: &[ExternalId]) -> Result<HashMap<ExternalId, CustomerId>> {
        let store = &self.customers.upkeep.accounts.store;
        let merchant = self.caller.merchant();
        if let Some(listed) = store.customer_ids(merchant, ids).await? {
            return Ok(listed.into_iter().collect());
        }

        let mut stored = HashMap::new();
        for id in store.existing(merchant, ids).await? {
            let state = store.load(merchant, &Locator::External(id.clone())).await?;
            stored.extend(state.map(|state| (id, state.customer.id)));
        }

        Ok(stored)
    }

    /// A new subscriber's id at their provider, if a stored customer has it too.
    pub(super) async fn shared_payer(&mut self, rows: &CustomerRows) -> Result<Option<(Place, ExternalId)>> {
        let Some((place, id)) = identity::other_id(rows) else { return Ok(None) };
        let is_shared = !self.holders_of(Alias::AtProvider(id.as_str())).await?.is_empty();

        Ok(is_shared.then_some((place, id)))
    }

    async fn by_alias(&mut self, rows: &CustomerRows) -> Result<Identity> {
        let Some(alias) = Alias::of_id(&rows.customer) else { return Ok(Identity::New) };

        Ok(match alias.choose(&self.holders_of(alias).await?) {
            Ok(meant) => meant.map_or(Identity::New, Identity::Stored),
            Err(invalid) => Identity::Doubtful(rows.place(), invalid),
        })
    }

    /// Two are enough to know that there are several.
    async fn holders_of(&mut self, alias: Alias<'_>) -> Result<Vec<Customer>> {
        let known_ids = match self.known_ids.take() {
            Some(known_ids) => known_ids,
            None => self.read_known_ids().await?,
        };
        let candidates: Vec<_> = self.known_ids.insert(known_ids).candidates(alias).take(2).collect();

        let mut holders: Vec<Customer> = Vec::new();
        for id in candidates {
            holders.push(self.customers.upkeep.accounts.read(self.caller, &Locator::Customer(id)).await?.customer);
        }
        holders.retain(|holder| Alias::all_of(holder).any(|its| its == alias));

        Ok(holders)
    }

    async fn read_known_ids(&self) -> Result<KnownIds> {
        let history = &self.customers.merchants.history;
        let mut known_ids = KnownIds::default();
        let mut cursor = None;

        loop {
            let filter = Filter { cursor, limit: Some(history.max_page_size), ..Filter::default() };
            let page = history.customers(self.caller, filter).await?;
            page.records.iter().for_each(|customer| known_ids.add(customer));

            cursor = page.next;
            if cursor.is_none() {
                return Ok(known_ids.sorted());
            }
        }
    }
}
