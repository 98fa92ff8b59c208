//! What a restricted key cannot do by a detour.

use prorata_testkit::{Rig, catalogs, json, scenarios};

use super::restricted;
use crate::{MID, START, card_holder};

scenarios![
    an_application_that_checks_entitlements_and_reports_use_cannot_refund,
    a_key_that_changes_subscriptions_cannot_send_money_back_or_call_it_paid,
    only_a_key_that_may_credit_an_invoice_gives_service_away,
    a_restricted_key_opens_no_console_and_is_given_no_unknown_scope,
];

async fn an_application_that_checks_entitlements_and_reports_use_cannot_refund(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
    let app = restricted(&shop, &["entitlements:read", "usage:write"]).await;

    assert!(app.secret_key.starts_with("rk_test_"));
    app.get("customers/acme/entitlements").await.is(200);
    app.post(&refunds, json!({})).await.fails(403, "forbidden").says("refunds:write");

    // Nor is it handed the stored reply to another key's refund.
    shop.post(&refunds, json!({ "amount": "5" })).header("idempotency-key", "k").await.is(201);
    app.post(&refunds, json!({ "amount": "5" })).header("idempotency-key", "k").await.is(403);

    assert_eq!(rig.charges(&shop), [5000, -500]);
}

async fn a_key_that_changes_subscriptions_cannot_send_money_back_or_call_it_paid(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    shop.advance_to(MID).await;
    let app = restricted(&shop, &["subscriptions:write"]).await;
    let change =
        async |collection| app.post(&acme.path("/changes"), json!({ "plan": "fifty", "collection": collection })).await;

    change("external").await.is(403).says("invoices:write");
    let undo = format!("changes/{}/undo", change("saved_card").await.is(201).str("id"));
    app.post(&undo, json!({ "refund": true })).await.is(403).says("refunds:write");

    acme.state().await.has(json!({ "plan": "fifty" }));
    assert_eq!(rig.charges(&shop), [1000, 2000]);
}

async fn only_a_key_that_may_credit_an_invoice_gives_service_away(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    shop.advance_to(MID).await;
    shop.customer("new", json!({})).await;
    let app = restricted(&shop, &["subscriptions:write", "customers:write"]).await;

    let (changes, free) = (acme.path("/changes"), json!({ "base": "0" }));
    let quote = app.post(&acme.path("/quotes"), json!({ "custom_price": free })).await.is(200).str("token");

    for (method, path, body) in [
        ("POST", changes.as_str(), json!({ "custom_price": free })),
        ("POST", &changes, json!({ "quote": quote })),
        ("POST", &changes, json!({ "plan": "fifty", "prorate": false })),
        ("POST", &changes, json!({ "plan": "fifty", "effective_at": "2027-04-01T00:00:00Z" })),
        ("POST", "subscriptions", json!({ "customer": "new", "plan": "ten", "custom_price": free })),
        ("POST", "subscriptions", json!({ "customer": "new", "plan": "ten", "trial_end": "2028-01-01T00:00:00Z" })),
        ("PATCH", "customers/acme", json!({ "overrides": { "seats": 100 } })),
        ("POST", "customers", json!({ "external_id": "rich", "overrides": { "credits": { "pool": 100 } } })),
    ] {
        app.request(method, path).json(body).await.is(403).says("invoices:write");
    }

    // The refusal is not what a key that may is then told.
    for (key, status) in [(&app, 403), (&shop, 201)] {
        key.post(&changes, json!({ "quote": quote })).header("idempotency-key", "k").await.is(status);
    }
}

async fn a_restricted_key_opens_no_console_and_is_given_no_unknown_scope(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let app = restricted(&shop, &["customers:read"]).await;
    let create = |scopes| shop.post("keys", json!({ "kind": "restricted", "scopes": scopes }));

    shop.deployment.request("POST", "/console/sign-in").form(&[("key", &app.secret_key)]).await.is(401);

    create(json!([])).await.is(422).says("choose at least one scope");
    create(json!(["access:write"])).await.is(422).says("no restricted key may have");
    create(json!(["usage:wirte"])).await.is(422).says("usage:write");
    shop.post("keys", json!({ "kind": "secret", "scopes": ["customers:read"] })).await.is(422);
}
