//! Metered use: taking events, billing them, showing them, and holding the books to them.

mod audit;
mod charges;
mod intake;
mod races;
mod reading;
mod watching;
mod worked;

use std::sync::atomic::{AtomicU64, Ordering};

use prorata_testkit::{Customer, Reply, Rig, Shop, catalogs, json};
use serde_json::Value;

use crate::START;

pub(crate) const RENEWAL: &str = "2027-05-01";

/// One meter of each kind. Between the two plans, half a month of each includes 20.
const GAUGES: &str = r#"
billing = { proration = "second" }
meters = [
  { key = "calls" }, { key = "jobs", aggregate = "count" }, { key = "peak", aggregate = "max" },
  { key = "level", aggregate = "last" }, { key = "users", aggregate = "unique" },
]
plans = [
  { key = "basic", rank = 1, prices = [{ currency = "USD", interval = "month", base = 10, usage = [
    { meter = "calls", unit_amount = "0.02" }, { meter = "jobs", included = 10, unit_amount = 1 },
    { meter = "peak", included = 10, unit_amount = 1 }, { meter = "level", included = 10, unit_amount = 1 },
    { meter = "users", included = 10, unit_amount = 1 },
  ] }] },
  { key = "pro", rank = 2, prices = [{ currency = "USD", interval = "month", base = 50, usage = [
    { meter = "calls", unit_amount = "0.01" }, { meter = "jobs", included = 30, unit_amount = "0.5" },
    { meter = "peak", included = 30, unit_amount = "0.5" }, { meter = "level", included = 30, unit_amount = "0.5" },
    { meter = "users", included = 30, unit_amount = "0.5" },
  ] }] },
]"#;

/// A plan of the example catalog, bought by card on 1 April.
pub(crate) async fn metered(rig: &Rig, plan: &str) -> (Shop, Customer) {
    metered_under(rig, catalogs::USAGE, json!({ "plan": plan })).await
}

async fn metered_under(rig: &Rig, catalog: &str, terms: Value) -> (Shop, Customer) {
    let shop = rig.sandbox(START, catalog).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;

    let acme = shop.bought("acme", terms).await;

    (shop, acme)
}

/// An event of `acme` with an id of its own. Without a time, it is of the present.
pub(crate) fn event(meter: &str, value: impl Into<Value>, at: Option<&str>) -> Value {
    static COUNT: AtomicU64 = AtomicU64::new(0);

    let id = format!("event-{}", COUNT.fetch_add(1, Ordering::Relaxed));

    json!({ "id": id, "customer": "acme", "meter": meter, "value": value.into(), "at": at })
}

pub(crate) async fn report(shop: &Shop, events: impl IntoIterator<Item = Value>) -> Reply {
    let events: Vec<_> = events.into_iter().collect();

    shop.post("usage-events", json!({ "events": events })).await.is(200)
}

pub(crate) async fn call(shop: &Shop, calls: u32) {
    report(shop, [event("calls", calls, None)]).await.has(json!({ "accepted": 1 }));
}

async fn so_far(customer: &Customer, meter: &str) -> Value {
    let meters = customer.shop.get(&customer.path("/usage")).await.is(200);

    meters["data"].as_array().unwrap().iter().find(|each| each["meter"] == meter).unwrap().clone()
}

async fn newest_invoice(customer: &Customer) -> Value {
    customer.list("invoices").await["data.0"].clone()
}

fn lines_for(invoice: &Value, meter: &str) -> Vec<Value> {
    invoice["lines"].as_array().unwrap().iter().filter(|line| line["usage"]["meter"] == meter).cloned().collect()
}

/// The amounts of the newest invoice's lines for one meter.
async fn billed(customer: &Customer, meter: &str) -> Vec<String> {
    let lines = lines_for(&newest_invoice(customer).await, meter);

    lines.iter().map(|line| line["amount"].as_str().unwrap().to_owned()).collect()
}
