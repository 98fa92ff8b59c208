//! Brings about the events that no operation of the tour has raised.

use prorata_testkit::simulators::Outcome;
use prorata_testkit::{Customer, Shop, json};
use serde_json::Value;

use super::tour::{Tour, catalog};
use crate::{DECLINING, START, turn_card};

pub(super) async fn visit(tour: &mut Tour<'_>) {
    leave_a_renewal_unpaid(tour).await;
    fall_back_on_a_free_plan(tour).await;
    let_changes_come_to_nothing(tour).await;
    lose_money(tour).await;
    come_to_ends(tour).await;
}

fn ten_seats() -> Value {
    json!({ "plan": "team", "seats": 10 })
}

async fn by_card(tour: &mut Tour<'_>) -> (Shop, Customer) {
    let shop = tour.open_shop().await;
    let acme = shop.bought("acme", ten_seats()).await;

    (shop, acme)
}

async fn leave_a_renewal_unpaid(tour: &mut Tour<'_>) {
    let (shop, acme) = by_card(tour).await;
    turn_card(tour.rig, &acme, "pm_card_authenticationRequired").await;

    shop.advance_to("2027-05-20").await;
    shop.pay(&acme.state().await.str("overdue.pay_url"), "stripe").await;
}

async fn fall_back_on_a_free_plan(tour: &mut Tour<'_>) {
    let free = json!({ "key": "free", "family": "team", "prices": [{ "currency": "USD", "interval": "month" }] });
    let mut catalog = catalog();
    catalog["billing"] = json!({ "after_grace": "free_plan" });
    catalog["plans"].as_array_mut().unwrap().push(free);

    let shop = tour.open_shop_with(START, catalog).await;
    shop.subscribed("acme", ten_seats()).await;
    shop.advance_to("2027-05-20").await;
}

async fn let_changes_come_to_nothing(tour: &mut Tour<'_>) {
    let (shop, acme) = by_card(tour).await;

    acme.change(json!({ "seats": 12 })).await.is(201);
    acme.change(json!({ "seats": 15, "collection": "invoice" })).await.is(201);
    shop.advance_to("2027-04-10").await;

    // The reduction will stop at the seats in use.
    acme.change(json!({ "seats": 5 })).await.is(201);
    acme.allocate(1..=8).await.is(200);
    shop.advance_to("2027-05-01").await;
}

async fn lose_money(tour: &mut Tour<'_>) {
    let stripe = &tour.rig.stripe;

    let (shop, acme) = by_card(tour).await;
    let payment = acme.list("payments").await;
    let refund =
        shop.post(&format!("payments/{}/refunds", payment.str("data.0.id")), json!({ "amount": "7.00" })).await;
    stripe.webhooks_settled().await;
    stripe.settle_refund(&refund.str("reference"), "failed").unwrap();

    let (_, acme) = by_card(tour).await;
    stripe.dispute(&acme.list("payments").await.str("data.0.transaction"), "needs_response").unwrap();

    // A charge that a person had ended as unpaid goes through after all.
    let (shop, acme) = by_card(tour).await;
    turn_card(tour.rig, &acme, "processing").await;
    let stalled = acme.change_by_card(json!({ "seats": 15 })).await.str("payment");
    tour.rig.skip(std::time::Duration::from_secs(86_400));
    shop.reconcile().await;
    let ended = shop.post(&format!("payments/{stalled}/resolve"), json!({ "outcome": "unpaid" })).await;
    stripe.act(&ended.str("reference"), Outcome::Success).unwrap();

    let (shop, acme) = by_card(tour).await;
    turn_card(tour.rig, &acme, DECLINING).await;
    let recharging =
        json!({ "auto_recharge_enabled": true, "auto_recharge_trigger": 500, "auto_recharge_amount": 1000 });
    shop.patch("customers/acme", recharging).await.is(200);
    shop.post("customers/acme/credits/spends", json!({ "pool": "credits", "amount": 600, "key": "k" })).await.is(200);
}

/// The simulator's cards are valid until December 2034.
async fn come_to_ends(tour: &mut Tour<'_>) {
    let mut with_trial = catalog();
    with_trial["plans"][0]["trial_days"] = 14.into();
    let shop = tour.open_shop_with(START, with_trial).await;
    let acme = shop.subscribed("acme", ten_seats()).await;
    shop.advance_to("2027-04-13").await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);

    let shop = tour.open_shop_with("2034-12-01", catalog()).await;
    shop.bought("acme", ten_seats()).await;
    shop.advance_to("2034-12-18").await;
}
