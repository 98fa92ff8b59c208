//! The seat API's access checks, usage, credits and add-ons.

use serde_json::json;

use super::START;
use crate::catalogs::{SEATS, WORKSPACES};
use crate::{Deployment, Shop};

super::checks!("seat API":
    access_follows_the_plan_and_its_standing,
    usage_is_counted_against_limits,
    credits_are_spent_once_and_never_overdrawn;
    with simulators:
    an_addon_brings_its_credits_when_paid,
);

async fn access_follows_the_plan_and_its_standing(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    let ask = |tenant: &str, feature: &str| {
        shop.post("/api/public/can-access", json!({ "requestingEntityId": tenant, "featureKey": feature }))
    };
    let says = |allowed: bool| json!({ "data": { "canAccess": allowed } });
    ask("acme", "sso")
        .await
        .has(json!({ "data": { "canAccess": false, "requestingEntityId": "acme", "featureKey": "sso" } }));
    ask("nobody", "sso").await.is(200).has(says(false));
    ask("acme", "").await.fails(400, "MISSING_REQUIRED_FIELDS");
    acme.change(json!({ "plan": "business", "collection": "external" })).await.is(201);
    ask("acme", "sso").await.has(says(true));
    shop.get("/api/public/can-access?requestingEntityId=acme&productSlug=team").await.has(says(true));
    shop.advance_to("2027-05-02").await;
    ask("acme", "sso").await.has(says(false));
    acme.request_capacity(20).await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
    shop
}

async fn usage_is_counted_against_limits(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.subscribed("acme", json!({ "plan": "core" })).await;
    shop.customer("idle", json!({})).await;
    let call = |route: &str, tenant: &str, metric: &str| {
        shop.post(
            &format!("/api/public/{route}"),
            json!({ "requestingEntityId": tenant, "metric": metric, "value": 6.1 }),
        )
    };
    call("record-usage", "acme", "storage")
        .await
        .is(201)
        .has(json!({ "data": { "success": true, "metric": "storage", "recordedValue": 6.1 } }));
    call("check-usage-limit", "acme", "storage")
        .await
        .has(json!({ "data": { "allowed": true, "current": 6.1, "limit": 10, "remaining": 3.9, "percentage": 61 } }));
    call("record-usage", "acme", "storage").await.is(201);
    call("check-usage-limit", "acme", "storage")
        .await
        .has(json!({ "data": { "allowed": false, "remaining": 0, "percentage": 122 } }));
    call("check-usage-limit", "acme", "calls")
        .await
        .has(json!({ "data": { "allowed": true, "limit": null, "remaining": null, "percentage": null } }));
    call("record-usage", "idle", "storage").await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
    call("check-usage-limit", "idle", "storage").await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
    shop
}

async fn credits_are_spent_once_and_never_overdrawn(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.subscribed("acme", json!({ "plan": "core" })).await;
    shop.customer("idle", json!({})).await;
    let spend = |tenant: &str, pool: &str, amount: i32, key: &str| {
        shop.post(
            "/api/public/credits/consume",
            json!({ "tenantId": tenant, "poolKey": pool, "amount": amount, "idempotencyKey": key }),
        )
    };
    for again in [false, true] {
        spend("acme", "credits", 500, "a").await.has(json!({ "data": { "result": "allowed", "remaining": 1500, "alreadyProcessed": again, "poolKey": "credits" } }));
    }
    spend("acme", "credits", 1501, "b")
        .await
        .is(200)
        .has(json!({ "data": { "result": "blocked", "remaining": 1500 } }));
    spend("acme", "credits", 0, "b").await.fails(400, "VALIDATION_ERROR");
    spend("acme", "other", 1, "b").await.fails(404, "POOL_NOT_FOUND");
    spend("idle", "credits", 1, "b").await.fails(402, "NO_SUBSCRIPTION");
    shop.get("/api/public/credits/balance?tenantId=acme").await.has(json!({ "data": { "credits": {
        "poolKey": "credits", "displayName": "Credits", "baseRemaining": 1500, "addonRemaining": 0, "total": 1500, "limit": 2000, "limitBehavior": "hard", "nextExpiry": "<time>", "usagePercent": 25,
    } } }));
    assert_eq!(shop.get("/api/public/credits/balance?tenantId=idle").await["data"], json!({}));
    shop.get("/api/public/credits/balance").await.fails(400, "MISSING_REQUIRED_FIELDS");
    shop.get("/api/public/can-access?requestingEntityId=acme&featureKey=credits&amount=1501")
        .await
        .has(json!({ "data": { "canAccess": false, "credits": { "available": 1500, "sufficient": false } } }));
    shop
}

async fn an_addon_brings_its_credits_when_paid(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.subscribed("acme", json!({ "plan": "core" })).await;
    let path = |route: &str| format!("/api/public/tenants/acme/addons/{route}");
    let addon = shop.get(&path("available")).await.has(json!({ "data": [{
        "pool_key": "credits", "display_name": "1,000 credits", "description": null, "credit_qty": 1000, "min_qty": 1, "expiry_type": "never", "expiry_days": null, "currency": "BRL",
        "amount": 40, "provider_id": "<string>", "external_price_id": null, "current_balance": 2000, "base_remaining": 2000, "addon_remaining": 0, "pool_limit": 2000,
    }] })).str("data.0.id");
    let buy = |addon: &str, currency: &str, qty: u32| {
        shop.post(
            &path("purchase"),
            json!({ "addonId": addon, "currency": currency, "qty": qty, "idempotencyKey": "k" }),
        )
    };
    buy("other", "BRL", 1).await.fails(404, "ADDON_NOT_FOUND");
    buy(&addon, "USD", 1).await.fails(422, "CURRENCY_MISMATCH");
    buy(&addon, "BRL", 0).await.fails(400, "VALIDATION_ERROR");
    let order = json!({ "data": { "purchaseId": "<string>", "requiresPayment": true, "addonName": "1,000 credits", "qty": 2, "unitPrice": 40, "creditQty": 2000, "amount": 80, "currency": "BRL" } });
    let url = buy(&addon, "BRL", 2).await.has(order.clone()).str("data.checkoutUrl");
    buy(&addon, "BRL", 2).await.has(order).has(json!({ "data": { "alreadyProcessed": true, "checkoutUrl": url } }));
    shop.get(&path("active")).await.has(json!({ "data": [] }));
    shop.pay(&url, "stripe").await;
    shop.get(&path("active")).await.has(json!({ "data": [{ "pool_key": "credits", "addon_remaining": "2000", "active_addon_grants": "1", "next_addon_expiry": null }] }));
    shop.get("/api/public/tenants/nobody/addons/available").await.fails(404, "TENANT_NOT_FOUND");
    shop
}
