//! A lock that its holder has forgotten is ended, and nobody waits for one for ever. Postgres counts real seconds.

use prorata::NodeRole;
use prorata_domain::StoreError;
use prorata_domain::account::Locator;
use prorata_domain::id::MerchantId;
use prorata_domain::input::ExternalId;
use prorata_domain::invoice::Series;
use prorata_testkit::{Engine, Rig, catalogs, json};
use sea_orm::{ConnectionTrait, TransactionTrait};

use super::pooler::pooled;
use super::rig_on;
use crate::database_of;

fn customer(id: &str) -> Locator {
    Locator::External(ExternalId::parse("customer", id).unwrap())
}

fn is_lock_timeout<T>(outcome: Result<T, StoreError>) -> bool {
    matches!(outcome, Err(StoreError::Unavailable(why)) if why.contains("lock timeout"))
}

/// `direct_url` reaches the same database with no time-outs.
async fn assert_both_hold(rig: &Rig, direct_url: &str) {
    let shop = rig.sandbox("2027-04-01", catalogs::SEATS).await;
    shop.customer("forgotten", json!({})).await;
    shop.customer("held", json!({})).await;
    let merchant: MerchantId = shop.id.parse().unwrap();
    let stores = database_of(rig).await.stores();

    let other = sea_orm::Database::connect(direct_url).await.unwrap();
    let in_the_way = other.begin().await.unwrap();
    let hold = format!(
        "SELECT FROM customers WHERE merchant_id = '{merchant}' AND external_id = 'held' FOR UPDATE;
         SELECT FROM merchants WHERE id = '{merchant}' FOR NO KEY UPDATE"
    );
    in_the_way.execute_unprepared(&hold).await.unwrap();

    let (forgotten, held) = (customer("forgotten"), customer("held"));
    let (_, mut forgotten_lock) = stores.subscriptions.lock(merchant, &forgotten).await.unwrap().unwrap();

    let (taken_over, in_transaction, by_itself) = tokio::join!(
        async { stores.subscriptions.lock(merchant, &forgotten).await.map(|locked| locked.is_some()) },
        stores.subscriptions.lock(merchant, &held),
        stores.merchants.advance_clock(merchant, "2027-04-02T00:00:00Z".parse().unwrap()),
    );

    assert!(taken_over.unwrap());
    assert!(matches!(forgotten_lock.take_numbers(Series::Invoice, 1).await, Err(StoreError::Unavailable(_))));
    assert!(is_lock_timeout(in_transaction) && is_lock_timeout(by_itself));
}

#[tokio::test]
async fn both_hold_on_postgres() {
    if Engine::Postgres.is_available() {
        let rig = Rig::start(Engine::Postgres).await;

        assert_both_hold(&rig, rig.database.url()).await;
    }
}

#[tokio::test]
async fn both_hold_through_a_pooler() {
    let Some((cluster, pooler)) = pooled("") else { return };

    assert_both_hold(&rig_on(pooler.url(), NodeRole::Api).await, &cluster.url()).await;
}
