//! How long the API's lists take for a large merchant, and for a customer with many seats.

use std::time::Instant;

use prorata_testkit::{Request, Shop, json};

const SEATS: u32 = 100_000;

pub(crate) async fn report(shop: &Shop, invoices: usize) {
    let large = shop.subscribed("large", json!({ "plan": "team", "currency": "USD", "seats": SEATS + 100 })).await;
    for first in (0..SEATS).step_by(100) {
        large.allocate(first..first + 100).await.is(200);
    }
    let signed_in = shop.deployment.request("POST", "/console/sign-in").form(&[("key", &shop.secret_key)]).await;
    let cookie = signed_in.header("set-cookie").split(';').next().unwrap_or_default();
    let console = |path: &str| shop.deployment.request("GET", path).header("cookie", cookie);
    let its_page = format!("/console/customers/{}", shop.get("customers/large").await.str("id"));
    let requests: [(&str, Request); 8] = [
        ("a page of invoices", shop.get("invoices")),
        ("invoices of a rare status", shop.get("invoices?status=void")),
        ("a page of the ledger", shop.get("ledger")),
        ("a page of seats", shop.get(&large.path("/seats"))),
        ("seats, counted and paged", shop.get("/api/public/capacity/allocations?requestingEntityId=large")),
        ("a batch of 100 more seats", large.allocate(SEATS..SEATS + 100)),
        ("a quote", large.quote(json!({ "seats": SEATS + 200 }))),
        ("the large customer's timeline", console(&its_page)),
    ];
    println!("\n| With {invoices} invoices, and {SEATS} seats | ms |\n|---|--:|");
    for (what, request) in requests {
        let began = Instant::now();
        request.await.is(200);
        println!("| {what} | {} |", began.elapsed().as_millis());
    }
}
