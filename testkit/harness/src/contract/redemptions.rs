//! The part of the storage contract on which a coupon's limits rest.

use prorata_domain::access::Caller;
use prorata_domain::account::{Locator, Lock};
use prorata_domain::catalog::{Catalog, Coupon};
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::ExternalId;
use prorata_domain::merchant::NewMerchant;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::subscription::{Cancel, Purchase, Redemptions};
use prorata_domain::{Services, Stores};
use tokio::time::timeout;

use super::{BRIEF, Breach, require};

const CATALOG: &str = r#"
    plans = [
        { key = "free", prices = [{ currency = "USD", interval = "month", base = 0 }] },
        { key = "paid", rank = 1, prices = [{ currency = "USD", interval = "month", base = 50 }] },
    ]
    coupons = [{ code = "Few", percent_off = 20, max_redemptions = 3 }]
"#;

/// A merchant of its own, with one coupon.
struct Trial<'a> {
    stores: &'a Stores,
    services: &'a Services,
    caller: Caller,
    coupon: Coupon,
}

pub(super) async fn check(stores: &Stores, services: &Services) -> Result<(), Breach> {
    let trial = Trial::start(stores, services).await?;
    let ann = trial.customer("ann").await?;
    let bob = trial.customer("bob").await?;
    let cat = trial.customer("cat").await?;

    trial.subscribe(&ann, "paid", Some("FEW"), Collection::External).await?;
    trial.subscribe(&bob, "free", None, Collection::External).await?;
    trial.expect(&ann, Redemptions::new(1, 1, true), "a redemption counts for its coupon and its customer").await?;
    trial.expect(&bob, Redemptions::new(1, 0, false), "a customer on a free plan is still a new one").await?;

    let unpaid = trial.subscribe(&cat, "paid", Some("FEW"), Collection::Invoice).await?;
    trial.expect(&cat, Redemptions::new(2, 1, false), "a subscription that is yet to be paid holds a place").await?;

    services.subscriptions.cancel(&trial.caller, unpaid, &Cancel::default()).await?;
    trial.expect(&cat, Redemptions::new(1, 0, false), "a subscription that never starts frees its place").await?;

    let (_, lock) = trial.count_for(&bob).await?;
    let mut rival = Box::pin(trial.count_for(&cat));
    require(timeout(BRIEF, &mut rival).await.is_err(), "one caller at a time learns the count of a limited coupon")?;
    drop(lock);

    rival.await.map(drop)
}

impl<'a> Trial<'a> {
    async fn start(stores: &'a Stores, services: &'a Services) -> Result<Self, Breach> {
        let new = NewMerchant { name: "Coupons".to_owned(), ..NewMerchant::default() };
        let created = services.merchants.create(new).await?;
        let caller = Caller::of(created.merchant.merchant.id);

        let catalog = Catalog::read(CATALOG.as_bytes())?;
        let coupon = catalog.coupons[0].clone();
        services.merchants.apply_catalog(&caller, catalog).await?;

        Ok(Self { stores, services, caller, coupon })
    }

    async fn customer(&self, name: &str) -> Result<Locator, Breach> {
        let id = ExternalId::parse("customer", name)?;
        self.services.customers.create(&self.caller, id.clone(), Default::default()).await?;

        Ok(Locator::External(id))
    }

    async fn subscribe(
        &self,
        customer: &Locator,
        plan: &str,
        coupon: Option<&str>,
        collection: Collection,
    ) -> Result<SubscriptionId, Breach> {
        let purchase = Purchase {
            plan: plan.to_owned(),
            coupon: coupon.map(str::to_owned),
            paying: Paying { collection, ..Paying::default() },
            ..Purchase::default()
        };
        let started = self.services.subscriptions.start(&self.caller, customer, &purchase).await?;

        Ok(started.subscription()?.id)
    }

    /// The coupon's redemptions as a purchase by this customer would see them, and the lock that they were read under.
    async fn count_for(&self, customer: &Locator) -> Result<(Redemptions, Box<dyn Lock>), Breach> {
        let locked = self.stores.subscriptions.lock(self.caller.merchant(), customer).await?;
        let (state, mut lock) = locked.ok_or("a stored customer can be locked")?;
        let counted = lock.redemptions(state.customer.id, &self.coupon).await?;

        Ok((counted, lock))
    }

    async fn expect(&self, customer: &Locator, expected: Redemptions, rule: &str) -> Result<(), Breach> {
        let (counted, _) = self.count_for(customer).await?;

        require(counted == expected, rule)
    }
}
