//! Prorata's scenarios. Most run on SQLite and on Postgres, and end by auditing the books.

mod browser;
mod cards;
mod changes;
mod connections;
mod console;
mod coupons;
mod credits;
mod direct_payments;
mod dunning;
mod emails;
mod failing_year;
mod faults;
mod guards;
mod importing;
mod life;
mod money_back;
mod new_provider;
mod notifications;
mod openapi;
mod pages;
mod parsers;
mod ports;
mod properties;
mod published;
mod reference;
mod renewals;
mod running_audit;
mod seats;
mod shared_commits;
mod smtp;
mod stripe_calls;
mod stripe_declines;
mod stripe_disputes;
mod stripe_events;
mod tax;
mod trials;
mod undecided;
mod usage;
mod visitor;
mod wallet_refunds;
mod wallets;
mod whole_system;

use std::sync::Arc;

use prorata_database::{Database, EncryptionKey};
use prorata_testkit::{Customer, Rig, Shop, catalogs, json};

const START: &str = "2027-04-01";
const MID: &str = "2027-04-16";

/// A test card that can be saved, and is then declined at every charge for no lasting reason.
const DECLINING: &str = "pm_card_chargeCustomerFail";

/// Flat plans in dollars, named for their monthly price.
const FLAT: &str = r#"
plans = [
  { key = "ten", rank = 1, prices = [{ currency = "USD", interval = "month", base = 10 }] },
  { key = "fifty", rank = 2, prices = [{ currency = "USD", interval = "month", base = 50 }] },
  { key = "hundred", rank = 3, prices = [{ currency = "USD", interval = "month", base = 100 }] },
  { key = "tried", rank = 4, trial_days = 14, prices = [{ currency = "USD", interval = "month", base = 120 }] },
]
coupons = [{ code = "FIFTH", percent_off = 20, periods = 3 }, { code = "FIVE", amount_off = 5, currency = "USD" }]
"#;

/// Ten seats of `team` at $7.00, paid outside, halfway through April.
async fn ten_seats_at_mid(rig: &Rig) -> (Shop, Customer) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    (shop, acme)
}

/// A flat plan bought by card on 1 April.
async fn card_holder(rig: &Rig, plan: &str) -> (Shop, Customer) {
    let shop = rig.sandbox(START, FLAT).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;
    let acme = shop.bought("acme", json!({ "plan": plan })).await;
    rig.stripe.webhooks_settled().await;
    (shop, acme)
}

async fn turn_card(rig: &Rig, customer: &Customer, behaviour: &str) {
    let cards = customer.shop.all(&format!("customers/{}/payment-methods", customer.id)).await;
    let default = cards.iter().find(|card| card["is_default"] == true).unwrap();
    rig.stripe.turn_card(default["reference"].as_str().unwrap(), behaviour).unwrap();
}

async fn cancel_with_credit(customer: &Customer) {
    let at_once = json!({ "timing": "immediately", "credit_unused": true });

    customer.shop.post(&customer.path("/cancel"), at_once).await.is(200);
}

async fn count(customer: &Customer, list: &str) -> usize {
    customer.list(list).await["data"].as_array().unwrap().len()
}

/// The rig's database, through connections of its own.
async fn database_of(rig: &Rig) -> Arc<Database> {
    let key = EncryptionKey::parse(&rig.options.encryption_key).unwrap();

    Database::open(&rig.options.database_url, key, 10).await.unwrap()
}
