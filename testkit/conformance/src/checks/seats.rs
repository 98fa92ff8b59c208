//! The seat API's capacity routes.

use serde_json::json;

use super::{MID, START};
use crate::catalogs::SEATS;
use crate::{Deployment, Shop};

const BULK: &str = "/api/public/capacity/bulk-allocate";
const BUY: &str = "/api/public/capacity/proration-checkout";

super::checks!("seat API":
    a_batch_fills_free_seats_in_order,
    a_bad_batch_writes_nothing,
    each_kind_of_key_goes_only_where_it_may,
    one_seat_is_given_quoted_and_removed,
    seats_in_the_same_band_cost_nothing;
    with simulators:
    capacity_rises_only_when_the_checkout_is_paid,
    the_calculation_can_be_redone,
    a_wallet_pays_through_an_invoice,
);

async fn a_batch_fills_free_seats_in_order(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    acme.allocate(1..=5).await.is(200);
    let fitted = acme.allocate(6..=8).await.is(200).has(json!({
        "success": true, "error": null, "data": { "allocated": ["u6", "u7", "u8"], "skipped": [], "rejected": [], "capacity": { "activeCount": 8, "capacityUnits": 10 } },
    }));
    assert!(fitted["data"].get("message").is_none());
    acme.allocate(8..=12).await.is(207).has(json!({
        "success": true, "data": { "allocated": ["u9", "u10"], "skipped": ["u8"], "rejected": ["u11", "u12"], "capacity": { "activeCount": 10 }, "message": "<string>" },
    }));
    shop.get("/api/public/capacity/allocations?requestingEntityId=acme&limit=1&page=2").await.has(json!({ "data": {
        "allocations": [{ "externalUserId": "u2", "email": null, "name": null, "status": "active", "allocatedAt": "2027-04-01T00:00:00.000Z", "removedAt": null, "metadata": {} }],
        "capacity": { "activeCount": 10, "capacityUnits": 10, "utilizationPercentage": 100, "exceeded": false },
        "pagination": { "total": 10, "page": 2, "limit": 1, "totalPages": 10, "hasNextPage": true, "hasPreviousPage": true },
    } }));
    shop.get("/api/public/capacity/allocations?requestingEntityId=acme&status=gone")
        .await
        .fails(400, "VALIDATION_ERROR");
    shop
}

async fn a_bad_batch_writes_nothing(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.customer("idle", json!({})).await;
    acme.allocate(1..=101)
        .await
        .fails(400, "BATCH_TOO_LARGE")
        .has(json!({ "success": false, "data": null, "error": { "message": "<string>" } }));
    acme.allocate([1, 2, 1]).await.fails(400, "DUPLICATE_USER_IDS");
    acme.allocate([]).await.fails(400, "VALIDATION_ERROR");
    let batch = |tenant: &str, second| {
        shop.post(
            BULK,
            json!({ "requestingEntityId": tenant, "users": [{ "externalUserId": "a" }, { "externalUserId": second }] }),
        )
    };
    for id in [json!(" "), json!("a\0"), json!("x".repeat(256)), json!(7)] {
        batch("acme", id).await.fails(400, "VALIDATION_ERROR").says("users[1].externalUserId");
    }
    batch("nobody", json!("b")).await.fails(404, "TENANT_NOT_FOUND");
    batch("idle", json!("b")).await.fails(404, "NO_ACTIVE_SUBSCRIPTION");
    shop.post(BULK, json!({ "users": [] })).await.fails(400, "MISSING_REQUIRED_FIELDS").says("requestingEntityId");
    shop.request("POST", BULK).body("{").await.fails(400, "VALIDATION_ERROR");
    shop.get("/api/public/nothing").await.fails(404, "NOT_FOUND");
    acme.request_capacity(10).await.fails(400, "CAPACITY_NOT_INCREASED");
    shop.post(BUY, json!({ "externalTenantId": "acme", "newCapacity": null }))
        .await
        .fails(400, "MISSING_REQUIRED_FIELDS");
    shop.post(BUY, json!({ "externalTenantId": "acme", "newCapacity": 10.5 }))
        .await
        .fails(400, "VALIDATION_ERROR")
        .says("newCapacity");
    shop.post(BUY, json!({ "externalTenantId": "acme", "newCapacity": 11, "successUrl": "ftp://example.com" }))
        .await
        .fails(400, "VALIDATION_ERROR")
        .says("successUrl");
    shop.post(BUY, json!({ "requestingEntityId": "acme", "newCapacity": 11, "planId": "starter" }))
        .await
        .fails(404, "NO_ACTIVE_SUBSCRIPTION");
    acme.state().await.has(json!({ "seats": 10, "seats_used": 0, "pending_change": null }));
    shop
}

async fn each_kind_of_key_goes_only_where_it_may(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team" })).await;
    let (count, status) =
        ("/api/public/capacity/count?requestingEntityId=acme", "/api/public/subscriptions/status?tenantId=acme");
    let with = |path: &str, header: &str, key: &str| server.request("GET", path).header(header, key);
    let batch = json!({ "requestingEntityId": "acme", "users": [{ "externalUserId": "a" }], "metadata": [] });
    server
        .request("POST", &format!("{BULK}?orgId={}", shop.id))
        .header("x-service-key", &server.service_key)
        .json(batch)
        .await
        .is(200);
    with(count, "x-service-key", &server.service_key).await.fails(400, "MISSING_REQUIRED_FIELDS");
    with(count, "x-service-key", "wrong").await.fails(401, "INVALID_SERVICE_KEY");
    with(count, "x-public-key", &shop.public_key).await.fails(401, "UNAUTHORIZED");
    server.request("GET", count).await.fails(401, "UNAUTHORIZED");
    server.request("GET", count).bearer(&acme.token(json!(null)).await).await.fails(401, "UNAUTHORIZED");
    server.request("GET", "/api/public/plans").bearer(&shop.public_key).await.fails(401, "UNAUTHORIZED");
    server.request("GET", &format!("/api/public/plans?publicKey={}", shop.public_key)).await.is(200);
    server.request("GET", status).await.fails(400, "MISSING_PUBLIC_KEY");
    with(status, "x-public-key", "pk_test_wrong").await.fails(401, "INVALID_PUBLIC_KEY");
    let refused = with(status, "x-public-key", &shop.public_key)
        .header("origin", "https://app.example")
        .await
        .is(403)
        .says("public_key_access");
    assert_eq!(refused.header("access-control-allow-origin"), "*");
    shop.patch("merchant", json!({ "public_key_access": "read" })).await.is(200);
    with(status, "x-public-key", &shop.public_key).await.is(200);
    let preflight = |path| {
        server
            .request("OPTIONS", path)
            .header("origin", "https://app.example")
            .header("access-control-request-method", "GET")
    };
    assert_eq!(preflight(status).await.is(200).header("access-control-allow-origin"), "*");
    assert_eq!(preflight(count).await.header("access-control-allow-origin"), "");
    shop
}

async fn one_seat_is_given_quoted_and_removed(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    shop.subscribed("acme", json!({ "plan": "team", "seats": 1 })).await;
    shop.advance_to(MID).await;
    let call = |route: &str, user: &str, confirm: bool| {
        shop.post(
            &format!("/api/public/capacity/{route}"),
            json!({ "requestingEntityId": "acme", "externalUserId": user, "confirmProration": confirm }),
        )
    };
    call("allocate", "a", false).await.has(json!({ "data": { "success": true, "message": "<string>", "capacity": { "activeCount": 1, "capacityUnits": 1, "exceeded": false } } }));
    call("allocate", "b", false).await.is(200).has(json!({ "success": true, "data": { "success": false, "requiresProration": true, "proration": {
        "amount": 3.5, "currency": "USD", "description": "<string>", "calculation": "<string>", "daysRemaining": 15, "totalDaysInPeriod": 30, "perSeatPrice": 7, "currentSeats": 1, "newSeats": 2,
    } } }));
    call("allocate", "b", true).await.has(
        json!({ "data": { "success": false, "requiresCheckout": true, "newCapacity": 2, "prorationAmount": 350 } }),
    );
    call("count", "", false).await.has(json!({ "data": { "activeCount": 1, "capacityUnits": 1, "utilizationPercentage": 100, "billingMode": "manual", "exceeded": false } }));
    call("remove", "b", false).await.fails(404, "ALLOCATION_NOT_FOUND");
    call("allocate", "", false).await.fails(400, "MISSING_REQUIRED_FIELDS");
    for already in [false, true] {
        call("remove", "a", false).await.has(json!({ "data": { "externalUserId": "a", "alreadyRemoved": already, "removedAt": "<time>", "capacity": { "activeCount": 0, "vacantSeats": 1 } } }));
    }
    shop
}

async fn seats_in_the_same_band_cost_nothing(server: &Deployment) -> Shop {
    let price = json!({ "currency": "USD", "interval": "month", "seat_tier_mode": "band", "seat_tiers": [{ "up_to": 5, "amount": 20 }, { "up_to": 10, "amount": 50 }] });
    let shop = server.sandbox(START, &json!({ "plans": [{ "key": "banded", "prices": [price] }] }).to_string()).await;
    let acme = shop.subscribed("acme", json!({ "plan": "banded", "seats": 2 })).await;
    acme.request_capacity(5).await.has(json!({ "data": { "prorationId": "<string>", "checkoutUrl": null, "invoiceId": null, "requiresPayment": false, "prorationAmount": 0 } }));
    acme.request_capacity(11).await.fails(422, "NO_BAND_FOR_QUANTITY");
    acme.state().await.has(json!({ "seats": 5 }));
    shop.get("/api/public/plans").await.has(json!({ "data": { "plans": [{
        "pricing": { "basePrice": 0, "perSeatPrice": 0 }, "seatTiers": [{ "currency": "USD", "minQuantity": 1, "maxQuantity": 5, "price": "20.00" }, { "minQuantity": 6 }],
    }] } }));
    shop
}

async fn capacity_rises_only_when_the_checkout_is_paid(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    let checkout = acme.request_capacity(15).await.is(200).has(json!({ "data": {
        "prorationId": "<string>", "invoiceId": null, "requiresPayment": true, "prorationAmount": 1750, "currency": "USD", "message": "<string>",
        "prorationDetails": { "amount": "17.50", "currency": "USD", "daysRemaining": 15, "totalDaysInPeriod": 30, "perSeatPrice": 7 },
    } }));
    assert_eq!(acme.request_capacity(15).await.json, checkout.json);
    acme.state().await.has(json!({ "seats": 10 }));
    shop.pay(&checkout.str("data.checkoutUrl"), "stripe").await;
    acme.state().await.has(json!({ "seats": 15, "pending_change": null }));
    shop
}

async fn the_calculation_can_be_redone(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "starter", "seats": 10 })).await;
    shop.advance_to("2027-04-14").await;
    acme.request_capacity(15).await.has(json!({ "data": { "prorationAmount": 283, "prorationDetails": {
        "calculation": "5 seats × $1.00/seat × 17/30 days", "description": "Prorated charge for 5 additional seats",
    } } }));
    shop
}

async fn a_wallet_pays_through_an_invoice(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    shop.customer("acme", json!({ "country": "NP" })).await;
    let acme =
        shop.bought("acme", json!({ "plan": "team", "seats": 10, "currency": "NPR", "provider": "esewa" })).await;
    shop.advance_to(MID).await;
    let checkout = acme
        .request_capacity(15)
        .await
        .has(json!({ "data": { "invoiceId": "<string>", "requiresPayment": true, "prorationAmount": 254_250 } }));
    shop.pay(&checkout.str("data.checkoutUrl"), "khalti").await;
    shop.get(&format!("invoices/{}", checkout.str("data.invoiceId")))
        .await
        .has(json!({ "status": "paid", "subtotal": "2250.00", "tax": "292.50" }));
    acme.state().await.has(json!({ "seats": 15 }));
    shop
}
