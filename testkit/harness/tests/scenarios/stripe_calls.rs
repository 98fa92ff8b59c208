//! Makes every call that the Stripe adapter can, and can write them down for checking against Stripe's own schema.

use std::collections::BTreeSet;

use prorata_testkit::simulators::{Exchange, Fault};
use prorata_testkit::{Engine, Rig, json};

use crate::{card_holder, turn_card};

#[tokio::test]
async fn the_adapter_makes_these_calls_and_no_others() {
    let rig = Rig::start(Engine::Sqlite).await;
    rig.stripe.record();
    let (shop, acme) = card_holder(&rig, "ten").await;
    acme.change(json!({ "plan": "hundred" })).await.is(201);
    for (card, plan) in [
        ("pm_card_chargeCustomerFail", "fifty"),
        ("pm_card_authenticationRequired", "hundred"),
        ("pm_card_visa", "fifty"),
    ] {
        turn_card(&rig, &acme, card).await;
        acme.change_by_card(json!({ "plan": plan })).await.is(201);
    }
    shop.post(&format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id")), json!({ "amount": "1" }))
        .await
        .is(201);
    acme.save_card("pm_card_visa").await;
    rig.stripe.script(Fault::ErrorAfter, 1, "POST /v1/payment_intents");
    rig.stripe.script(Fault::DropWebhook, 10, "");
    shop.advance_to("2027-05-01").await;
    turn_card(&rig, &acme, "requires_confirmation").await;
    acme.change_by_card(json!({ "plan": "hundred" })).await.is(201);
    rig.skip(std::time::Duration::from_hours(24));
    shop.reconcile().await;
    shop.request("DELETE", "customers/acme/payment-methods").await.is(200);
    rig.assert_books_balance().await;

    let exchanges = rig.stripe.record();
    let route = |it: &Exchange| {
        it.path
            .split('/')
            .skip(2)
            .map(|part| if part.len() > 20 { "ID" } else { part })
            .fold(it.method.clone(), |route, part| route + " " + part)
    };
    let expected = [
        "GET checkout sessions ID",
        "GET payment_intents",
        "GET payment_intents ID",
        "GET refunds",
        "POST checkout sessions",
        "POST checkout sessions ID expire",
        "POST customers",
        "POST payment_intents",
        "POST payment_intents ID cancel",
        "POST payment_methods ID detach",
        "POST refunds",
    ];
    assert_eq!(exchanges.iter().map(route).collect::<BTreeSet<_>>(), expected.map(str::to_owned).into());
    if let Some(file) = std::env::var_os("STRIPE_CALLS_FILE") {
        let written = exchanges.iter().map(|it| json!({ "method": it.method, "path": it.path, "fields": it.fields, "status": it.status, "body": it.body }));
        std::fs::write(file, written.collect::<serde_json::Value>().to_string()).unwrap();
    }
}
