//! The contract of the storage ports.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{join_all, try_join_all};
use jiff::Timestamp;
use prorata::SystemClock;
use prorata_domain::access::{Caller, Role};
use prorata_domain::account::Locator;
use prorata_domain::calendar::{after, days};
use prorata_domain::catalog::{Catalog, Timing};
use prorata_domain::event::{DeliveryState, Notification, Notifier, NotifyError};
use prorata_domain::history::Filter;
use prorata_domain::idempotency::Ticket;
use prorata_domain::input::{ExternalId, WebUrl};
use prorata_domain::invoice::Series;
use prorata_domain::merchant::{Merchant, NewMerchant};
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::subscription::{Cancel, Purchase};
use prorata_domain::{Error, Ports, Refusal, Services, Settings, Stores};
use tokio::time::timeout;

use super::{BRIEF, Breach, price_migrations, redemptions, require, snapshots, usage};
use crate::catalogs;

const RIVALS: usize = 8;

struct Silent;

#[async_trait::async_trait]
impl Notifier for Silent {
    async fn deliver(&self, _: &Notification) -> Result<(), NotifyError> {
        Ok(())
    }
}

struct Trial {
    stores: Stores,
    services: Services,
    caller: Caller,
    customer: Locator,
}

pub(super) fn services_on(stores: &Stores) -> Result<Services, Breach> {
    let ports = Ports {
        stores: stores.clone(),
        providers: Vec::new(),
        webhooks: Arc::new(Silent),
        mail: Arc::new(Silent),
        clock: Arc::new(SystemClock),
    };

    Ok(Services::new(ports, Settings::new(WebUrl::parse("url", "https://billing.example")?)))
}

/// Writes a merchant and a subscribed customer to empty stores, and tries every port on them.
pub async fn stores(stores: Stores) -> Result<(), Breach> {
    let services = services_on(&stores)?;
    let merchant = services
        .merchants
        .create(NewMerchant { name: "Contract".to_owned(), ..NewMerchant::default() })
        .await?
        .merchant
        .merchant;
    let (caller, id) = (Caller::of(merchant.id), ExternalId::parse("customer", "acme")?);
    services.merchants.apply_catalog(&caller, Catalog::read(catalogs::SEATS.as_bytes())?).await?;
    services.endpoints.add(&caller, WebUrl::parse("url", "https://shop.example/events")?, Vec::new()).await?;
    services.customers.create(&caller, id.clone(), Default::default()).await?;
    let again = services.customers.create(&caller, id.clone(), Default::default()).await;
    require(matches!(again, Err(Error::Refused(Refusal::CustomerExists))), "a taken external id is a duplicate")?;
    let trial = Trial { stores, services, caller, customer: Locator::External(id) };
    trial.accounts().await?;
    trial.merchants_and_keys().await?;
    trial.idempotency().await?;
    trial.background_work().await?;
    trial.many_accounts().await?;
    trial.charges().await?;
    redemptions::check(&trial.stores, &trial.services).await?;
    price_migrations::check(&trial.stores, &trial.services, &trial.caller).await?;
    snapshots::check(&trial.stores, &trial.services, &trial.caller).await?;
    usage::check(&trial.stores, &trial.services).await?;
    require(trial.services.auditor.audit(&trial.caller).await?.is_empty(), "sound books pass the audit")
}

impl Trial {
    async fn accounts(&self) -> Result<(), Breach> {
        let (store, merchant) = (&self.stores.subscriptions, self.caller.merchant());
        let (_, mut lock) = store.lock(merchant, &self.customer).await?.ok_or("a stored customer can be locked")?;
        require(lock.take_numbers(Series::Invoice, 5).await? == 5, "numbers start at one")?;
        require(store.load(merchant, &self.customer).await?.is_some(), "loading does not wait for a lock")?;
        let mut rival = store.lock(merchant, &self.customer);
        require(timeout(BRIEF, &mut rival).await.is_err(), "a second lock waits for the first")?;
        drop(lock);
        drop(rival.await?);
        let purchase = Purchase {
            plan: "team".to_owned(),
            paying: Paying { collection: Collection::External, ..Paying::default() },
            ..Purchase::default()
        };
        let subscription =
            self.services.subscriptions.start(&self.caller, &self.customer, &purchase).await?.subscription()?.id;
        let invoices = self.services.history.invoices(&self.caller, Filter::default()).await?.records;
        require(invoices.iter().map(|invoice| invoice.sequence).eq([1]), "dropping a lock gives its numbers back")?;
        let stranger = self
            .services
            .merchants
            .create(NewMerchant { name: "Other".to_owned(), ..NewMerchant::default() })
            .await?
            .merchant
            .merchant
            .id;
        for locator in [self.customer.clone(), Locator::Subscription(subscription), Locator::Invoice(invoices[0].id)] {
            require(store.load(merchant, &locator).await?.is_some(), "an account is found by any of its records")?;
            require(store.load(stranger, &locator).await?.is_none(), "nothing is found through another merchant")?;
        }
        let paged = self.services.history.events(&self.caller, Filter { limit: Some(2), ..Filter::default() }).await?;
        let rest = self
            .services
            .history
            .events(&self.caller, Filter { cursor: paged.next, ..Filter::default() })
            .await?
            .records;
        let sequences: Vec<_> = paged.records.iter().chain(&rest).map(|event| event.sequence).collect();
        require(
            sequences.iter().rev().copied().eq(1..=sequences.len() as i64),
            "pages run newest first, and neither skip nor repeat",
        )
    }

    async fn many_accounts(&self) -> Result<(), Breach> {
        let (store, merchant) = (&self.stores.subscriptions, self.caller.merchant());
        let names = (0..70).map(|number| ExternalId::parse("customer", &format!("c{number}")));
        let names = names.collect::<Result<Vec<_>, _>>()?;
        for name in names.iter().step_by(2) {
            self.services.customers.create(&self.caller, name.clone(), Default::default()).await?;
        }
        let load = async |name: &ExternalId| store.load(merchant, &Locator::External(name.clone())).await;
        // Callers that hang up at every stage, among those that wait.
        let hang_up = join_all((0..20).map(|wait| timeout(Duration::from_micros(wait * 100), load(&names[0]))));
        let (_, loaded) = tokio::join!(hang_up, try_join_all(names.iter().map(&load)));
        let customers: Vec<_> = loaded?.into_iter().map(|state| state.map(|state| state.customer)).collect();
        let found = customers.iter().map(|customer| customer.as_ref().map(|customer| &customer.external_id));
        let stored = names.iter().enumerate().map(|(place, name)| (place % 2 == 0).then_some(name));
        require(found.eq(stored), "of many loads at once, each gets its own account")?;

        let listed = store.customer_ids(merchant, &names).await?.map(BTreeSet::from_iter);
        let loaded = customers.iter().flatten().map(|customer| (customer.external_id.clone(), customer.id));
        require(
            listed.is_none_or(|listed| listed == loaded.collect()),
            "the ids that are customers are listed, each with our own",
        )?;

        let ids: Vec<_> = customers.iter().flatten().map(|customer| customer.id).take(3).collect();
        let (states, lock) = store.lock_free(merchant, &ids).await?;
        require(states.len() == 3, "customers that nobody holds are locked together")?;
        let last = Locator::Customer(ids[2]);
        let mut rival = store.lock(merchant, &last);
        require(timeout(BRIEF, &mut rival).await.is_err(), "each of those is held")?;
        drop(lock);
        Ok(rival.await.map(drop)?)
    }

    async fn charges(&self) -> Result<(), Breach> {
        let (store, merchant) = (&self.stores.subscriptions, self.caller.merchant());
        let load = async || store.load(merchant, &self.customer).await?.ok_or(Breach::from("a customer is found"));

        let running = load().await?;
        require(running.charges.len() == 1, "the charge for a running period is loaded")?;

        let at_once = Cancel { timing: Some(Timing::Immediately), ..Cancel::default() };
        self.services.subscriptions.cancel(&self.caller, running.subscriptions[0].id, &at_once).await?;
        require(load().await?.charges.is_empty(), "a charge that is paid and has run out is not loaded")?;

        let payments = self.services.history.payments(&self.caller, Filter::default()).await?.records;
        let paid_for = self.stores.history.charges_paid_by(merchant, &payments).await?;
        require(paid_for.len() == 1, "a charge is found by the payment that paid it")?;

        self.services.payments.refund(&self.caller, payments[0].id, None, None).await?;
        let notes = self.services.history.credit_notes(&self.caller, Filter::default()).await?.records;
        require(notes.len() == 1, "a lock on a payment brings the charges that it paid")
    }

    async fn merchants_and_keys(&self) -> Result<(), Breach> {
        let mut next = Merchant::clone(&self.services.merchants.get(self.caller.merchant()).await?.merchant);
        next.revision += 1;
        let replaced = try_join_all((0..RIVALS).map(|_| self.stores.merchants.replace(&next))).await?;
        require(replaced.iter().filter(|won| **won).count() == 1, "one revision is replaced once")?;
        let key = self.services.access.create_key(Some(&next), Role::Secret).await?.key;
        require(self.stores.keys.find(&key.hash).await? == Some(key.clone()), "a key is found by its hash")?;
        let revoked = try_join_all((0..RIVALS).map(|_| self.stores.keys.revoke(key.merchant, key.id))).await?;
        require(
            revoked.iter().filter(|won| **won).count() == 1 && self.stores.keys.find(&key.hash).await?.is_none(),
            "a key is revoked once, and then gone",
        )
    }

    async fn idempotency(&self) -> Result<(), Breach> {
        let (store, now) = (&self.stores.idempotency, Timestamp::now());
        let ticket = Ticket::new(Some(self.caller.merchant()), "caller", "route", "key", &[])?;
        let take = |at| store.take(&ticket, at, after(at, days(1)));
        let taken = join_all((0..RIVALS).map(|_| take(now))).await;
        require(
            taken.iter().filter(|earlier| matches!(earlier, Ok(None))).count() == 1,
            "of several callers, one takes an idempotency key",
        )?;
        require(take(after(now, days(2))).await?.is_none(), "a key whose lease has ended is taken again")?;
        store.finish(&ticket, Some(b"reply".to_vec())).await?;
        require(
            take(after(now, days(4))).await?.and_then(|earlier| earlier.reply) == Some(b"reply".to_vec()),
            "a stored reply is given again",
        )
    }

    async fn background_work(&self) -> Result<(), Breach> {
        let (now, later) = (after(Timestamp::now(), days(40)), after(Timestamp::now(), days(41)));
        require(
            self.stores.jobs.claim(Timestamp::now(), later, 10).await?.is_empty(),
            "a job is not handed out early",
        )?;
        let claimed = try_join_all((0..RIVALS).map(|_| self.stores.jobs.claim(now, later, 10))).await?.concat();
        require(claimed.len() == 1, "a due job is leased to one caller")?;
        self.stores.jobs.fail(&claimed[0], "broken", None).await?;
        require(
            self.stores.jobs.claim(later, later, 10).await?.is_empty()
                && self.stores.jobs.revive(self.caller.merchant()).await? == 1,
            "a parked job waits to be revived",
        )?;
        for sequence in 1..=2 {
            let mut leased =
                try_join_all((0..RIVALS).map(|_| self.stores.deliveries.claim(None, now, later, 10))).await?.concat();
            require(
                leased.iter().map(|(delivery, _)| delivery.sequence).eq([sequence]),
                "only the first delivery of a queue is leased, and to one caller",
            )?;
            leased[0].0.state = DeliveryState::Delivered;
            self.stores.deliveries.save(&leased[0].0).await?;
        }
        Ok(())
    }
}
