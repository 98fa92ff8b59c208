//! How the four compatible APIs read a pause, a start that is to come, and a custom price.

use prorata_testkit::{Reply, Rig, Shop, json, scenarios};

use super::{CATALOG, act, ten_by_card};
use crate::START;

scenarios![
    a_paused_subscription_gives_no_access_and_is_not_past_due,
    one_that_has_not_started_reads_as_none,
    a_custom_price_is_the_one_that_is_shown_and_prorated,
];

async fn upgrade_preview(shop: &Shop) -> Reply {
    shop.get("/v1/billing/upgrade/preview?newPlan=team&newSeats=15&newCycle=monthly")
        .header("X-Organization-Id", "acme")
        .await
}

async fn assert_no_access(shop: &Shop) {
    let access =
        shop.post("/api/public/can-access", json!({ "requestingEntityId": "acme", "productSlug": "default" })).await;
    access.has(json!({ "data": { "canAccess": false } }));

    shop.get("/api/public/subscriptions?requestingEntityId=acme").await.has(json!({ "data": { "subscriptions": [] } }));
    shop.get("/api/public/subscriptions/status?tenantId=acme")
        .await
        .has(json!({ "data": { "active": false, "status": "none" } }));
    shop.get("/v3/billing/subscription?workspaceId=acme").await.has(json!({ "subscription": null }));
}

async fn a_paused_subscription_gives_no_access_and_is_not_past_due(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    act(&acme, "pause", json!({ "resumes_at": "2027-07-01T00:00:00Z" })).await.is(200);

    assert_no_access(&shop).await;
    shop.get("/api/public/subscriptions/status?tenantId=acme")
        .await
        .has(json!({ "data": { "subscription": { "status": "pending" } } }));
    shop.get("/v3/billing/balance?workspaceId=acme")
        .await
        .has(json!({ "billingHold": true, "billingHoldReason": "suspended" }));
    shop.get("/v3/billing/usage?workspaceId=acme").await.has(json!({ "resetsAt": "2027-07-01T00:00:00.000Z" }));
    upgrade_preview(&shop).await.says("is paused; unpause it first");

    let options = shop.get(&format!("/api/customer/subscriptions/{}/plan-options", acme.subscription)).await;
    options
        .has(json!({ "currentTier": { "planCode": "team" }, "options": [{ "preview": null }, { "preview": null }] }));
}

async fn one_that_has_not_started_reads_as_none(rig: &Rig) {
    let shop = rig.sandbox(START, CATALOG).await;
    let (acme, _) = shop.subscribe("acme", json!({ "plan": "team", "starts_at": "2027-06-01T00:00:00Z" })).await;

    assert_no_access(&shop).await;
    shop.get("/v3/billing/balance?workspaceId=acme").await.has(json!({ "billingHold": false, "credits": 0 }));
    upgrade_preview(&shop).await.is(404);

    let options = shop.get(&format!("/api/customer/subscriptions/{}/plan-options", acme.subscription)).await;
    options.has(json!({ "options": [{ "preview": null }, { "preview": null }] }));
}

async fn a_custom_price_is_the_one_that_is_shown_and_prorated(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    acme.change_by_card(json!({ "custom_price": { "base": 20, "per_seat": 6 } }))
        .await
        .has(json!({ "status": "applied" }));

    upgrade_preview(&shop).await.has(json!({ "data": { "amountDueToday": 15 } }));
    acme.request_capacity(15).await.has(json!({ "data": { "prorationAmount": 1500 } }));

    let listed = shop.get("/api/public/subscriptions?requestingEntityId=acme").await;
    listed.has(
        json!({ "data": { "subscriptions": [{ "plan": { "pricing": { "basePrice": 20, "perSeatPrice": 6 } } }] } }),
    );

    let options = shop.get(&format!("/api/customer/subscriptions/{}/plan-options", acme.subscription)).await;
    options.has(json!({ "currentTier": { "items": [{ "pricePlan": { "unitAmount": "20.00" } }] } })).says("80.00");
}
