//! What a customer could get with nothing but a token of their own.

use prorata_testkit::{Rig, catalogs, json, scenarios};
use serde_json::Value;

use super::{bought, by_token, flat, monthly, spend_all, switch_tier, taken, yearly};
use crate::START;

scenarios![
    a_free_plan_grants_once_however_often_it_is_restarted,
    a_switch_whose_renewal_could_not_be_billed_is_refused,
    credit_for_a_deferred_charge_pays_for_nothing_else,
    one_who_is_in_debt_starts_nothing_and_defers_nothing,
    an_override_gives_only_the_seats_that_it_added,
    seats_need_their_own_permission_on_every_route,
];

async fn a_free_plan_grants_once_however_often_it_is_restarted(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::WORKSPACES).await;
    let mut acme = shop.subscribed("acme", json!({ "plan": "hobby", "currency": "BRL" })).await;
    let token = acme.token(Value::Null).await;
    let mut spent = spend_all(&shop).await;

    for currency in ["USD", "BRL", "USD"] {
        let moved = by_token(&shop, &token, &acme.path("/changes"), json!({ "currency": currency })).await.is(201);
        acme.subscription = moved.str("subscription");
        spent += spend_all(&shop).await;
    }
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    shop.subscribed("acme", json!({ "plan": "hobby" })).await;

    assert_eq!(spent + spend_all(&shop).await, 200);

    shop.advance_to("2027-05-01").await;
    assert_eq!(spend_all(&shop).await, 200);
}

async fn a_switch_whose_renewal_could_not_be_billed_is_refused(rig: &Rig) {
    let item = json!({ "key": "node", "unit_amount": 600_000, "editable": true });
    let price = |items| json!([{ "currency": "IDR", "interval": "month", "base": 150_000, "items": items }]);
    let plans = json!([{ "key": "low", "prices": price(json!([])) }, { "key": "top", "rank": 1, "prices": price(json!([item])) }]);
    let (shop, acme) = bought(rig, &json!({ "plans": plans }), json!({ "plan": "low" })).await;

    // The first could not be added up. The second could, and no provider would take it.
    for quantity in [10_000_000, 1_000_000] {
        switch_tier(&acme, "top", json!([{ "id": "node", "quantity": quantity }])).await.is(422);
    }
    let deferred = json!({ "plan": "top", "items": { "node": 10_000_000 }, "collection": "next_invoice" });
    acme.change(deferred).await.fails(422, "amount_too_large");

    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "plan": "low", "period_end": "2027-06-01T00:00:00Z" }));
}

async fn credit_for_a_deferred_charge_pays_for_nothing_else(rig: &Rig) {
    let mut prices = [monthly(50), yearly(500)];
    for price in &mut prices {
        price["items"] = json!([{ "key": "node", "unit_amount": 5, "editable": true }]);
    }
    let catalog = json!({ "plans": [flat("low", 10), { "key": "top", "rank": 50, "prices": prices }] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "low" })).await;
    switch_tier(&acme, "top", json!([{ "id": "node", "quantity": 100 }])).await.is(200);

    let go_yearly = json!({ "interval": "year", "items": { "node": 0 } });
    let asked = by_token(&shop, &acme.token(Value::Null).await, &acme.path("/changes"), go_yearly).await;
    let checkout = asked.has(json!({ "status": "awaiting_payment", "due_now": "490.00" })).str("checkout_url");
    acme.state().await.has(json!({ "interval": "month" }));
    rig.pay_by_card(&checkout).await;

    acme.state().await.has(json!({ "interval": "year", "unbilled": "0.00" }));
    assert_eq!(taken(rig, &shop), 50_000);
}

async fn one_who_is_in_debt_starts_nothing_and_defers_nothing(rig: &Rig) {
    let shop = rig.sandbox(START, &json!({ "plans": [flat("free", 0), flat("top", 500)] }).to_string()).await;
    let acme = shop.subscribed("acme", json!({ "plan": "free" })).await;
    let token = acme.token(Value::Null).await;
    switch_tier(&acme, "top", json!([])).await.is(200);
    by_token(&shop, &token, &acme.path("/cancel"), json!({})).await.is(200);
    shop.advance_to("2027-05-02").await;

    let start_free = json!({ "customer": "acme", "plan": "free" });
    by_token(&shop, &token, "subscriptions", start_free).await.fails(409, "invoice_overdue");

    let started_by_merchant = shop.subscribed("acme", json!({ "plan": "free" })).await;
    switch_tier(&started_by_merchant, "top", json!([])).await.fails(409, "invoice_overdue");

    shop.pay(&acme.list("invoices").await.str("data.0.pay_url"), "stripe").await;
    switch_tier(&started_by_merchant, "top", json!([])).await.is(200);
}

async fn an_override_gives_only_the_seats_that_it_added(rig: &Rig) {
    let plan = json!({ "key": "team", "prices": [{ "currency": "USD", "interval": "month", "per_seat": 10 }] });
    let (shop, acme) = bought(rig, &json!({ "plans": [plan] }), json!({ "plan": "team", "seats": 20 })).await;
    acme.allocate(1..=20).await.is(200);
    shop.patch("customers/acme", json!({ "overrides": { "seats": 25 } })).await.is(200);

    by_token(&shop, &acme.token(Value::Null).await, &acme.path("/changes"), json!({ "seats": 1 })).await.is(201);
    shop.advance_to("2027-05-01").await;

    assert_eq!(rig.charges(&shop), [20_000, 15_000]);
    acme.state().await.has(json!({ "seats": 20, "seats_used": 20 }));

    // Starting afresh does not make the gift any larger.
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    shop.subscribed("acme", json!({ "plan": "team", "seats": 1 })).await.state().await.has(json!({ "seats": 6 }));
}

async fn seats_need_their_own_permission_on_every_route(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 5 })).await;
    let token = acme.token(json!(["customer:plan:switch"])).await;
    let card = shop.get("customers/acme/payment-methods").await.str("data.0.id");
    let upgrade = |plan: &str, seats: u32| {
        let body = json!({ "newPlan": plan, "newSeats": seats, "newCycle": "monthly", "paymentMethodId": card });
        by_token(&shop, &token, "/v1/billing/upgrade", body).header("x-organization-id", "acme")
    };

    upgrade("team", 50).await.is(403);
    upgrade("business", 50).await.is(403);
    // The ten seats that `business` includes come with the plan.
    upgrade("business", 10).await.is(200);

    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    by_token(&shop, &token, "subscriptions", json!({ "customer": "acme", "plan": "team", "seats": 50 })).await.is(403);
}
