//! Payments that their provider does not decide: each is cancelled there, or put before a person who can end it.

use std::time::Duration;

use prorata_testkit::simulators::{Fault, Outcome};
use prorata_testkit::{Customer, Request, Rig, Shop, catalogs, json, scenarios};
use serde_json::Value;

use crate::{START, card_holder, count, turn_card};

scenarios![
    a_charge_that_stalls_is_cancelled_at_stripe_after_a_day,
    a_charge_that_cannot_be_cancelled_is_ended_by_a_person_and_still_watched,
    a_charge_behind_a_revoked_key_is_settled_on_a_persons_word,
    the_providers_word_comes_before_a_persons,
    a_wallet_payment_that_stays_undecided_is_ended_by_a_person,
];

const A_DAY: Duration = Duration::from_secs(24 * 3600);

async fn wait_a_day(rig: &Rig, shop: &Shop) {
    rig.skip(A_DAY);
    shop.reconcile().await;
}

async fn resolve(customer: &Customer, verdict: Value) -> Request {
    let payment = customer.list("payments").await.str("data.0.id");

    customer.shop.post(&format!("payments/{payment}/resolve"), verdict)
}

/// An upgrade from $10 to $50, whose charge Stripe leaves in this status.
async fn stalled_upgrade(rig: &Rig, status: &str) -> (Shop, Customer) {
    let (shop, acme) = card_holder(rig, "ten").await;
    turn_card(rig, &acme, status).await;
    acme.change_by_card(json!({ "plan": "fifty" })).await.has(json!({ "status": "awaiting_payment" }));

    (shop, acme)
}

async fn a_charge_that_stalls_is_cancelled_at_stripe_after_a_day(rig: &Rig) {
    let (shop, acme) = stalled_upgrade(rig, "requires_confirmation").await;

    wait_a_day(rig, &shop).await;

    let payments = acme.list("payments").await.has(json!({ "data": [{ "status": "failed", "review": null }, {}] }));
    assert_eq!(rig.stripe.object(&payments.str("data.0.reference")).unwrap()["status"], "canceled");
    acme.change(json!({ "plan": "hundred" })).await.is(201);
}

async fn a_charge_that_cannot_be_cancelled_is_ended_by_a_person_and_still_watched(rig: &Rig) {
    let (shop, acme) = stalled_upgrade(rig, "processing").await;
    let unpaid = json!({ "outcome": "unpaid" });

    wait_a_day(rig, &shop).await;
    assert_eq!(count(&acme, "events?type=payment.needs_review").await, 1);

    let ended = resolve(&acme, unpaid).await.await.has(json!({ "status": "failed", "review": null }));
    acme.state().await.has(json!({ "plan": "ten", "pending_change": null }));

    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.act(&ended.str("reference"), Outcome::Success).unwrap();
    wait_a_day(rig, &shop).await;
    assert_eq!(acme.balance("USD").await, "40.00");
}

async fn a_charge_behind_a_revoked_key_is_settled_on_a_persons_word(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.script(Fault::LoseAnswer, 1000, "/v1/payment_intents");
    acme.change_by_card(json!({ "plan": "fifty" })).await.is(201);
    let revoked = json!({ "secret_key": "sk_test_invalid", "webhook_secret": prorata::STRIPE_WEBHOOK_SECRET });
    shop.request("PUT", "providers/stripe").json(revoked).await.is(200);
    rig.stripe.clear_faults();

    wait_a_day(rig, &shop).await;
    acme.list("payments").await.has(json!({ "data": [{ "status": "unknown", "review": "<string>" }, {}] }));

    let intent = rig.stripe.charges(&prorata::simulated_account(&shop.id)).pop().unwrap().id;
    resolve(&acme, json!({ "outcome": "paid" })).await.await.is(422);
    resolve(&acme, json!({ "outcome": "paid", "transaction": intent }))
        .await
        .await
        .has(json!({ "status": "succeeded", "transaction": intent, "review": null }));

    acme.state().await.has(json!({ "plan": "fifty" }));
    assert_eq!(rig.charges(&shop), [1000, 4000]);
}

async fn the_providers_word_comes_before_a_persons(rig: &Rig) {
    let (shop, acme) = stalled_upgrade(rig, "processing").await;
    let unpaid = json!({ "outcome": "unpaid" });
    resolve(&acme, unpaid.clone()).await.await.fails(409, "payment_not_in_doubt");

    wait_a_day(rig, &shop).await;
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.act(&acme.list("payments").await.str("data.0.reference"), Outcome::Success).unwrap();

    resolve(&acme, unpaid).await.await.fails(409, "payment_not_in_doubt");
    acme.state().await.has(json!({ "plan": "fifty" }));
}

async fn a_wallet_payment_that_stays_undecided_is_ended_by_a_person(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;

    for provider in ["khalti", "esewa"] {
        let terms = json!({ "plan": "team", "currency": "NPR", "provider": provider });
        let (customer, started) = shop.subscribe(provider, terms).await;
        let page = shop.open_checkout(&started.str("checkout_url"), provider).await.unwrap();
        Request::new("POST", &page).form(&[("outcome", "pending")]).await.is(303);

        wait_a_day(rig, &shop).await;
        assert_eq!(count(&customer, "events?type=payment.needs_review").await, 1, "{provider}");

        resolve(&customer, json!({ "outcome": "unpaid" })).await.await.has(json!({ "status": "failed" }));
        wait_a_day(rig, &shop).await;
        assert_eq!(count(&customer, "payments?status=attention").await, 0, "{provider}");
    }
}
