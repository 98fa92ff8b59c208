//! The audit of use against damaged books, and pruning.

use prorata::Server;
use prorata_testkit::{Customer, Rig, Shop, eventually, json, scenarios};

use super::{GAUGES, billed, call, event, metered_under, report};
use crate::MID;

scenarios![each_kind_of_damage_is_found, old_events_are_pruned_and_their_totals_stay];

/// April has two stretches, each with events of every kind, and nothing more can be billed for it.
async fn closed_month(rig: &Rig) -> (Shop, Customer) {
    let (shop, acme) = metered_under(rig, GAUGES, json!({ "plan": "basic" })).await;
    let use_all = async |user: &str| {
        let events = ["calls", "jobs", "peak", "level"].map(|meter| event(meter, 50, None));

        report(&shop, events.into_iter().chain([event("users", user, None)])).await.has(json!({ "accepted": 5 }));
    };

    use_all("ann").await;
    shop.advance_to(MID).await;
    acme.change_by_card(json!({ "plan": "pro" })).await.is(201);
    use_all("bob").await;
    shop.advance_to("2027-07-02").await;

    (shop, acme)
}

/// Adds to a column, sees the audit name the damage, and takes it back.
async fn damage(rig: &Rig, shop: &Shop, (table, column, by): (&str, &str, i64), rows: &str, words: &str) {
    let add = async |by: i64| {
        let changed =
            rig.database.execute(&format!("UPDATE {table} SET {column} = {column} + {by} WHERE {rows}")).await;

        assert!(changed.unwrap() > 0, "no row of {table} has {rows}");
    };

    add(by).await;
    shop.get("audit").await.has(json!({ "ok": false })).says(words);

    add(-by).await;
    shop.assert_books_balance().await;
}

async fn each_kind_of_damage_is_found(rig: &Rig) {
    let (shop, _) = closed_month(rig).await;
    let billed = |meter: &str| format!("meter = '{meter}' AND events > 0");
    let day = 86_400_000;

    damage(rig, &shop, ("usage_events", "millionths", 1), "meter = 'calls'", "totals of use differ").await;
    damage(rig, &shop, ("usage_totals", "events", 1), "meter = 'jobs'", "totals of use differ").await;
    damage(rig, &shop, ("usage_spans", "events", -1), "meter = 'calls' AND amount = 100", "not those that it has")
        .await;
    damage(rig, &shop, ("usage_spans", "amount", 1), &billed("calls"), "the lines for this use differ").await;
    damage(rig, &shop, ("usage_spans", "to_at", day), &billed("calls"), "billed for too").await;
    damage(rig, &shop, ("usage_spans", "units", 1), &billed("users"), "not those of its events").await;
    damage(rig, &shop, ("usage_spans", "to_at", -120 * day), "NOT is_final AND read_at IS NULL", "not been billed")
        .await;

    for meter in ["calls", "jobs", "peak", "level"] {
        damage(rig, &shop, ("usage_spans", "units", 1), &billed(meter), "not what its events come to").await;
    }
}

async fn old_events_are_pruned_and_their_totals_stay(rig: &Rig) {
    let (shop, acme) = closed_month(rig).await;
    let calls = async || shop.all("usage-events?customer=acme&meter=calls").await.len();

    // This one is old enough too, but its period can still take late events.
    call(&shop, 100).await;
    shop.advance_to("2027-08-20").await;
    assert_eq!(calls().await, 3);

    let mut options = rig.options.clone();
    options.usage_retention_days = 35;
    let _pruner = Server::start(options).await.unwrap();

    let left = "UPDATE usage_totals SET events = events WHERE pruning < 2";
    eventually("April's events are pruned", async || rig.database.execute(left).await == Ok(1)).await;
    assert_eq!(calls().await, 1);
    assert_eq!(rig.database.execute("DELETE FROM usage_texts").await, Ok(0));

    shop.assert_books_balance().await;
    damage(rig, &shop, ("usage_spans", "units", 1), "meter = 'calls' AND events > 0", "outside what its totals").await;

    report(&shop, [event("calls", 300, Some("2027-07-25T00:00:00Z"))]).await.has(json!({ "accepted": 1 }));
    shop.advance_to("2027-09-01").await;
    assert_eq!(billed(&acme, "calls").await, ["3.00"]);
}
