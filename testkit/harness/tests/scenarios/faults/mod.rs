//! Ways in which money, service or credits have gone astray while the books still agreed with themselves.

mod locked_out;
mod money_back;
mod prepaid;
mod scheduled;
mod tax_and_zones;
mod tokens;
mod trials_and_coupons;

use prorata_testkit::{Customer, Request, Rig, Shop, json};
use serde_json::Value;

use crate::START;

fn monthly(base: u32) -> Value {
    json!({ "currency": "USD", "interval": "month", "base": base })
}

fn yearly(base: u32) -> Value {
    json!({ "currency": "USD", "interval": "year", "base": base })
}

/// A plan with one monthly price in dollars. A dearer plan ranks higher.
fn flat(key: &str, base: u32) -> Value {
    json!({ "key": key, "rank": base, "prices": [monthly(base)] })
}

/// A sandbox on 1 April in which `acme` has bought a plan by card.
async fn bought(rig: &Rig, catalog: &Value, terms: Value) -> (Shop, Customer) {
    let shop = rig.sandbox(START, &catalog.to_string()).await;
    let acme = shop.bought("acme", terms).await;
    rig.stripe.webhooks_settled().await;

    (shop, acme)
}

async fn apply_catalog(shop: &Shop, catalog: &Value) {
    shop.request("PUT", "catalog").json(catalog.clone()).await.is(200);
}

/// A request that the customer makes with a token of their own.
fn by_token(shop: &Shop, token: &str, path: &str, body: Value) -> Request {
    shop.deployment.request("POST", path).bearer(token).json(body)
}

/// The tier switch, which applies at once and is billed on the next invoice.
async fn switch_tier(customer: &Customer, plan: &str, items: Value) -> prorata_testkit::Reply {
    let plans = customer.shop.get("catalog").await["plans"].clone();
    let tier = plans.as_array().unwrap().iter().find(|each| each["key"] == plan).unwrap();
    let path = format!("/api/customer/subscriptions/{}/switch-plan-tier", customer.subscription);

    let token = customer.token(Value::Null).await;
    by_token(&customer.shop, &token, &path, json!({ "planTierId": tier["id"], "items": items })).await
}

/// Their balance, which reads `0.00` too where they never had one.
async fn balance(customer: &Customer, currency: &str) -> String {
    let shown = customer.balance(currency).await;

    if shown == "0" { "0.00".to_owned() } else { shown }
}

/// All that Stripe has taken for a sandbox less what it has given back, in cents.
fn taken(rig: &Rig, shop: &Shop) -> i64 {
    rig.charges(shop).iter().sum()
}

async fn spend(shop: &Shop, amount: i64) -> prorata_testkit::Reply {
    let request = json!({ "pool": "credits", "amount": amount, "key": uuid::Uuid::now_v7() });

    shop.post("customers/acme/credits/spends", request).await.is(200)
}

async fn credits(shop: &Shop) -> i64 {
    shop.get("customers/acme/credits").await["data.0.total"].as_i64().unwrap()
}

/// Spends whatever `acme` holds, and says how many credits that was.
async fn spend_all(shop: &Shop) -> i64 {
    let held = credits(shop).await;
    if held > 0 {
        spend(shop, held).await.has(json!({ "result": "allowed" }));
    }

    held
}
