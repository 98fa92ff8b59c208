//! How long a coupon lasts, and who may redeem it.

use std::time::Duration;

use futures_util::future::join_all;
use prorata::Server;
use prorata_testkit::{Deployment, Request, Rig, Shop, json, scenarios};
use serde_json::Value;

use crate::{MID, START};

scenarios![
    ten_places_go_to_ten_of_fifty_who_ask_at_once_on_two_nodes,
    a_checkout_that_lapses_frees_its_place,
    a_coupon_is_held_to_its_date_its_intervals_and_new_customers,
    months_come_off_a_yearly_price_and_then_run_out,
    a_discount_is_rounded_before_its_tax_is,
    an_amount_off_keeps_its_total_across_a_change_of_interval,
];

/// A plan at $50 a month or $500 a year, a free one, and the coupon `CODE` with these keys.
async fn selling_with(rig: &Rig, mut coupon: Value) -> Shop {
    let price = |interval, base| json!({ "currency": "USD", "interval": interval, "base": base });
    let plans = json!([
        { "key": "free", "prices": [price("month", 0)] },
        { "key": "plan", "rank": 1, "prices": [price("month", 50), price("year", 500)] },
    ]);
    coupon["code"] = json!("CODE");

    rig.sandbox(START, &json!({ "plans": plans, "coupons": [coupon] }).to_string()).await
}

fn redeem(shop: &Shop, customer: &str, interval: &str) -> Request {
    shop.post("subscriptions", json!({ "customer": customer, "plan": "plan", "interval": interval, "coupon": "code" }))
}

async fn ten_places_go_to_ten_of_fifty_who_ask_at_once_on_two_nodes(rig: &Rig) {
    let shop = selling_with(rig, json!({ "percent_off": 100, "max_redemptions": 10 })).await;
    let second = Server::start(rig.options.clone()).await.unwrap();
    let mut elsewhere = shop.clone();
    elsewhere.deployment = Deployment::new(&second.url(), &rig.deployment.service_key);

    let names: Vec<_> = (0..50).map(|number| format!("c{number}")).collect();
    for name in &names {
        shop.customer(name, json!({})).await;
    }

    let nodes = [&shop, &elsewhere].into_iter().cycle();
    let replies = join_all(names.iter().zip(nodes).map(|(name, node)| redeem(node, name, "month").into_future())).await;

    let answered = |status| replies.iter().filter(|reply| reply.status == status).count();
    assert_eq!((answered(201), answered(422)), (10, 40));
    assert_eq!(shop.all("subscriptions").await.len(), 10);
    second.stop().await;
}

async fn a_checkout_that_lapses_frees_its_place(rig: &Rig) {
    let shop = selling_with(rig, json!({ "percent_off": 20, "periods": 1, "max_redemptions": 1 })).await;
    shop.customer("ann", json!({})).await;
    shop.customer("bob", json!({})).await;

    redeem(&shop, "ann", "month").await.is(201);
    redeem(&shop, "ann", "month").await.is(201);
    redeem(&shop, "ann", "year").await.is(201);
    redeem(&shop, "bob", "month").await.fails(422, "coupon_not_applicable").says("has been used up");

    rig.skip(Duration::from_secs(13 * 3600));
    shop.reconcile().await;

    redeem(&shop, "bob", "month").await.is(201);
}

async fn a_coupon_is_held_to_its_date_its_intervals_and_new_customers(rig: &Rig) {
    let limits = json!({
        "percent_off": 100, "intervals": ["month"], "new_customers_only": true, "expires_at": "2027-04-16T00:00:00Z",
    });
    let shop = selling_with(rig, limits).await;
    for (name, plan) in [("paid", "plan"), ("free", "free"), ("late", "free")] {
        let customer = shop.subscribed(name, json!({ "plan": plan })).await;
        shop.post(&customer.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    }

    redeem(&shop, "paid", "month").await.is(422).says("is only for new customers");
    redeem(&shop, "free", "year").await.is(422).says("does not cover this plan, currency and interval");
    let started = redeem(&shop, "free", "month").await.is(201);

    let yearly = shop.post(&format!("subscriptions/{}/quotes", started.str("id")), json!({ "interval": "year" })).await;
    yearly.has(json!({ "due_now": "500.00", "warnings": ["active_discount_will_be_lost"] }));

    shop.advance_to(MID).await;
    redeem(&shop, "late", "month").await.is(422).says("has expired");
}

async fn months_come_off_a_yearly_price_and_then_run_out(rig: &Rig) {
    let shop = selling_with(rig, json!({ "percent_off": 100, "months": 3 })).await;
    let acme = shop.bought("acme", json!({ "plan": "plan", "interval": "year", "coupon": "CODE" })).await;

    let discount = json!({ "calculation": "100% × 3/12 off $500.00", "amount": "-125.00" });
    acme.list("invoices").await.has(json!({ "data": [{ "lines": [{}, discount] }] }));

    shop.advance_to("2028-04-01").await;
    assert_eq!(rig.charges(&shop), [37_500, 50_000]);
}

async fn a_discount_is_rounded_before_its_tax_is(rig: &Rig) {
    let catalog = json!({
        "plans": [{ "key": "plan", "prices": [{ "currency": "USD", "interval": "year", "base": "809.90" }] }],
        "coupons": [{ "code": "CODE", "percent_off": 100, "months": 3 }],
        "tax_rates": [{ "country": "NP", "name": "VAT", "percent": 13 }],
    });
    let shop = rig.sandbox(START, &catalog.to_string()).await;
    shop.customer("acme", json!({ "country": "NP" })).await;

    shop.bought("acme", json!({ "plan": "plan", "coupon": "CODE" })).await;

    // A quarter is $202.475, so $202.48 comes off. The tax on the other $607.42 is $78.96.
    assert_eq!(rig.charges(&shop), [68_638]);
}

async fn an_amount_off_keeps_its_total_across_a_change_of_interval(rig: &Rig) {
    let shop = selling_with(rig, json!({ "amount_off": 10, "currency": "USD", "periods": 3 })).await;
    let acme = shop.bought("acme", json!({ "plan": "plan", "coupon": "CODE" })).await;
    shop.advance_to(MID).await;

    acme.change_by_card(json!({ "interval": "year" })).await.has(json!({ "status": "applied" }));

    // Half of April had $5 of the $30. The year has the other $25, less $20 for the unused half.
    assert_eq!(rig.charges(&shop), [4000, 45_500]);
}
