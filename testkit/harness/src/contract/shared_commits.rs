//! The contract of the store of shared commits.

use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::try_join_all;
use prorata_domain::access::Caller;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::catalog::Catalog;
use prorata_domain::change::ChangeRequest;
use prorata_domain::history::Filter;
use prorata_domain::id::MerchantId;
use prorata_domain::input::ExternalId;
use prorata_domain::merchant::NewMerchant;
use prorata_domain::payment::{Collection, Paying};
use prorata_domain::port::{SharedCommitStore, SharedStates, Turn};
use prorata_domain::quote::Target;
use prorata_domain::subscription::Purchase;
use prorata_domain::{Services, StoreError, Stores};
use tokio::time::timeout;

use super::stores::services_on;
use super::{BRIEF, Breach, require};
use crate::catalogs;

const CUSTOMERS: i64 = 8;

/// Keeps each turn waiting, so that changes gather however idle the store is.
struct Busy(Arc<dyn SharedCommitStore>);

#[async_trait]
impl SharedCommitStore for Busy {
    async fn await_turn(&self) -> Turn {
        tokio::time::sleep(BRIEF).await;
        self.0.await_turn().await
    }

    async fn lock_each(&self, merchant: MerchantId, locators: &[Locator]) -> Result<SharedStates, StoreError> {
        self.0.lock_each(merchant, locators).await
    }
}

/// Writes a merchant and a few subscribers to `stores`, and changes them together through `shared`, which keeps the
/// same accounts.
pub async fn shared_commits(stores: Stores, shared: Arc<dyn SharedCommitStore>) -> Result<(), Breach> {
    let services = services_on(&stores)?.with_shared_commits(Arc::new(Busy(shared.clone())));
    let made = services.merchants.create(NewMerchant { name: "Shared".to_owned(), ..NewMerchant::default() }).await?;
    let caller = Caller::of(made.merchant.merchant.id);
    services.merchants.apply_catalog(&caller, Catalog::read(catalogs::SEATS.as_bytes())?).await?;

    let mut customers = Vec::new();
    for number in 0..CUSTOMERS {
        let id = ExternalId::parse("customer", &format!("c{number}"))?;
        let purchase = Purchase { plan: "team".to_owned(), paying: outside(), ..Purchase::default() };

        services.customers.create(&caller, id.clone(), Default::default()).await?;
        services.subscriptions.start(&caller, &Locator::External(id.clone()), &purchase).await?;
        customers.push(id);
    }

    locking(&stores, shared.as_ref(), caller.merchant(), &customers).await?;
    writing(&services, &caller, &customers).await
}

fn outside() -> Paying {
    Paying { collection: Collection::External, ..Paying::default() }
}

async fn locking(
    stores: &Stores,
    shared: &dyn SharedCommitStore,
    merchant: MerchantId,
    customers: &[ExternalId],
) -> Result<(), Breach> {
    let nobody = ExternalId::parse("customer", "nobody")?;
    let locators = [&customers[1], &nobody, &customers[0], &customers[1]].map(|id| Locator::External(id.clone()));

    let (states, lock) = shared.lock_each(merchant, &locators).await?;
    let found = states.iter().map(|state| state.as_ref().map(|state| &state.customer.external_id));
    require(
        found.eq([Some(&customers[1]), None, Some(&customers[0]), None]),
        "each customer is served once, in the place of the first locator that leads to them",
    )?;

    let mut rival = stores.subscriptions.lock(merchant, &locators[2]);
    require(timeout(BRIEF, &mut rival).await.is_err(), "a customer who is served is held")?;
    drop(lock);

    Ok(rival.await.map(drop)?)
}

async fn writing(services: &Services, caller: &Caller, customers: &[ExternalId]) -> Result<(), Breach> {
    let request =
        ChangeRequest { target: Target { seats: Some(5), ..Target::default() }, quote: None, paying: outside() };
    let change = async |id: &ExternalId| services.changes.submit(caller, &Selector::of(id.clone()), &request).await;
    try_join_all(customers.iter().map(change)).await?;

    let invoices = services.history.invoices(caller, Filter::default()).await?.records;
    let mut numbers: Vec<_> = invoices.iter().map(|invoice| invoice.sequence).collect();
    numbers.sort_unstable();

    require(numbers.into_iter().eq(1..=2 * CUSTOMERS), "each change of a shared commit has an invoice, without a gap")?;
    require(services.auditor.audit(caller).await?.is_empty(), "what was written ahead is committed once, with the rest")
}
