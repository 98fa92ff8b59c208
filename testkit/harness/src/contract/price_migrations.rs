//! The part of the storage contract that lets a price migration outlive its worker.

use jiff::{SignedDuration, Timestamp};
use prorata_domain::access::Caller;
use prorata_domain::id::MerchantId;
use prorata_domain::price_migration::MigrationState;
use prorata_domain::{Services, Stores};

use super::{Breach, require};

/// Stores that keep no price migrations pass.
pub(super) async fn check(stores: &Stores, services: &Services, caller: &Caller) -> Result<(), Breach> {
    let Some(store) = &stores.price_migrations else { return Ok(()) };
    let mut migration = services.price_migrations.start(caller, "team", 30, None).await?;

    let start = Timestamp::now();
    let minute = |count| start + SignedDuration::from_mins(count);
    let is_claimed_at = async |count| store.claim(minute(count), minute(count + 2)).await.map(|found| found.is_some());

    let foreign = store.find(MerchantId::mint(start), migration.id).await?;
    require(foreign.is_none(), "a price migration is found only by its own merchant")?;

    require(is_claimed_at(0).await?, "a new price migration can be claimed")?;
    require(!is_claimed_at(1).await?, "a leased price migration goes to nobody else")?;
    require(store.unfinished(caller.merchant()).await?.len() == 1, "a leased price migration is still unfinished")?;
    require(is_claimed_at(3).await?, "a price migration is claimed again once its lease is over")?;

    migration.revision += 1;
    require(store.replace(&migration).await?, "a price migration's next revision replaces it")?;
    require(!store.replace(&migration).await?, "only one write replaces a revision")?;
    require(is_claimed_at(4).await?, "replacing a price migration ends its lease")?;

    migration.revision += 1;
    migration.state = MigrationState::Completed;
    store.replace(&migration).await?;

    let has_work = is_claimed_at(10).await? || !store.unfinished(caller.merchant()).await?.is_empty();
    require(!has_work, "a completed price migration has no work")
}
