//! The part of the storage contract that keeps events of use. A store without that port passes.

use futures_util::future::try_join_all;
use jiff::{SignedDuration, Timestamp};
use prorata_conformance::catalogs;
use prorata_domain::access::Caller;
use prorata_domain::account::Locator;
use prorata_domain::catalog::Catalog;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::ExternalId;
use prorata_domain::merchant::NewMerchant;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::subscription::Purchase;
use prorata_domain::usage::{EventFilter, ReportedUse, UsageStore, UsageWatchEdit};
use prorata_domain::{Services, Stores};

use super::{Breach, require};

/// A merchant of its own, with one subscriber who has an alert.
struct Trial<'a> {
    store: &'a dyn UsageStore,
    services: &'a Services,
    caller: Caller,
    customer: ExternalId,
    subscription: SubscriptionId,
}

pub(super) async fn check(stores: &Stores, services: &Services) -> Result<(), Breach> {
    let Some(store) = stores.usage.as_deref() else { return Ok(()) };
    let trial = Trial::start(store, services).await?;

    trial.counts_each_id_once().await?;
    trial.lists_in_order().await?;
    trial.leases_new_use().await?;

    require(services.auditor.audit(&trial.caller).await?.is_empty(), "sound use passes the audit")
}

impl<'a> Trial<'a> {
    async fn start(store: &'a dyn UsageStore, services: &'a Services) -> Result<Self, Breach> {
        let new = NewMerchant { name: "Metered".to_owned(), ..NewMerchant::default() };
        let caller = Caller::of(services.merchants.create(new).await?.merchant.merchant.id);
        services.merchants.apply_catalog(&caller, Catalog::read(catalogs::USAGE.as_bytes())?).await?;

        let customer = ExternalId::parse("customer", "acme")?;
        services.customers.create(&caller, customer.clone(), Default::default()).await?;

        let paying = Paying { collection: Collection::External, ..Paying::default() };
        let purchase = Purchase { plan: "pro".to_owned(), paying, ..Purchase::default() };
        let started = services.subscriptions.start(&caller, &Locator::External(customer.clone()), &purchase).await?;

        let subscription = started.subscription()?.id;
        services.meters.watch(&caller, subscription, &UsageWatchEdit::default().alerts(vec![80])).await?;

        Ok(Self { store, services, caller, customer, subscription })
    }

    /// Returns how many of the events were new.
    async fn report(&self, events: &[(&str, &str, &str)]) -> Result<usize, Breach> {
        let event = |(id, meter, value): &(&str, &str, &str)| {
            ReportedUse::default().id(*id).customer(self.customer.as_str()).meter(*meter).value(*value)
        };
        let events: Vec<_> = events.iter().map(event).collect();

        Ok(self.services.meters.report(&self.caller, &events).await?.accepted)
    }

    async fn counts_each_id_once(&self) -> Result<(), Breach> {
        let batch = [("z", "calls", "2.5"), ("y", "storage", "9"), ("x", "users", "ann"), ("w", "users", "ann")];
        let accepted = try_join_all((0..4).map(|_| self.report(&batch))).await?;
        require(accepted.iter().sum::<usize>() == batch.len(), "of several calls with one id, exactly one counts it")?;

        let more = [batch[0], ("a", "calls", "4"), ("b", "storage", "3"), ("c", "users", "ann"), ("d", "users", "bob")];
        require(self.report(&more).await? == 4, "a known id leaves the rest of its batch to be stored")?;

        let meters = self.services.meters.so_far(&self.caller, self.subscription).await?;
        let used: Vec<_> = meters.iter().map(|meter| meter.used.to_string()).collect();

        require(used == ["6.5", "9", "2"], "a reading is what the events come to")
    }

    async fn lists_in_order(&self) -> Result<(), Breach> {
        let calls = EventFilter::default().customer(self.customer.clone()).meter("calls".to_owned());
        let page = self.services.meters.events(&self.caller, &calls).await?;

        require(page.events.iter().map(|event| &event.id).eq(["z", "a"]), "events are listed in the order of arrival")
    }

    async fn leases_new_use(&self) -> Result<(), Breach> {
        let soon = Timestamp::now() + SignedDuration::from_mins(1);
        let claim = || self.store.claim(soon, soon + SignedDuration::from_mins(1), 10);

        let claimed = claim().await?;
        require(claimed.len() == 1, "a watched customer with new use is claimed")?;
        require(claim().await?.is_empty(), "nobody else claims them during the lease")?;

        self.report(&[("meanwhile", "calls", "1")]).await?;
        self.store.release(claimed[0], soon).await?;
        let again = claim().await?;
        require(again.len() == 1, "use that arrives during a lease is not forgotten")?;

        self.store.release(again[0], soon).await?;
        let waiting = self.store.with_new_use(self.caller.merchant()).await?;

        require(waiting.is_empty(), "a customer who has been looked at is forgotten")
    }
}
