//! A provider that the rest of Prorata has never heard of: one adapter, one simulator and a line of wiring.

mod adapter;
mod simulator;

use std::sync::Arc;

use jiff::Timestamp;
use prorata::NodeRole;
use prorata_domain::id::MerchantId;
use prorata_domain::money::{Currency, Money};
use prorata_domain::payment::{Connection, Mode};
use prorata_testkit::contract::{self, Payer};
use prorata_testkit::{Engine, Request, Rig, Shop, json};

use self::adapter::{Till, sign};
use self::simulator::TillSimulator;
use crate::ten_seats_at_mid;

const SECRET: &str = "till-secret";

/// The server has no worker, so nothing but a webhook can tell it of a payment.
async fn server_with(till: &TillSimulator, engine: Engine) -> Rig {
    Rig::start_with(engine, |options| {
        options.providers.push(Arc::new(Till::new(till.url())));
        options.role = NodeRole::Api;
    })
    .await
}

fn webhook(shop: &Shop, provider: &str, payment: &str, secret: &str) -> Request {
    let body = json!({ "order": payment }).to_string();

    shop.deployment
        .request("POST", &format!("/webhooks/{provider}/{}", shop.id))
        .header("till-event", "event-1")
        .header("till-proof", &sign(secret, "event-1", body.as_bytes()))
        .body(body)
}

#[tokio::test]
async fn it_goes_through_checkout_webhook_and_refund() {
    for engine in [Engine::Sqlite, Engine::Postgres].into_iter().filter(|engine| engine.is_available()) {
        let till = TillSimulator::start().await;
        let rig = server_with(&till, engine).await;
        let (shop, acme) = ten_seats_at_mid(&rig).await;
        shop.request("PUT", "providers/till").json(json!({ "signing_secret": SECRET })).await.is(200);
        shop.patch("merchant", json!({ "default_provider": "till" })).await.is(200);

        let page = acme.request_capacity(15).await.str("data.checkoutUrl");
        let at_till = Request::new("POST", &page).form(&[("provider", "till")]).await.is(303);
        let payment = acme.list("payments").await.str("data.0.id");
        webhook(&shop, "till", &payment, SECRET).await.is(200);
        acme.state().await.has(json!({ "seats": 10 }));

        Request::new("POST", at_till.header("location")).await.is(200);
        webhook(&shop, "till", &payment, "another-secret").await.fails(400, "invalid_signature");
        acme.state().await.has(json!({ "seats": 10 }));

        webhook(&shop, "till", &payment, SECRET).await.is(200);
        acme.state().await.has(json!({ "seats": 15 }));
        assert_eq!(till.taken(), 1750);

        let refund = shop.post(&format!("payments/{payment}/refunds"), json!({ "amount": "5.00" })).await;
        refund.is(201).has(json!({ "status": "succeeded" }));
        assert_eq!(till.taken(), 1250);
        assert_eq!(cents_in(&shop, "cash:till").await, 1250);
        rig.assert_books_balance().await;
    }
}

async fn cents_in(shop: &Shop, account: &str) -> i64 {
    let ledger = shop.all("ledger").await;
    let entries = ledger.iter().flat_map(|transaction| transaction["entries"].as_array().unwrap());

    entries
        .filter(|entry| entry["account"] == account)
        .map(|entry| entry["amount"].as_str().unwrap().replace('.', "").parse::<i64>().unwrap())
        .sum()
}

#[tokio::test]
async fn it_keeps_the_contract() {
    let till = TillSimulator::start().await;
    let credentials = [("signing_secret", SECRET)].into_iter().collect();
    let connection = Connection { merchant: MerchantId::mint(Timestamp::now()), mode: Mode::Test, credentials };
    let amount = Money::from_minor(1750, Currency::parse("", "USD").unwrap()).unwrap();

    contract::provider(&Till::new(till.url()), &connection, amount, &till).await.unwrap();
}

#[tokio::test]
async fn a_webhook_is_not_found_unless_its_provider_sends_them_and_is_connected() {
    let till = TillSimulator::start().await;
    let rig = server_with(&till, Engine::Sqlite).await;
    let (shop, _) = ten_seats_at_mid(&rig).await;

    for (provider, remedy) in [("till", "connect it"), ("khalti", "check the address"), ("nobody", "check the address")]
    {
        webhook(&shop, provider, "none", SECRET).await.fails(404, "provider_not_found").says(remedy);
    }
}
