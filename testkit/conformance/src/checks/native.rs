//! `/api/v1`.

use serde_json::json;

use super::{MID, START};
use crate::catalogs::{MAILBOXES, SEATS};
use crate::{Deployment, Shop};

super::checks!("native API":
    a_quote_shows_its_working_and_writes_nothing,
    a_quote_token_is_kept_or_stale,
    more_seats_may_cost_less,
    a_downgrade_is_scheduled_and_can_be_withdrawn,
    bad_input_names_its_field,
    an_idempotency_key_replays_the_first_reply,
    a_token_does_only_what_it_names,
    invoices_are_paid_outside_voided_and_printed,
    seats_are_named_and_freed,
    a_price_in_use_never_changes;
    with simulators:
    a_first_checkout_starts_the_subscription_and_saves_the_card,
);

async fn a_quote_shows_its_working_and_writes_nothing(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    let before = acme.list("events").await.json;
    acme.quote(json!({ "plan": "business", "seats": 12 })).await.is(200).has(json!({
        "lines": [{ "calculation": "10 seats × $7.00/seat × 15/30 days", "amount": "-35.00" }, { "calculation": "($150.00 + 2 seats × $12.00/seat) × 15/30 days", "amount": "87.00" }],
        "credit": "35.00", "charge": "87.00", "net": "52.00", "tax": "0.00", "balance_used": "0.00", "carried": "0.00", "due_now": "52.00", "currency": "USD",
        "effective_at": "2027-04-16T00:00:00Z", "recurring": { "net": "174.00", "tax": "0.00", "gross": "174.00" }, "warnings": [], "token": "<string>",
    }));
    acme.quote(json!({ "interval": "year" }))
        .await
        .has(json!({ "credit": "35.00", "charge": "700.00", "due_now": "665.00" }));
    assert_eq!(acme.list("events").await.json, before);
    acme.change(json!({ "interval": "year", "collection": "external" }))
        .await
        .is(201)
        .has(json!({ "status": "applied", "invoice": "<string>" }));
    acme.state().await.has(
        json!({ "interval": "year", "period_start": "2027-04-16T00:00:00Z", "period_end": "2028-04-16T00:00:00Z" }),
    );
    shop
}

async fn a_quote_token_is_kept_or_stale(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to("2027-04-16T23:50:00Z").await;
    let (kept, overtaken) =
        (acme.quote(json!({ "seats": 15 })).await.str("token"), acme.quote(json!({ "seats": 20 })).await.str("token"));
    shop.advance_to("2027-04-17T00:10:00Z").await;
    acme.change(json!({ "quote": format!("x{kept}") })).await.fails(422, "invalid_field");
    acme.change(json!({ "quote": kept, "collection": "external" }))
        .await
        .has(json!({ "status": "applied", "due_now": "17.50" }));
    acme.change(json!({ "quote": overtaken, "collection": "external" })).await.fails(409, "quote_stale");
    shop.advance_to("2027-04-21").await;
    let lapsed = acme
        .quote(json!({ "plan": "business", "seats": 15 }))
        .await
        .has(json!({ "credit": "35.00", "charge": "70.00", "due_now": "35.00" }));
    shop.advance_to("2027-04-21T00:31:00Z").await;
    acme.change(json!({ "quote": lapsed["token"], "collection": "external" })).await.fails(409, "quote_stale");
    shop
}

async fn more_seats_may_cost_less(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core", "seats": 50 })).await;
    shop.advance_to(MID).await;
    acme.change(json!({ "seats": 51 }))
        .await
        .has(json!({ "status": "applied", "credit": "2500.00", "charge": "2040.00", "due_now": "0.00" }));
    assert_eq!(acme.balance("KES").await, "460.00");
    shop
}

async fn a_downgrade_is_scheduled_and_can_be_withdrawn(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    let change = acme
        .change(json!({ "plan": "starter" }))
        .await
        .has(json!({ "status": "scheduled", "effective_at": "2027-05-01T00:00:00Z" }))
        .str("id");
    acme.state().await.has(json!({ "plan": "team", "scheduled_change": { "id": change }, "pending_change": null }));
    acme.quote(json!({ "seats": 11 })).await.has(json!({ "warnings": ["scheduled_change_will_be_withdrawn"] }));
    shop.request("DELETE", &format!("changes/{change}")).await.has(json!({ "status": "withdrawn" }));
    acme.quote(json!({ "seats": 11 })).await.has(json!({ "warnings": [] }));
    shop.post(&acme.path("/cancel"), json!({})).await.has(json!({ "status": "active", "cancel_at_period_end": true }));
    shop.post(&acme.path("/resume"), json!({})).await.has(json!({ "cancel_at_period_end": false }));
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.has(json!({ "status": "canceled" }));
    acme.quote(json!({ "seats": 11 })).await.fails(409, "subscription_ended");
    shop
}

async fn bad_input_names_its_field(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    let bad = [
        ("seats", json!(-1)),
        ("seats", json!(1.5)),
        ("seats", json!(1e30)),
        ("seats", json!("12")),
        ("seats", json!(0)),
        ("seets", json!(12)),
        ("plan", json!(" ")),
        ("plan", json!("te\0am")),
        ("plan", json!("x".repeat(300))),
        ("plan", json!("nope")),
        ("interval", json!("decade")),
        ("success_url", json!("javascript:alert(1)")),
        ("items", json!({ "storage": 1 })),
        ("timing", json!(3)),
    ];
    for (field, value) in bad {
        let refusal = acme.change(json!({ field: value })).await.is(422).has(
            json!({ "field": field, "status": 422, "title": "<string>", "detail": "<string>", "code": "<string>" }),
        );
        assert_eq!(refusal.header("content-type"), "application/problem+json");
    }
    shop.request("POST", "customers").body("{\"external_id\": ").await.fails(400, "malformed_body");
    shop.post("customers", json!({ "external_id": "acme" })).await.fails(409, "customer_exists");
    shop.get("subscriptions/not-an-id").await.fails(404, "not_found");
    shop.get("invoices?limit=0").await.has(json!({ "field": "limit" }));
    shop.request("DELETE", "invoices").await.fails(405, "method_not_allowed");
    shop.post("clock", json!({ "now": "2027-03-01T00:00:00+02:00" })).await.is(422).has(json!({ "field": "now" }));
    shop.request("PUT", "catalog").body("[[plans]]\nkey = \"a\"\nrnak = 1").await.is(422).says("line 3").says("`rank`");
    server.request("GET", "merchant").await.fails(401, "unauthorized");
    server.request("GET", "merchant").header("x-service-key", &server.service_key).await.is(401);
    acme.list("changes").await.has(json!({ "data": [{ "seats": 10 }], "next_cursor": null }));
    shop
}

async fn an_idempotency_key_replays_the_first_reply(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let create = |id: &str| shop.post("customers", json!({ "external_id": id })).header("Idempotency-Key", "one");
    assert_eq!(create("acme").await.is(201).json, create("acme").await.is(201).json);
    create("other").await.fails(422, "idempotency_key_reused");
    shop.get("customers").await.has(json!({ "data": [{ "external_id": "acme", "balances": {} }] }));
    shop
}

async fn a_token_does_only_what_it_names(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let (acme, other) = (
        shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await,
        shop.subscribed("other", json!({ "plan": "team" })).await,
    );
    let (reader, seater, whole) = (
        acme.token(json!(["customer:read"])).await,
        acme.token(json!(["customer:seats"])).await,
        acme.token(json!(null)).await,
    );
    let post = |token: &str, path: String, body| server.request("POST", &path).bearer(token).json(body);
    server.request("GET", "invoices").bearer(&reader).await.has(json!({ "data": [{ "customer": "acme" }] }));
    server.request("GET", &other.path("")).bearer(&whole).await.is(404);
    server.request("GET", &acme.path("")).bearer(&seater).await.is(403);
    post(&reader, acme.path("/quotes"), json!({ "seats": 11 })).await.is(403);
    post(&seater, acme.path("/quotes"), json!({ "seats": 11 })).await.is(200);
    post(&seater, acme.path("/quotes"), json!({ "plan": "business" })).await.is(403);
    post(&seater, acme.path("/cancel"), json!({})).await.is(403);
    for reserved in [
        json!({ "seats": 5, "timing": "immediately" }),
        json!({ "seats": 11, "collection": "external" }),
        json!({ "seats": 11, "collection": "next_invoice" }),
    ] {
        post(&whole, acme.path("/changes"), reserved).await.is(403);
    }
    server
        .request("PATCH", "customers/acme")
        .bearer(&whole)
        .json(json!({ "overrides": { "seats": 99 } }))
        .await
        .is(403);
    shop.request("DELETE", "customers/acme/tokens").await.is(204);
    shop
}

async fn invoices_are_paid_outside_voided_and_printed(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    let voided = acme
        .change(json!({ "seats": 20, "collection": "invoice" }))
        .await
        .has(json!({ "status": "awaiting_payment" }))
        .str("invoice");
    shop.post(&format!("invoices/{voided}/void"), json!({})).await.has(json!({ "status": "void" }));
    let invoice = acme.change(json!({ "seats": 15, "collection": "invoice" })).await.str("invoice");
    shop.get(&format!("invoices/{invoice}")).await.has(json!({ "number": "INV-USD-2027-000003", "status": "open", "total": "17.50", "lines": [{ "amount": "17.50" }], "pay_url": "<string>" }));
    let payment = shop
        .post(&format!("invoices/{invoice}/payments"), json!({}))
        .await
        .is(201)
        .has(json!({ "status": "succeeded", "amount": "17.50" }))
        .str("id");
    acme.state().await.has(json!({ "status": "active", "seats": 15 }));
    shop.post(&format!("payments/{payment}/refunds"), json!({ "amount": "17.51" }))
        .await
        .fails(422, "exceeds_remainder");
    shop.post(&format!("payments/{payment}/refunds"), json!({ "amount": "2.50" }))
        .await
        .is(201)
        .has(json!({ "status": "succeeded" }));
    acme.list("credit-notes").await.has(json!({ "data": [{ "number": "CN-USD-2027-000001", "total": "2.50" }] }));
    assert!(shop.get(&format!("invoices/{invoice}/pdf")).await.is(200).bytes.starts_with(b"%PDF-"));
    shop
}

async fn seats_are_named_and_freed(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 2 })).await;
    let seats = acme.path("/seats");
    shop.post(
        &seats,
        json!({ "users": [{ "user": "a", "role": "admin" }, { "email": "b@example.com", "invited": true }] }),
    )
    .await
    .is(200);
    shop.post(&seats, json!({ "user": "c" })).await.fails(409, "no_free_seat");
    acme.change(json!({ "seats": 1, "timing": "immediately" })).await.fails(409, "seats_in_use");
    shop.request("DELETE", &format!("{seats}/a"))
        .await
        .has(json!({ "user": "a", "role": "admin", "removed_at": "<time>" }));
    shop.get(&seats).await.has(json!({ "data": [{ "user": "b@example.com", "invited": true }] }));
    shop.get("customers/acme/entitlements/audit_log").await.has(json!({ "allowed": true }));
    shop.patch("customers/acme", json!({ "overrides": { "features": { "audit_log": false, "sso": true } } }))
        .await
        .is(200);
    shop.get("customers/acme/entitlements")
        .await
        .has(json!({ "features": { "projects": true, "audit_log": false, "sso": true } }));
    shop
}

async fn a_price_in_use_never_changes(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let (early, retired) = (
        shop.subscribed("early", json!({ "plan": "team", "seats": 10 })).await,
        shop.subscribed("retired", json!({ "plan": "starter" })).await,
    );
    let dearer = json!({ "plans": [{ "key": "team", "family": "team", "prices": [{ "currency": "USD", "interval": "month", "per_seat": "9.00" }] }] });
    shop.request("PUT", "catalog")
        .json(dearer)
        .await
        .has(json!({ "plans": [{ "id": "<string>" }, { "key": "starter", "archived": true }, { "archived": true }] }));
    early.quote(json!({ "seats": 11 })).await.has(json!({ "due_now": "7.00" }));
    shop.request("PUT", "catalog")
        .body(SEATS.replace("family = \"team\"", "family = \"other\""))
        .await
        .is(422)
        .has(json!({ "field": "plans[0].family" }));
    early.quote(json!({ "plan": "starter" })).await.fails(422, "unknown_plan");
    shop.subscribed("late", json!({ "plan": "TEAM" }))
        .await
        .list("invoices")
        .await
        .has(json!({ "data": [{ "total": "9.00" }] }));
    shop.advance_to("2027-05-01").await;
    retired.state().await.has(json!({ "plan": "starter", "period_end": "2027-06-01T00:00:00Z" }));
    shop
}

async fn a_first_checkout_starts_the_subscription_and_saves_the_card(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let (acme, started) = shop.subscribe("acme", json!({ "plan": "team", "seats": 10 })).await;
    acme.state().await.has(json!({ "status": "incomplete", "period_end": null }));
    shop.pay(&started.str("checkout_url"), "stripe").await;
    acme.state()
        .await
        .has(json!({ "status": "active", "seats": 10, "seats_used": 0, "period_end": "2027-05-01T00:00:00Z" }));
    shop.get("customers/acme/payment-methods").await.has(json!({ "data": [{ "last4": "4242", "is_default": true }] }));
    acme.change_by_card(json!({ "seats": 11 })).await.has(json!({ "status": "applied", "checkout_url": null }));
    shop.request("DELETE", "customers/acme/payment-methods").await.has(json!({ "data": [] }));
    acme.change_by_card(json!({ "seats": 12 })).await.fails(422, "card_required");
    shop
}
