//! How long reading use and renewing take for a customer with a million events, beside one with a thousand.

use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};
use prorata_testkit::{Customer, Deployment, catalogs, json};

use crate::bed::{Bed, output};
use crate::{ROUNDS, after, median};

const FEW: i64 = 1000;
const MANY: i64 = 1_000_000;
const EVENTS_IN_BATCH: i64 = 1000;

/// A period begins in the middle of an hour, as it does for nearly every real customer.
const START: &str = "2027-04-01T09:17:03Z";
const LAST_SECOND: &str = "2027-05-01T09:17:02Z";
const END: &str = "2027-05-01T09:17:03Z";

pub(crate) async fn report(bed: &Bed, url: &str) -> Result<()> {
    let deployment = bed.shop(url).deployment;

    println!("\n| Work | Meter | ms with {FEW} events | ms with {MANY} | Ratio |\n|---|---|--:|--:|--:|");

    for (meter, aggregate) in [("calls", "sum"), ("users", "unique")] {
        let mut reads = Vec::new();
        let mut renewals = Vec::new();

        for _ in 0..ROUNDS {
            let few = with_events(&deployment, meter, FEW).await?;
            let many = with_events(&deployment, meter, MANY).await?;
            bed.settle().await?;

            reads.push(compared(time_to_read(&few)?, time_to_read(&many)?));

            // The first renewal after a pause in the work prepares its statements, so that one is not measured.
            time_to_renew(&with_events(&deployment, meter, FEW).await?).await;
            renewals.push(compared(time_to_renew(&few).await, time_to_renew(&many).await));
            many.shop.assert_books_balance().await;
        }

        for (work, rounds) in [("reading use", reads), ("renewing", renewals)] {
            let (ratio, few, many) = median(rounds);

            println!("| {work} | `{aggregate}` | {few:.2} | {many:.2} | {ratio:.2} |");
        }
    }

    Ok(())
}

fn compared(few: f64, many: f64) -> (f64, f64, f64) {
    (many / few, few, many)
}

/// A customer in a sandbox of their own, a second before the renewal. Their events are spread evenly over the period, and
/// each has a text that no other has.
async fn with_events(deployment: &Deployment, meter: &str, count: i64) -> Result<Customer> {
    let shop = deployment.sandbox(START, catalogs::USAGE).await;
    let customer = shop.subscribed("acme", json!({ "plan": "pro" })).await;
    shop.advance_to(LAST_SECOND).await;

    let start: Timestamp = START.parse()?;
    let seconds = LAST_SECOND.parse::<Timestamp>()?.duration_since(start).as_secs();
    let event = |number: i64| {
        let at = start + SignedDuration::from_secs(number * seconds / count);
        let value = if meter == "users" { number } else { 20 };

        json!({ "id": format!("event-{number}"), "customer": "acme", "meter": meter, "value": value, "at": at.to_string() })
    };

    for first in (0..count).step_by(EVENTS_IN_BATCH as usize) {
        let events: Vec<_> = (first..first + EVENTS_IN_BATCH).map(event).collect();

        shop.post("usage-events", json!({ "events": events })).await.has(json!({ "accepted": EVENTS_IN_BATCH }));
    }

    Ok(customer)
}

/// The mean of one request after another, in milliseconds.
fn time_to_read(customer: &Customer) -> Result<f64> {
    let shop = &customer.shop;
    let url = format!("{}/api/v1/{}", shop.deployment.url, customer.path("/usage"));
    let key = format!("Authorization: Bearer {}", shop.secret_key);

    let said = output(Command::new("wrk").args(["-t1", "-c1", "-d2", "-H", &key, &url]))?;
    ensure!(!said.contains("Non-2xx"), "some requests failed: {said}");

    Ok(1000.0 / after(&said, "Requests/sec:")?.parse::<f64>()?)
}

/// In milliseconds.
async fn time_to_renew(customer: &Customer) -> f64 {
    let began = Instant::now();
    customer.shop.advance_to(END).await;
    let took = began.elapsed();

    customer.list("invoices").await.says("\"usage\":");

    took.as_secs_f64() * 1000.0
}
