//! Alerts and caps.

use prorata_testkit::{Customer, Rig, catalogs, eventually, json, scenarios};

use super::{RENEWAL, billed, call, metered, metered_under};

scenarios![
    the_worker_raises_each_alert_once_in_a_period,
    a_cap_stops_the_entitlement_and_leaves_the_bill_whole,
    alerts_and_a_cap_that_make_no_sense_are_refused,
];

async fn alerts(customer: &Customer) -> Vec<u64> {
    let events = customer.shop.all("events?type=usage.alert").await;

    events.iter().rev().map(|event| event["data"]["percent"].as_u64().unwrap()).collect()
}

async fn the_worker_raises_each_alert_once_in_a_period(rig: &Rig) {
    let (shop, acme) = metered_under(rig, catalogs::USAGE, json!({ "plan": "basic", "usage_alerts": [100, 80] })).await;

    call(&shop, 799).await;
    shop.reconcile().await;
    assert!(alerts(&acme).await.is_empty());

    call(&shop, 1).await;
    eventually("the worker raises the alert", async || alerts(&acme).await == [80]).await;

    call(&shop, 500).await;
    call(&shop, 500).await;
    shop.advance_to(RENEWAL).await;
    call(&shop, 800).await;
    shop.reconcile().await;

    assert_eq!(alerts(&acme).await, [80, 100, 80]);
}

async fn a_cap_stops_the_entitlement_and_leaves_the_bill_whole(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    let check = || shop.get("customers/acme/entitlements/calls");
    shop.patch(&acme.path(""), json!({ "usage_cap": "5.00" })).await.has(json!({ "usage_cap": "5.00" }));

    call(&shop, 1249).await;
    check().await.has(json!({ "allowed": true }));

    call(&shop, 11).await;
    check().await.has(json!({ "allowed": false, "usage": { "cap": "5.00", "cap_reached": true } }));

    shop.advance_to(RENEWAL).await;
    check().await.has(json!({ "allowed": true }));
    acme.list("events?type=usage.cap_reached").await.has(json!({ "data": [{ "data": { "amount": "5.20" } }] }));
    assert_eq!(billed(&acme, "calls").await, ["5.20"]);

    shop.patch(&acme.path(""), json!({ "usage_cap": null })).await.has(json!({ "usage_cap": null }));
}

async fn alerts_and_a_cap_that_make_no_sense_are_refused(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;

    for (field, value) in [("usage_alerts", json!([0])), ("usage_alerts", json!([0.8])), ("usage_cap", json!("-1"))] {
        shop.patch(&acme.path(""), json!({ field: value })).await.is(422).says(field);
    }

    acme.state().await.has(json!({ "usage_alerts": [], "usage_cap": null }));
}
