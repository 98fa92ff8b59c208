//! What a change costs for a customer of ten years, beside one for a new customer.

use std::time::Instant;

use prorata_testkit::{Customer, Deployment, Shop, catalogs, json};

use crate::{ROUNDS, median};

const YEARS: i16 = 10;
const CHANGES_A_ROUND: u32 = 40;

pub(crate) async fn report(deployment: &Deployment) {
    let shop = deployment.sandbox("2027-01-01", catalogs::SEATS).await;
    let old = shop.subscribed("old", json!({ "plan": "team", "seats": 10 })).await;
    let mut seats = 10;

    for (year, month) in (2027..2027 + YEARS).flat_map(|year| (1..=12).map(move |month| (year, month))) {
        renew(&shop, &format!("{year}-{month:02}-01")).await;
        seats += 1;
        seconds_to_change(&old, seats).await;
    }

    let mut rounds = Vec::new();
    for round in 1..=ROUNDS {
        renew(&shop, &format!("{}-{round:02}-01", 2027 + YEARS)).await;
        let new = shop.subscribed(&format!("new{round}"), json!({ "plan": "team", "seats": seats })).await;
        let (mut for_old, mut for_new) = (0.0, 0.0);

        for _ in 0..CHANGES_A_ROUND {
            seats += 1;
            for_old += seconds_to_change(&old, seats).await;
            for_new += seconds_to_change(&new, seats).await;
        }

        rounds.push((for_old / for_new, for_old, for_new));
    }

    let (ratio, for_old, for_new) = median(rounds);
    let each_ms = |seconds: f64| 1000.0 * seconds / f64::from(CHANGES_A_ROUND);
    println!(
        "\nA change: {:.2} ms after {YEARS} years, {:.2} ms when new, {ratio:.2} ×",
        each_ms(for_old),
        each_ms(for_new)
    );
}

async fn renew(shop: &Shop, date: &str) {
    shop.advance_to(date).await;

    for invoice in shop.all("invoices?status=open").await {
        let id = invoice["id"].as_str().unwrap_or_default();
        shop.post(&format!("invoices/{id}/payments"), json!({})).await.is(201);
    }
}

async fn seconds_to_change(customer: &Customer, seats: u32) -> f64 {
    let began = Instant::now();
    customer.change(json!({ "seats": seats, "collection": "external" })).await.is(201);

    began.elapsed().as_secs_f64()
}
