//! Walks the manual's table of what works in which state.

use prorata_testkit::{Customer, Engine, Reply, Rig, json};

use super::{CATALOG, act, raise_the_price, undo, workshop};
use crate::{MID, START};

const MANUAL: &str = include_str!("../../../../../docs/subscription-life.md");

fn table() -> Vec<Vec<&'static str>> {
    let (_, section) = MANUAL.split_once("## What works in which state").unwrap();
    let rows = section.lines().filter(|line| line.starts_with("| "));

    rows.map(|row| row.trim_matches('|').split('|').map(|cell| cell.trim().trim_matches('`')).collect()).collect()
}

/// A customer in a sandbox of their own, with the change that they made last and tomorrow's date.
async fn in_state(rig: &Rig, state: &str) -> (Customer, Reply, &'static str) {
    let shop = rig.sandbox(START, CATALOG).await;
    if state == "not started" {
        let (acme, _) = shop.subscribe("acme", json!({ "plan": "team", "starts_at": "2027-06-01T00:00:00Z" })).await;
        let start = shop.get(&format!("changes/{}", acme.state().await.str("scheduled_change.id"))).await;
        return (acme, start, "2027-04-02");
    }

    let acme = shop
        .subscribed("acme", json!({ "plan": if state == "trialing" { "tried" } else { "team" }, "seats": 9 }))
        .await;
    shop.advance_to(MID).await;
    let change = acme.change(json!({ "seats": 10, "collection": "external" })).await.is(201);

    let (pattern, tomorrow) = match state {
        "trialing" => (json!({ "status": "trialing" }), "2027-04-17"),
        "past due" => {
            shop.advance_to("2027-05-02").await;
            (json!({ "status": "past_due" }), "2027-05-03")
        }
        "suspended" => {
            shop.advance_to("2027-05-20").await;
            (json!({ "status": "suspended", "pause": null }), "2027-05-21")
        }
        "paused" => {
            act(&acme, "pause", json!({})).await;
            (json!({ "status": "suspended", "pause": {} }), "2027-04-17")
        }
        "ending" => {
            act(&acme, "cancel", json!({})).await;
            (json!({ "cancel_at_period_end": true }), "2027-04-17")
        }
        "change pending" => {
            acme.change(json!({ "seats": 20 })).await;
            (json!({ "pending_change": {} }), "2027-04-17")
        }
        "change scheduled" => {
            acme.change(json!({ "seats": 8 })).await;
            (json!({ "scheduled_change": {} }), "2027-04-17")
        }
        other => panic!("the manual has a state that is not walked: {other}"),
    };
    acme.state().await.has(pattern);

    (acme, change, tomorrow)
}

async fn ask(acme: &Customer, request: &str, last_change: &Reply, tomorrow: &str) -> Reply {
    let shop = &acme.shop;
    let midnight = format!("{tomorrow}T00:00:00Z");

    match request {
        "more seats" => acme.change(json!({ "seats": 15 })).await,
        "a coupon" => acme.change(json!({ "coupon": "FIFTH" })).await,
        "a price, at once" => acme.change(json!({ "custom_price": { "per_seat": 5 }, "timing": "immediately" })).await,
        "a trial's end" => acme.change(json!({ "trial_end": midnight })).await,
        "a billing date" => acme.change(json!({ "billing_date": tomorrow })).await,
        "a change for tomorrow" => acme.change(json!({ "seats": 15, "effective_at": midnight })).await,
        "pause" | "unpause" | "cancel" => act(acme, request, json!({})).await,
        "undo" => undo(acme, last_change, json!({})).await,
        "upcoming invoice" => shop.get(&acme.path("/upcoming-invoice")).await,
        "one-off invoice" => shop.post("invoices", workshop("acme")).await,
        "adjust the balance" => {
            shop.post("customers/acme/balance", json!({ "currency": "USD", "amount": 5, "reason": "Sorry" })).await
        }
        "price migration" => {
            raise_the_price(shop).await;
            let plan = acme.state().await.str("plan");
            shop.post("price-migrations", json!({ "plan": plan, "notice_days": 0 }))
                .await
                .has(json!({ "subscribers": 1 }))
        }
        other => panic!("the manual has a request that is not walked: {other}"),
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn each_request_in_each_state_is_answered_as_the_manual_says() {
    let rig = Rig::start(Engine::Sqlite).await;
    let table = table();
    assert_eq!((table.len(), table[0].len()), (15, 9));

    for row in &table[1..] {
        for (state, expected) in table[0].iter().zip(row).skip(1) {
            let (acme, last_change, tomorrow) = in_state(&rig, state).await;
            let reply = ask(&acme, row[0], &last_change, tomorrow).await;

            let answer = if (200..300).contains(&reply.status) { "yes".to_owned() } else { reply.str("code") };
            assert_eq!(answer, *expected, "{} when {state}: {reply}", row[0]);
            assert!(answer == "yes" || reply.str("detail").contains("; "), "no remedy is named in {reply}");

            // Whatever the request has left to come must be able to come.
            acme.shop.advance_to("2027-07-02").await;
        }
    }

    rig.assert_books_balance().await;
}
