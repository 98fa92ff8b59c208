//! A scheduled change or cancellation, and a later change that should leave it standing.

use prorata_testkit::{Customer, Rig, Shop, catalogs, json, scenarios};

use super::by_token;
use crate::{MID, START};

scenarios![
    buying_a_seat_leaves_a_scheduled_downgrade_standing,
    giving_up_a_seat_joins_a_scheduled_downgrade,
    another_plan_replaces_only_the_scheduled_plan,
    a_cancellation_outlasts_a_move_to_another_currency,
];

/// Ten seats of `team`, which are to renew on `starter`.
async fn downgrading(rig: &Rig) -> (Shop, Customer) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    acme.change(json!({ "plan": "starter" })).await.has(json!({ "status": "scheduled" }));

    (shop, acme)
}

async fn buying_a_seat_leaves_a_scheduled_downgrade_standing(rig: &Rig) {
    let (shop, acme) = downgrading(rig).await;

    let bought = acme.change_by_card(json!({ "seats": 11 })).await;
    bought.has(json!({ "status": "applied", "warnings": ["scheduled_change_will_be_withdrawn"] }));
    acme.state().await.has(json!({ "plan": "team", "scheduled_change": { "plan": "starter", "seats": 11 } }));
    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "plan": "starter", "seats": 11 }));
    assert_eq!(rig.charges(&shop), [7000, 350, 1100]);
}

async fn giving_up_a_seat_joins_a_scheduled_downgrade(rig: &Rig) {
    let (shop, acme) = downgrading(rig).await;
    let token = acme.token(json!(["customer:seats"])).await;

    let fewer = by_token(&shop, &token, &acme.path("/changes"), json!({ "seats": 9 })).await;
    fewer.has(json!({ "status": "scheduled", "plan": "starter", "seats": 9 }));
    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "plan": "starter", "seats": 9 }));
}

async fn another_plan_replaces_only_the_scheduled_plan(rig: &Rig) {
    let (shop, acme) = downgrading(rig).await;
    acme.change_by_card(json!({ "seats": 20 })).await.is(201);
    acme.change(json!({ "seats": 12 })).await.has(json!({ "status": "scheduled" }));

    let upgrade = acme.change_by_card(json!({ "plan": "business" })).await;
    upgrade.has(json!({ "status": "applied", "seats": 20, "warnings": ["scheduled_change_will_be_withdrawn"] }));
    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "plan": "business", "seats": 12 }));
}

async fn a_cancellation_outlasts_a_move_to_another_currency(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::WORKSPACES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "hobby", "currency": "USD" })).await;
    shop.post(&acme.path("/cancel"), json!({})).await.is(200);

    let upgrade = acme.change(json!({ "plan": "core", "currency": "BRL" })).await;
    rig.pay_by_card(&upgrade.has(json!({ "warnings": ["subscription_will_not_renew"] })).str("checkout_url")).await;
    shop.advance_to("2027-05-01").await;

    acme.list("subscriptions").await.has(json!({ "data": [{ "plan": "core", "status": "canceled" }, {}] }));
    assert_eq!(rig.charges(&shop), [9900]);
}
