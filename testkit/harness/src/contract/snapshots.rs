//! The contract of the store of snapshots.

use prorata_domain::access::Caller;
use prorata_domain::account::Locator;
use prorata_domain::history::Filter;
use prorata_domain::input::ExternalId;
use prorata_domain::{Services, Stores};

use super::{Breach, require};

/// Stores that take no snapshots have nothing to keep to.
pub(super) async fn check(stores: &Stores, services: &Services, caller: &Caller) -> Result<(), Breach> {
    let Some(store) = &stores.snapshots else { return Ok(()) };
    let early = ExternalId::parse("customer", "early")?;
    let late = ExternalId::parse("customer", "late")?;

    services.customers.create(caller, early.clone(), Default::default()).await?;
    let (_, accounts) = store.snapshot().await?;
    let snapshot = services.history.snapshot(caller).await?;
    services.customers.create(caller, late.clone(), Default::default()).await?;

    let newest = snapshot.history.customers(caller, Filter::default()).await?.records;
    let is_listed = |id: &ExternalId| newest.iter().any(|customer| customer.external_id == *id);
    require(is_listed(&early) && !is_listed(&late), "a snapshot lists what came before it, and nothing later")?;

    let has_early = accounts.load(caller.merchant(), &Locator::External(early)).await?.is_some();
    let has_late = accounts.load(caller.merchant(), &Locator::External(late)).await?.is_some();
    require(has_early && !has_late, "a snapshot loads what came before it, and nothing later")
}
