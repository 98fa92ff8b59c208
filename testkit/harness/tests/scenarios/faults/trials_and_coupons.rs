//! Trials that were billed for ever or not given, and coupons that gave more than they said.

use prorata_testkit::{Rig, json, scenarios};
use serde_json::Value;

use super::{by_token, flat, monthly, taken, yearly};
use crate::{MID, START};

scenarios![
    a_trial_that_is_never_paid_gets_one_invoice,
    a_free_user_who_upgrades_gets_the_trial,
    a_coupon_that_ends_is_redeemed_once,
    three_free_months_are_no_free_year,
];

fn with_a_trial() -> String {
    let tried = json!({ "key": "tried", "rank": 1, "trial_days": 14, "prices": [monthly(30)] });

    json!({ "plans": [flat("free", 0), tried] }).to_string()
}

fn free_for(periods: u32) -> String {
    let plan = json!({ "key": "plan", "prices": [monthly(50), yearly(500)] });

    json!({ "plans": [plan], "coupons": [{ "code": "FREE", "percent_off": 100, "periods": periods }] }).to_string()
}

async fn a_trial_that_is_never_paid_gets_one_invoice(rig: &Rig) {
    let shop = rig.sandbox(START, &with_a_trial()).await;
    let (acme, _) = shop.subscribe("acme", json!({ "plan": "tried" })).await;

    shop.advance_to("2027-10-01").await;

    acme.list("invoices").await.has(json!({ "data": [{ "status": "void", "total": "30.00" }] }));
    acme.state().await.has(json!({ "status": "canceled", "ended_at": "2027-04-29T00:00:00Z" }));
}

async fn a_free_user_who_upgrades_gets_the_trial(rig: &Rig) {
    let shop = rig.sandbox(START, &with_a_trial()).await;
    let acme = shop.subscribed("acme", json!({ "plan": "free" })).await;
    acme.save_card("pm_card_visa").await;
    shop.advance_to(MID).await;

    acme.change_by_card(json!({ "plan": "tried" })).await.has(json!({ "status": "applied" }));

    acme.state().await.has(json!({ "status": "trialing", "period_end": "2027-04-30T00:00:00Z" }));
    assert_eq!(taken(rig, &shop), 0);

    shop.advance_to("2027-04-30").await;
    acme.state().await.has(json!({ "status": "active", "period_end": "2027-05-30T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [3000]);
}

async fn a_coupon_that_ends_is_redeemed_once(rig: &Rig) {
    let shop = rig.sandbox(START, &free_for(1)).await;
    let (acme, _) = shop.subscribe("acme", json!({ "plan": "plan", "coupon": "FREE" })).await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);

    let again = shop.post("subscriptions", json!({ "customer": "acme", "plan": "plan", "coupon": "free" })).await;

    again.fails(422, "coupon_not_applicable").says("has been used by this customer");
}

async fn three_free_months_are_no_free_year(rig: &Rig) {
    // All three months are left on the first day, and two and a half in the middle of the month.
    for (when, due) in [(START, "375.00"), (MID, "395.83")] {
        let shop = rig.sandbox(START, &free_for(3)).await;
        let (acme, _) = shop.subscribe("acme", json!({ "plan": "plan", "coupon": "FREE" })).await;
        shop.advance_to(when).await;
        let token = acme.token(Value::Null).await;

        let quote = by_token(&shop, &token, &acme.path("/quotes"), json!({ "interval": "year" })).await;

        quote.has(json!({ "due_now": due, "recurring": { "net": "500.00" } }));
    }
}
