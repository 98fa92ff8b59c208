//! The tier API.

use serde_json::{Value, json};

use super::{MID, START};
use crate::catalogs::TIERS;
use crate::{Customer, Deployment, Request, Shop};

super::checks!("tier API":
    previews_show_credit_charge_and_the_recurring_total,
    a_switch_is_billed_on_the_next_invoice_or_scheduled,
    tokens_are_refreshed_once_and_confined,
    each_tier_lists_its_items_and_its_recurring_total;
    with simulators:
);

fn call(customer: &Customer, token: &str, route: &str, body: Value) -> Request {
    customer
        .shop
        .deployment
        .request("POST", &format!("/api/customer/subscriptions/{}/{route}", customer.subscription))
        .bearer(token)
        .json(body)
}

async fn on_basic(shop: &Shop, id: &str, coupon: Option<&str>) -> (Customer, String) {
    let uuid = shop.customer(id, json!({ "country": "DE" })).await.str("id");
    let token = shop.post(&format!("/customers/{uuid}/authenticate"), json!({})).await.is(200).str("data.accessToken");
    (shop.subscribed(id, json!({ "plan": "basic", "coupon": coupon })).await, token)
}

async fn previews_show_credit_charge_and_the_recurring_total(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    let ((acme, token), (thrifty, its_token)) =
        (on_basic(&shop, "acme", None).await, on_basic(&shop, "thrifty", Some("LAUNCH20")).await);
    shop.advance_to(MID).await;
    let pro = shop.get("catalog").await.str("plans.2.id");
    let preview = |tier: &str, items: Value| {
        call(&acme, &token, "plan-tier-preview", json!({ "planTierId": tier, "items": items }))
    };
    preview(&pro, Value::Null).await.is(200).has(json!({
        "creditAmount": "14.50", "chargeAmount": "24.50", "currency": "EUR", "effectiveAt": "2027-04-16T00:00:00Z", "warnings": [],
        "recurringTotal": { "netAmount": "49.00", "taxAmount": "9.31", "grossAmount": "58.31", "currency": "EUR" },
    }));
    call(&thrifty, &its_token, "plan-tier-preview", json!({ "planTierId": pro }))
        .await
        .has(json!({ "creditAmount": "11.60", "chargeAmount": "24.50", "warnings": ["active_discount_will_be_lost"] }));
    preview(&pro, json!([{ "id": "storage", "quantity": 2 }])).await.has(json!({ "chargeAmount": "29.50", "recurringTotal": { "netAmount": "59.00", "taxAmount": "11.21", "grossAmount": "70.21" } }));
    preview("enterprise", Value::Null).await.has(json!({ "creditAmount": "0.00", "chargeAmount": "99.50" }));
    preview("lite", Value::Null).await.has(
        json!({ "creditAmount": "14.50", "chargeAmount": "4.50", "warnings": ["switch_takes_effect_at_period_end"] }),
    );
    preview(&pro, json!([{ "id": "storage", "quantity": 21 }])).await.fails(422, "item_not_allowed");
    preview("unknown", Value::Null).await.is(422).has(json!({ "field": "planTierId" }));
    server.request("GET", &format!("/api/customer/subscriptions/{}/plan-options", acme.subscription)).bearer(&token).await.has(json!({
        "currentTier": { "name": "Basic" },
        "options": [{ "tier": { "changeTiming": "end_of_period" } }, { "tier": { "id": pro, "changeTiming": "immediately", "creditType": "pro_rata" }, "preview": { "chargeAmount": "24.50" } }, { "tier": { "creditType": "none" } }],
    }));
    shop
}

async fn a_switch_is_billed_on_the_next_invoice_or_scheduled(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    let ((up, token), (down, its_token)) = (on_basic(&shop, "up", None).await, on_basic(&shop, "down", None).await);
    shop.advance_to(MID).await;
    call(&up, &token, "switch-plan-tier", json!({ "planTierId": "pro" })).await.is(200).has(json!({
        "subscriptionId": up.subscription, "newPlanTierId": "<string>", "amendmentId": "<string>", "scheduleEventId": null, "warnings": [],
    }));
    call(&down, &its_token, "switch-plan-tier", json!({ "planTierId": "lite" }))
        .await
        .has(json!({ "amendmentId": null, "scheduleEventId": "<string>" }));
    up.state().await.has(json!({ "plan": "pro" }));
    down.state().await.has(json!({ "plan": "basic" }));
    shop.advance_to("2027-05-01").await;
    up.list("invoices").await.has(json!({ "data": [{ "lines": [{ "amount": "49.00" }, { "amount": "-14.50" }, { "amount": "24.50" }], "total": "70.21" }, {}] }));
    down.list("invoices").await.has(json!({ "data": [{ "subtotal": "9.00" }, {}] }));
    shop
}

async fn tokens_are_refreshed_once_and_confined(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    let ((acme, token), (unpaid, _)) = (
        on_basic(&shop, "acme", None).await,
        shop.subscribe("unpaid", json!({ "plan": "basic", "collection": "invoice" })).await,
    );
    let preview =
        |customer: &Customer, token: &str| call(customer, token, "plan-tier-preview", json!({ "planTierId": "pro" }));
    let pair = shop
        .post("/customers/unpaid/authenticate", json!({}))
        .await
        .has(json!({ "customerAreaLink": "<string>", "data": { "refreshToken": "<string>" } }));
    let refresh =
        || server.request("POST", "/api/customer/refresh").json(json!({ "refreshToken": pair["refreshToken"] }));
    assert_eq!(preview(&unpaid, &refresh().await.is(200).str("accessToken")).await.is(200).text(), "null");
    refresh().await.is(401);
    preview(&unpaid, &token).await.is(404);
    preview(&acme, &pair.str("refreshToken")).await.is(401);
    preview(
        &acme,
        &shop
            .post("/customers/acme/authenticate", json!({ "permissions": ["customer:read"] }))
            .await
            .str("accessToken"),
    )
    .await
    .is(403);
    shop
}

async fn each_tier_lists_its_items_and_its_recurring_total(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    let (acme, token) = on_basic(&shop, "acme", Some("LAUNCH20")).await;
    let options = || {
        server.request("GET", &format!("/api/customer/subscriptions/{}/plan-options", acme.subscription)).bearer(&token)
    };
    let total = |net: &str, tax: &str, gross: &str| json!({ "netAmount": net, "taxAmount": tax, "grossAmount": gross, "currency": "EUR" });

    let pro = shop.get("catalog").await.str("plans.2.id");
    let base = json!({
        "id": "<string>", "productId": "pro", "productName": "Pro", "defaultQuantity": 1, "minQuantity": 1, "maxQuantity": 1,
        "quantityEditable": false, "pricePlan": { "unitAmount": "49.00", "currency": "EUR" },
    });
    let storage = json!({
        "productId": "storage", "productName": "Extra 100 GB", "defaultQuantity": 0, "minQuantity": 0, "maxQuantity": 20,
        "quantityEditable": true, "pricePlan": { "unitAmount": "5.00", "currency": "EUR" },
    });
    let listed = options().await.has(json!({
        "currentTier": { "planCode": "basic", "position": 2, "recurringTotal": total("23.20", "4.41", "27.61"), "items": [{}] },
        "options": [{}, { "tier": {
            "id": pro, "planId": pro, "planCode": "pro", "position": 3, "currency": "EUR",
            "recurringTotal": total("49.00", "9.31", "58.31"), "items": [base, storage],
        } }, {}],
    }));

    let choice = json!({ "planTierId": pro, "items": [{ "id": listed["options.1.tier.items.1.id"], "quantity": 2 }] });
    let chosen = json!({ "recurringTotal": total("59.00", "11.21", "70.21") });
    call(&acme, &token, "plan-tier-preview", choice.clone()).await.has(chosen.clone());
    call(&acme, &token, "switch-plan-tier", choice).await.is(200);
    options()
        .await
        .has(json!({ "currentTier": chosen }))
        .has(json!({ "currentTier": { "items": [{}, { "defaultQuantity": 2 }] } }));

    // A tier that cannot be switched to now still has its price.
    shop.advance_to("2027-05-02").await;
    let lite = json!({ "preview": null, "tier": { "recurringTotal": total("9.00", "1.71", "10.71") } });
    options().await.has(json!({ "options": [lite, {}, {}] }));

    shop
}
