//! A dry run says what its write does, and does nothing itself.

use std::collections::BTreeMap;

use prorata_testkit::{Customer, Engine, Reply, Rig, Shop, json, scenarios};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::Value;

use super::{CATALOG, act, ten_by_card};
use crate::START;

scenarios![a_token_binds_one_write_and_leaves_its_idempotency_key_free, a_route_without_a_dry_run_refuses_one];

async fn a_token_binds_one_write_and_leaves_its_idempotency_key_free(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
    let dry = |body| shop.post(&format!("{refunds}?dry_run=true"), body).header("Idempotency-Key", "k");

    let everything = dry(json!({})).await.is(200).has(json!({ "refunded": "70.00" }));
    let part = dry(json!({ "amount": "5" })).await.is(200).has(json!({ "refunded": "5.00", "due_now": "0.00" }));
    shop.post(&refunds, json!({ "amount": "6", "quote": part["token"] })).await.fails(409, "quote_stale");

    let bound = || shop.post(&refunds, json!({ "amount": "5", "quote": part["token"] }));
    bound().header("Idempotency-Key", "k").await.is(201);
    bound().await.fails(409, "quote_stale");

    shop.post(&refunds, json!({ "quote": everything["token"] })).await.fails(409, "quote_stale");
    shop.post(&refunds, json!({ "quote": "made up" })).await.is(422).has(json!({ "field": "quote" }));
    assert_eq!(rig.charges(&shop), [7000, -500]);
}

async fn a_route_without_a_dry_run_refuses_one(rig: &Rig) {
    let (_, acme) = ten_by_card(rig).await;
    let now = json!({ "timing": "immediately" });

    act(&acme, "changes?dry_run=true", json!({ "seats": 15 })).await.is(422).says("is not taken by this route");
    for slip in ["dry_run=1", "dry_run", "dry_run=", "dryRun=true", "dry-run=true", "dry_run=true&dry_run=false"] {
        act(&acme, &format!("cancel?{slip}"), now.clone()).await.is(422).has(json!({ "field": "dry_run" }));
    }

    act(&acme, "cancel", json!({ "dry_run": true })).await.is(422).says("add `?dry_run=true`");

    acme.state().await.has(json!({ "status": "active", "pending_change": null }));
    act(&acme, "cancel?dry_run=false", now).await.has(json!({ "status": "canceled" }));
}

/// All that can be read of a merchant with one customer.
#[derive(Debug, PartialEq)]
struct Records(BTreeMap<&'static str, Vec<Value>>);

fn cents(amount: &Value) -> i64 {
    amount.as_str().map_or(0, |amount| amount.replace('.', "").parse().unwrap())
}

impl Records {
    async fn of(rig: &Rig, shop: &Shop) -> Self {
        rig.stripe.webhooks_settled().await;

        let mut records = BTreeMap::new();
        for list in [
            "customers",
            "subscriptions",
            "changes",
            "invoices",
            "credit-notes",
            "payments",
            "ledger",
            "events",
            "customers/acme/credits",
        ] {
            records.insert(list, shop.all(list).await);
        }
        records.insert("merchant", vec![shop.get("merchant").await.json]);
        records.insert("at Stripe", rig.charges(shop).into_iter().map(Value::from).collect());

        Self(records)
    }

    /// Those that `earlier` lacks, oldest first.
    fn added(&self, list: &str, earlier: &Self) -> Vec<&Value> {
        self.0[list][..self.0[list].len() - earlier.0[list].len()].iter().rev().collect()
    }

    fn total(&self, list: &str, field: &str) -> i64 {
        self.0[list].iter().map(|record| cents(&record[field])).sum()
    }

    fn balance(&self) -> i64 {
        cents(&self.0["customers"][0]["balances"]["USD"])
    }
}

fn negated(line: &Value) -> Value {
    let mut line = line.clone();
    line["amount"] = json!(format!("-{}", line["amount"].as_str().unwrap()));

    line
}

/// Holds what a write did, as the lists show it, to what its dry run said.
fn assert_as_foretold(dry: &Reply, before: &Records, after: &Records, action: &str) {
    let lines_of = |record: &&Value| record["lines"].as_array().unwrap().clone();
    let invoices = after.added("invoices", before);
    let notes = after.added("credit-notes", before);

    let mut lines: Vec<Value> = notes.iter().flat_map(lines_of).map(|line| negated(&line)).collect();
    let unbilled = after.added("changes", before).into_iter().filter(|change| change["invoice"].is_null());
    lines.extend(unbilled.filter(|_| action != "undo").flat_map(|change| lines_of(&change)));
    lines.extend(invoices.iter().flat_map(lines_of));

    // The void of an untaxed offer has no credit note, so its lines are held to the amounts instead.
    let foretold = dry["lines"].as_array().unwrap();
    let undocumented = if action == "void" && notes.is_empty() { foretold.len() - lines.len() } else { 0 };
    assert_eq!(foretold[undocumented..], lines, "{dry}");
    if action == "void" && invoices.is_empty() {
        assert!(
            !foretold.is_empty() && -cents(&dry["total"]) == cents(&dry["debt_reduced"]) + cents(&dry["to_balance"]),
            "{dry}"
        );
    }

    let paid: i64 = after.added("payments", before).iter().map(|payment| cents(&payment["amount"])).sum();
    let is_within_terms =
        |invoice: &Value| invoice["due_at"] != invoice["issued_at"] && invoice["kind"] != "credit_pack";
    let owed = |is_later| {
        let alike = invoices.iter().filter(|invoice| is_within_terms(invoice) == is_later);
        alike.map(|invoice| cents(&invoice["amount_due"])).sum::<i64>()
    };
    assert_eq!(cents(&dry["due_now"]), paid + owed(false), "{dry}");
    assert_eq!(cents(&dry["due_later"]), owed(true) + carried(&invoices, after, before), "{dry}");

    assert_eq!(cents(&dry["to_balance"]) - cents(&dry["balance_used"]), after.balance() - before.balance(), "{dry}");
    assert_eq!(
        cents(&dry["refunded"]),
        after.total("payments", "refunded") - before.total("payments", "refunded"),
        "{dry}"
    );
}

/// What has been left for a later invoice, by a new invoice or by a change that got none.
fn carried(invoices: &[&Value], after: &Records, before: &Records) -> i64 {
    let changes = after.added("changes", before).into_iter().filter(|change| change["invoice"].is_null());

    invoices.iter().copied().chain(changes).map(|record| cents(&record["carried"])).sum()
}

/// One request that may well be refused: its name, its path and its body.
fn draw(
    random: &mut StdRng,
    acme: &Customer,
    records: &Records,
    today: jiff::civil::Date,
) -> (&'static str, String, Value) {
    let mut any = |list: &str, wanted: &dyn Fn(&Value) -> bool| {
        let found: Vec<_> = records.0[list].iter().filter(|record| wanted(record)).take(3).collect();
        found.choose(random).map_or("none", |record| record["id"].as_str().unwrap()).to_owned()
    };
    let (invoice, open) = (any("invoices", &|_| true), any("invoices", &|invoice| invoice["status"] == "open"));
    let payment = any("payments", &|payment| cents(&payment["refundable"]) > 0);
    let change = records.0["changes"].first().map_or("none", |change| change["id"].as_str().unwrap());

    let collection = *["saved_card", "saved_card", "external", "invoice"].choose(random).unwrap();
    let at_once = *["saved_card", "external"].choose(random).unwrap();
    let amount = format!("{}.{:02}", random.random_range(0..40), random.random_range(1..100));
    let soon = today.checked_add(jiff::Span::new().days(random.random_range(1..28))).unwrap();
    let sign = if random.random_bool(0.4) { "-" } else { "" };
    let sold = json!([{ "description": "Work", "quantity": 3, "unit_amount": amount }, { "description": "Travel", "unit_amount": 9 }]);
    let subscription = &records.0["subscriptions"][0];

    let start = json!({ "customer": "acme", "plan": "team", "seats": random.random_range(2..12), "collection": at_once, "billing_date": random.random_bool(0.5).then_some(soon) });
    let all = [
        ("cancel", acme.path("/cancel"), json!({ "timing": "immediately", "credit_unused": random.random_bool(0.7) })),
        ("pause", acme.path("/pause"), json!({})),
        ("undo", format!("changes/{change}/undo"), json!({ "refund": random.random_bool(0.5) })),
        ("undo", format!("changes/{change}/undo"), json!({})),
        (
            "refund",
            format!("payments/{payment}/refunds"),
            json!({ "amount": random.random_bool(0.7).then_some(&amount) }),
        ),
        ("credit note", format!("invoices/{invoice}/credit-notes"), json!({ "amount": amount })),
        ("void", format!("invoices/{open}/void"), json!({})),
        ("write-off", format!("invoices/{open}/write-off"), json!({})),
        (
            "pack",
            "customers/acme/credits/purchases".to_owned(),
            json!({ "pack": "thousand", "collection": collection }),
        ),
        (
            "invoice",
            "invoices".to_owned(),
            json!({ "customer": "acme", "currency": "USD", "lines": sold, "collection": collection }),
        ),
        ("invoice", "invoices".to_owned(), json!({ "customer": "acme", "currency": "USD", "lines": sold })),
        (
            "balance",
            "customers/acme/balance".to_owned(),
            json!({ "currency": "USD", "amount": format!("{sign}{amount}"), "reason": "Why not" }),
        ),
    ];

    match subscription["status"].as_str() {
        Some("canceled") if random.random_bool(0.7) => ("start", "subscriptions".to_owned(), start),
        Some("suspended") if random.random_bool(0.6) => {
            ("unpause", acme.path("/unpause"), json!({ "collection": at_once }))
        }
        _ => all.choose(random).unwrap().clone(),
    }
}

async fn change_something(random: &mut StdRng, acme: &Customer) {
    let targets = [
        json!({ "seats": random.random_range(2..20), "timing": "immediately" }),
        json!({ "plan": "business" }),
        json!({ "plan": "team", "interval": "year" }),
        json!({ "coupon": "FIFTH", "timing": "immediately" }),
    ];

    acme.change_by_card(targets.choose(random).unwrap().clone()).await;
}

/// Half of the writes are sent without their token, so that it is not the binding which makes them agree.
#[tokio::test(flavor = "multi_thread")]
async fn every_dry_run_equals_its_write_line_for_line_and_writes_nothing() {
    let rig = Rig::start(Engine::Sqlite).await;
    let mut carried_out = BTreeMap::new();

    for seed in 0..12 {
        let random = &mut StdRng::seed_from_u64(seed);
        let shop = rig.sandbox(START, CATALOG).await;
        let country = (seed % 2 == 0).then_some("DE");
        shop.customer("acme", json!({ "country": country, "payment_terms_days": if seed % 3 == 0 { 20 } else { 0 } }))
            .await;
        let mut acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
        let mut today: jiff::civil::Date = START.parse().unwrap();

        for _ in 0..24 {
            today = today.checked_add(jiff::Span::new().days(random.random_range(0..6))).unwrap();
            shop.advance_to(&today.to_string()).await;
            if random.random_bool(0.5) {
                change_something(random, &acme).await;
            }

            let before = Records::of(&rig, &shop).await;
            let (action, path, mut body) = draw(random, &acme, &before, today);
            let dry = shop.post(&format!("{path}?dry_run=true"), body.clone()).await;
            assert_eq!(Records::of(&rig, &shop).await, before, "seed {seed}: {dry}");

            if random.random_bool(0.5) {
                body["quote"] = dry["token"].clone();
            }
            let written = shop.post(&path, body).await;
            if dry.status != 200 {
                assert!(dry.status < 500 && dry.json == written.json, "seed {seed}: {dry}, but {written}");
                continue;
            }

            assert!(written.status < 300, "seed {seed}: {dry}, but {written}");
            let after = Records::of(&rig, &shop).await;
            assert_as_foretold(&dry, &before, &after, action);

            acme.subscription = after.0["subscriptions"][0]["id"].as_str().unwrap().to_owned();
            *carried_out.entry(action).or_insert(0) += 1;
        }
    }

    assert!(carried_out.len() == 12 && carried_out.values().all(|count| *count >= 3), "{carried_out:?}");
    rig.assert_books_balance().await;
}
