//! The life of a subscription: coupons, prices and dates, pauses, undoing, invoices by hand, and their dry runs.

mod compatible;
mod dry_runs;
mod invoices;
mod migrations;
mod states;
mod tokens;
mod worked;

use prorata_testkit::{Customer, Reply, Request, Rig, Shop, json};
use serde_json::Value;

use crate::{MID, START};

pub(crate) const CATALOG: &str = r#"
coupons = [
    { code = "FIFTH", percent_off = 20 },
    { code = "ONCE", percent_off = 50, periods = 1, max_redemptions = 1 },
]
tax_rates = [{ country = "DE", name = "VAT", percent = 19 }]
credit_packs = [{ key = "thousand", name = "1,000 credits", pool = "credits", credits = 1000, currency = "USD", amount = 10 }]

[[plans]]
key = "team"
name = "Team"
rank = 1
pausable = true
credit_pools = [{ key = "credits", per_period = 3000 }]
prices = [
    { currency = "USD", interval = "month", per_seat = "7.00" },
    { currency = "USD", interval = "year", per_seat = "70" },
]

[[plans]]
key = "business"
name = "Business"
rank = 2
credit_pools = [{ key = "credits", per_period = 9000 }]
prices = [{ currency = "USD", interval = "month", base = 100, per_seat = 12 }]

[[plans]]
key = "tried"
name = "Tried"
rank = 3
trial_days = 30
prices = [{ currency = "USD", interval = "month", per_seat = "7.00" }]
"#;

/// Ten seats of `team` at $7.00, bought by card, halfway through April.
pub(crate) async fn ten_by_card(rig: &Rig) -> (Shop, Customer) {
    let shop = rig.sandbox(START, CATALOG).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;

    (shop, acme)
}

/// A seat of `team` and of `tried` costs $9.00 from now on.
pub(crate) async fn raise_the_price(shop: &Shop) {
    shop.request("PUT", "catalog").body(CATALOG.replace("7.00", "9.00")).await.is(200);
}

fn act(customer: &Customer, action: &str, body: Value) -> Request {
    customer.shop.post(&customer.path(&format!("/{action}")), body)
}

fn undo(customer: &Customer, change: &Reply, body: Value) -> Request {
    customer.shop.post(&format!("changes/{}/undo", change.str("id")), body)
}

async fn upcoming(customer: &Customer) -> Reply {
    customer.shop.get(&customer.path("/upcoming-invoice")).await.is(200)
}

fn workshop(customer: &str) -> Value {
    let lines = json!([{ "description": "Workshop", "quantity": 2, "unit_amount": "150.00" }]);

    json!({ "customer": customer, "currency": "USD", "lines": lines })
}
