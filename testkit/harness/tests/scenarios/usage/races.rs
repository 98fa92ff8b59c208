//! Events that arrive twice, through two nodes, and while their customer is being renewed.

use futures_util::future::join_all;
use prorata::Server;
use prorata_database::{Database, EncryptionKey};
use prorata_domain::account::Locator;
use prorata_domain::id::MerchantId;
use prorata_domain::input::ExternalId;
use prorata_testkit::{Deployment, Engine, Rig, json, scenarios};

use super::{GAUGES, RENEWAL, call, event, metered, metered_under, report, so_far};

scenarios![batches_that_race_each_other_and_the_renewal_are_billed_once];

async fn batches_that_race_each_other_and_the_renewal_are_billed_once(rig: &Rig) {
    let (shop, _) = metered_under(rig, GAUGES, json!({ "plan": "basic" })).await;
    shop.advance_to("2027-04-30T23:59:59Z").await;

    let node = Server::start(rig.options.clone()).await.unwrap();
    let mut twin = shop.clone();
    twin.deployment = Deployment::new(&node.url(), "");

    let at = Some("2027-04-30T23:59:59Z");
    let pair = |user: u32| [event("calls", 50, at), event("users", format!("u{}", user % 40), at)];
    let events: Vec<_> = (0..300).flat_map(pair).collect();

    // The two nodes get the same events, in other batches and in opposite orders.
    let send = async |shop, batches: Vec<Vec<serde_json::Value>>| {
        let mut accepted = 0;
        for together in batches.chunks(3) {
            let replies = join_all(together.iter().map(|batch| report(shop, batch.clone()))).await;

            accepted += replies.iter().map(|reply| reply["accepted"].as_u64().unwrap()).sum::<u64>();
        }

        accepted
    };
    let forwards = events.chunks(20).map(<[_]>::to_vec).collect();
    let backwards = events.chunks(17).map(|batch| batch.iter().rev().cloned().collect()).collect();

    let (here, there, ()) = tokio::join!(send(&shop, forwards), send(&twin, backwards), shop.advance_to(RENEWAL));
    shop.advance_to("2027-07-01").await;

    // Four months at $10.00; 15,000 calls at $0.02; and 30 users beyond the allowance, at $1.00.
    assert_eq!(here + there, 600);
    assert_eq!(rig.charges(&shop).iter().sum::<i64>(), 4000 + 30_000 + 3000);
}

/// SQLite has one writer at a time, whatever it writes.
#[tokio::test(flavor = "multi_thread")]
async fn events_are_taken_while_their_customer_is_locked() {
    if !Engine::Postgres.is_available() {
        return;
    }

    let rig = Rig::start(Engine::Postgres).await;
    let (shop, acme) = metered(&rig, "basic").await;
    shop.patch(&acme.path(""), json!({ "usage_alerts": [50] })).await.is(200);

    let key = EncryptionKey::parse(&rig.options.encryption_key).unwrap();
    let stores = Database::open(rig.database.url(), key, 2).await.unwrap().stores();
    let customer = Locator::External(ExternalId::parse("customer", "acme").unwrap());
    let lock = stores.subscriptions.lock(MerchantId(shop.id.parse().unwrap()), &customer).await.unwrap().unwrap();

    call(&shop, 7).await;

    assert_eq!(so_far(&acme, "calls").await["used"], "7");
    drop(lock);
}
