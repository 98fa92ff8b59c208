//! Saved cards: declines, lost answers, and races.

use futures_util::future::join_all;
use prorata_testkit::simulators::Fault;
use prorata_testkit::{Customer, Request, Rig, json, scenarios};

use crate::{MID, START, card_holder, turn_card};

scenarios![
    one_lost_answer_is_retried_under_the_same_key,
    an_unknown_charge_is_settled_once_however_the_client_retries,
    a_500_before_or_after_the_charge_takes_the_money_once,
    a_fault_does_not_hide_that_a_charge_is_too_small,
    simultaneous_upgrades_charge_the_card_once,
    a_declined_upgrade_never_makes_the_old_plan_past_due,
    a_slow_provider_holds_no_lock,
];

async fn upgrade(customer: &Customer) -> Request {
    let card = customer.shop.get("customers/acme/payment-methods").await.str("data.0.id");
    let body = json!({ "newPlan": "fifty", "newSeats": 1, "newCycle": "monthly", "paymentMethodId": card });
    customer.shop.post("/v1/billing/upgrade", body).header("X-Organization-Id", "acme")
}

async fn one_lost_answer_is_retried_under_the_same_key(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::LoseAnswer, 1, "POST /v1/payment_intents");
    acme.change_by_card(json!({ "plan": "fifty" })).await.has(json!({ "status": "applied" }));
    assert_eq!(rig.charges(&shop), [1000, 4000]);
}

async fn an_unknown_charge_is_settled_once_however_the_client_retries(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.script(Fault::LoseAnswer, 1000, "/v1/payment_intents");
    for _ in 0..3 {
        upgrade(&acme).await.await.fails(504, "payment_being_confirmed");
    }
    acme.change_by_card(json!({ "plan": "hundred" })).await.fails(409, "charge_in_flight");
    acme.state().await.has(json!({ "plan": "ten" }));
    rig.stripe.clear_faults();
    shop.reconcile().await;
    acme.state().await.has(json!({ "plan": "fifty" }));
    assert_eq!(rig.charges(&shop), [1000, 4000]);
}

async fn a_500_before_or_after_the_charge_takes_the_money_once(rig: &Rig) {
    for fault in [Fault::ErrorBefore, Fault::ErrorAfter, Fault::RateLimit] {
        let (shop, acme) = card_holder(rig, "ten").await;
        rig.stripe.script(fault, 3, "POST /v1/payment_intents");
        acme.change_by_card(json!({ "plan": "fifty" })).await.is(201);
        rig.stripe.clear_faults();
        shop.reconcile().await;
        acme.state().await.has(json!({ "plan": "fifty" }));
        assert_eq!(rig.charges(&shop), [1000, 4000], "{fault:?}");
    }
}

async fn a_fault_does_not_hide_that_a_charge_is_too_small(rig: &Rig) {
    let catalog = r#"plans = [{ key = "p", prices = [{ currency = "KWD", interval = "month", base = "1", per_seat = "0.01" }] }]"#;
    for fault in [Fault::ErrorBefore, Fault::LoseAnswer, Fault::RateLimit, Fault::ErrorAfter] {
        let shop = rig.sandbox(START, catalog).await;
        let acme = shop.bought("acme", json!({ "plan": "p", "seats": 1 })).await;
        rig.stripe.script(fault, 1, "POST /v1/payment_intents");
        acme.change_by_card(json!({ "seats": 2 })).await.is(201);
        shop.reconcile().await;
        assert_eq!(acme.state().await["seats"], 2, "{fault:?}");
        acme.list("payments").await.has(json!({ "data": [{ "amount": "0.010", "status": "failed" }, {}] }));
        assert_eq!(rig.charges(&shop), [1010], "{fault:?}");
    }
}

async fn simultaneous_upgrades_charge_the_card_once(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::Latency { millis: 200 }, 1, "POST /v1/payment_intents");
    let requests = join_all((0..8).map(|_| upgrade(&acme))).await;
    let statuses: Vec<_> =
        join_all(requests.into_iter().map(Request::into_future)).await.iter().map(|reply| reply.status).collect();
    assert_eq!(statuses.iter().filter(|status| **status == 200).count(), 1, "{statuses:?}");
    assert!(statuses.iter().all(|status| matches!(status, 200 | 400 | 409)), "{statuses:?}");
    assert_eq!(rig.charges(&shop), [1000, 4000]);
}

async fn a_declined_upgrade_never_makes_the_old_plan_past_due(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    shop.advance_to(MID).await;
    turn_card(rig, &acme, "pm_card_visa_chargeDeclinedInsufficientFunds").await;
    acme.change_by_card(json!({ "plan": "fifty" }))
        .await
        .has(json!({ "status": "failed", "due_now": "20.00", "failure": "Your card has insufficient funds." }));
    let invoice = acme.change(json!({ "plan": "fifty", "collection": "invoice" })).await.str("invoice");
    shop.advance_to("2027-04-25").await;
    shop.get(&format!("invoices/{invoice}")).await.has(json!({ "status": "void" }));
    turn_card(rig, &acme, "pm_card_visa").await;
    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "plan": "ten", "status": "active" }));
    acme.list("events?type=subscription.past_due").await.has(json!({ "data": [] }));
    assert_eq!(rig.charges(&shop), [1000, 1000]);
}

async fn a_slow_provider_holds_no_lock(rig: &Rig) {
    let (_, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.script(Fault::Latency { millis: 4000 }, 1, "POST /v1/payment_intents");
    let slow = tokio::spawn(acme.change_by_card(json!({ "plan": "fifty" })).into_future());
    prorata_testkit::eventually("the charge is under way", async || !acme.state().await["pending_change"].is_null())
        .await;
    acme.quote(json!({ "plan": "hundred" })).await.is(200);
    acme.allocate([1]).await.is(200);
    assert!(!slow.is_finished());
    slow.await.unwrap().has(json!({ "status": "applied" }));
}
