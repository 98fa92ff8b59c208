//! Credits that were had without being paid for, or paid for and not had.

use prorata_testkit::{Customer, Rig, Shop, json, scenarios};
use serde_json::Value;

use super::{
    apply_catalog, balance, bought, by_token, credits, flat, monthly, spend, spend_all, switch_tier, taken, yearly,
};
use crate::{MID, cancel_with_credit};

scenarios![
    overage_stays_owed_on_a_plan_without_the_pool,
    overage_keeps_the_price_at_which_it_was_used,
    credits_stay_where_their_money_stays,
    credits_that_were_spent_are_paid_for,
    a_cancellation_credits_no_money_for_credits_that_were_spent,
    a_checkout_whose_credits_were_spent_meanwhile_no_longer_applies,
    a_year_is_refilled_every_month_and_its_overage_is_billed_then,
];

fn with_credits(mut plan: Value, per_period: u32) -> Value {
    plan["credit_pools"] = json!([{ "key": "credits", "per_period": per_period }]);

    plan
}

/// $20 a month or $240 a year for 1,000 credits, and $30 a month for none.
fn metered(pack_price: u32) -> Value {
    let plan = json!({ "key": "metered", "prices": [monthly(20), yearly(240)] });
    let pack = json!({ "key": "more", "pool": "credits", "credits": 1000, "currency": "USD", "amount": pack_price });

    json!({ "plans": [with_credits(plan, 1000), flat("plain", 30)], "credit_packs": [pack] })
}

async fn postpaid(rig: &Rig, interval: &str) -> (Shop, Customer) {
    let (shop, acme) = bought(rig, &metered(40), json!({ "plan": "metered", "interval": interval })).await;
    shop.patch("customers/acme", json!({ "billing_strategy": "postpaid" })).await.is(200);

    (shop, acme)
}

async fn overage_stays_owed_on_a_plan_without_the_pool(rig: &Rig) {
    let (shop, acme) = postpaid(rig, "month").await;
    spend(&shop, 6000).await.has(json!({ "result": "warning" }));

    // The 1,000 credits of the grant are spent, so the $20 that bought them is not credited.
    acme.change_by_card(json!({ "plan": "plain" })).await.has(json!({ "status": "applied" }));
    shop.advance_to("2027-05-01").await;

    assert_eq!(rig.charges(&shop), [2000, 3000, 23_000]);
}

async fn overage_keeps_the_price_at_which_it_was_used(rig: &Rig) {
    let (shop, _) = postpaid(rig, "month").await;
    spend(&shop, 6000).await;

    apply_catalog(&shop, &metered(100)).await;
    spend(&shop, 100).await;
    shop.advance_to("2027-05-01").await;

    // May, 5,000 credits at four cents, and 100 at ten.
    assert_eq!(rig.charges(&shop), [2000, 23_000]);
}

async fn credits_stay_where_their_money_stays(rig: &Rig) {
    let mut large = with_credits(flat("large", 50), 5000);
    large["switch_credit"] = json!("none");
    let catalog = json!({ "plans": [with_credits(flat("small", 10), 1000), large] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "small" })).await;
    spend_all(&shop).await;
    shop.advance_to(MID).await;

    acme.change_by_card(json!({ "plan": "large" })).await.has(json!({ "due_now": "25.00" }));

    assert_eq!(credits(&shop).await, 2500);
}

async fn credits_that_were_spent_are_paid_for(rig: &Rig) {
    let mut small = with_credits(flat("small", 10), 1000);
    small["switch_timing"] = json!("immediately");
    let catalog = json!({ "plans": [small, with_credits(flat("large", 500), 50_000)] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "small" })).await;

    switch_tier(&acme, "large", json!([])).await.is(200);
    assert_eq!(spend_all(&shop).await, 50_000);
    switch_tier(&acme, "small", json!([])).await.is(200);
    by_token(&shop, &acme.token(Value::Null).await, &acme.path("/cancel"), json!({})).await.is(200);
    shop.advance_to("2027-05-01").await;

    assert_eq!(taken(rig, &shop), 50_000);
}

async fn a_cancellation_credits_no_money_for_credits_that_were_spent(rig: &Rig) {
    // Half of the month is 500 credits, and 300 of those are gone. The plan's rate is two cents each.
    for (pack_price, credited) in [(40, "4.00"), (10, "7.00")] {
        let (shop, acme) = bought(rig, &metered(pack_price), json!({ "plan": "metered" })).await;
        spend(&shop, 800).await;
        shop.advance_to(MID).await;

        cancel_with_credit(&acme).await;

        assert_eq!(balance(&acme, "USD").await, credited);
    }
}

async fn a_checkout_whose_credits_were_spent_meanwhile_no_longer_applies(rig: &Rig) {
    let (shop, acme) = bought(rig, &metered(40), json!({ "plan": "metered" })).await;
    let checkout = acme.change(json!({ "plan": "plain" })).await.has(json!({ "due_now": "10.00" }));

    spend_all(&shop).await;
    rig.pay_by_card(&checkout.str("checkout_url")).await;

    acme.state().await.has(json!({ "plan": "metered" }));
    assert_eq!(balance(&acme, "USD").await, "10.00");
}

async fn a_year_is_refilled_every_month_and_its_overage_is_billed_then(rig: &Rig) {
    let (shop, acme) = postpaid(rig, "year").await;
    let mut spent = spend_all(&shop).await;
    spend(&shop, 500).await.has(json!({ "result": "warning" }));

    for month in 4..15 {
        shop.advance_to(&format!("{}-{:02}-01", 2027 + month / 12, month % 12 + 1)).await;
        spent += spend_all(&shop).await;
    }

    assert_eq!((spent, rig.charges(&shop)), (12_000, vec![24_000, 2000]));
    acme.list("invoices")
        .await
        .has(json!({ "data": [{ "kind": "overage", "issued_at": "2027-05-01T00:00:00Z" }, {}] }));
}
