//! How the native API helps a caller to find what they meant.

use serde_json::{Value, json};

use super::START;
use crate::catalogs::TIERS;
use crate::{Deployment, Shop};

super::checks!("native API":
    a_catalog_is_refused_with_all_its_mistakes,
    an_unknown_plan_coupon_or_item_suggests_the_nearest,
    events_are_filtered_by_type_and_customer;
    with simulators:
);

async fn a_catalog_is_refused_with_all_its_mistakes(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    let wrong =
        TIERS.replace("rank = 2", "rnak = 2").replace("\"199.00\"", "199.5").replace("[\"basic\"]", "[\"basik\"]");

    let errors =
        ["plans[1].rnak", "plans[3].prices[0].base", "coupons[0].plans"].map(|field| json!({ "field": field }));
    shop.request("PUT", "catalog")
        .body(wrong)
        .await
        .fails(422, "invalid_field")
        .has(json!({ "field": "plans[1].rnak", "errors": errors }))
        .says("did you mean `basic`?");
    shop.get("catalog").await.has(json!({ "revision": 1 }));

    shop
}

async fn an_unknown_plan_coupon_or_item_suggests_the_nearest(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "pro" })).await;
    let mistyped = json!({ "customer": "acme", "plan": "basic", "coupon": "LAUNCH2O" });

    acme.quote(json!({ "plan": "entreprise" })).await.fails(422, "unknown_plan").says("did you mean `enterprise`?");
    acme.quote(json!({ "items": { "storgae": 1 } }))
        .await
        .fails(422, "item_not_allowed")
        .says("did you mean `storage`?");
    shop.post("subscriptions", mistyped.clone())
        .await
        .fails(422, "coupon_not_applicable")
        .says("did you mean `LAUNCH20`?");

    let checkout = json!({ "planId": "basik", "externalTenantId": "acme" });
    shop.post("/api/public/checkout", checkout).await.fails(404, "PLAN_NOT_FOUND").says("did you mean `basic`?");

    // A customer could find codes by guessing near them.
    let by_customer = server.request("POST", "subscriptions").bearer(&acme.token(Value::Null).await).json(mistyped);
    let refused = by_customer.await.fails(422, "coupon_not_applicable");
    assert!(!refused.text().contains("LAUNCH20"), "{refused}");

    shop
}

async fn events_are_filtered_by_type_and_customer(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, TIERS).await;
    shop.subscribed("first", json!({ "plan": "basic" })).await;
    shop.subscribed("second", json!({ "plan": "pro" })).await;
    let paid = |customer: &str, total: &str| json!({ "type": "invoice.paid", "customer": customer, "data": { "total": total } });

    shop.get("events?type=invoice.paid")
        .await
        .has(json!({ "data": [paid("second", "49.00"), paid("first", "29.00")] }));
    shop.get("events?type=invoice.paid&customer=first").await.has(json!({ "data": [paid("first", "29.00")] }));
    shop.get("events?type=invoice.payed").await.has(json!({ "data": [] }));

    shop
}
