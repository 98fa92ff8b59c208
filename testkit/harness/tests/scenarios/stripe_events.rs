//! Stripe's webhooks: forged, late, doubled, out of order and lost.

use std::time::Duration;

use futures_util::future::join_all;
use hmac::{Hmac, Mac};
use prorata_testkit::simulators::Fault;
use prorata_testkit::{Customer, Request, Rig, Shop, eventually, json, scenarios};
use serde_json::Value;

use crate::{FLAT, START, card_holder, count, ten_seats_at_mid};

scenarios![
    a_forged_stale_or_live_event_changes_nothing,
    a_signed_claim_of_payment_is_checked_with_stripe,
    a_signed_claim_of_a_dispute_is_checked_with_stripe,
    a_key_that_may_not_read_disputes_goes_by_the_signed_event,
    many_events_about_one_payment_book_it_once,
    with_every_webhook_dropped_the_worker_settles,
    a_renewal_first_asks_about_an_open_checkout,
];

fn event(shop: &Shop, kind: &str, object: &Value, secret: &str, age: i64) -> Request {
    let body =
        json!({ "id": "evt_1", "type": kind, "livemode": kind.starts_with("live"), "data": { "object": object } })
            .to_string();
    let at = jiff::Timestamp::now().as_second() - age;
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap().chain_update(format!("{at}.{body}"));
    let signature = format!("t={at},v1={}", hex::encode(mac.finalize().into_bytes()));
    shop.deployment
        .request("POST", &format!("/webhooks/stripe/{}", shop.id))
        .header("stripe-signature", &signature)
        .body(body)
}

/// A checkout for five more seats that is paid, and that the server has not heard of.
async fn paid_in_silence(rig: &Rig) -> (Shop, Customer, Value) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let url = acme.request_capacity(15).await.str("data.checkoutUrl");
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.pay_by_card(&url).await;
    (shop, acme, rig.stripe.object(&url).unwrap())
}

const SECRET: &str = prorata::STRIPE_WEBHOOK_SECRET;
const COMPLETED: &str = "checkout.session.completed";

async fn a_forged_stale_or_live_event_changes_nothing(rig: &Rig) {
    let (shop, acme, session) = paid_in_silence(rig).await;
    event(&shop, COMPLETED, &session, "whsec_guess", 0).await.fails(400, "invalid_signature");
    event(&shop, COMPLETED, &session, SECRET, 301).await.fails(400, "invalid_signature");
    event(&shop, "live.event", &session, SECRET, 0).await.is(400);
    event(&rig.sandbox(crate::START, crate::FLAT).await, COMPLETED, &session, SECRET, 0).await.is(200);
    acme.state().await.has(json!({ "seats": 10 }));
    event(&shop, COMPLETED, &session, SECRET, 0).await.is(200);
    acme.state().await.has(json!({ "seats": 15 }));
}

async fn a_signed_claim_of_payment_is_checked_with_stripe(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let mut session = rig.stripe.object(&acme.request_capacity(15).await.str("data.checkoutUrl")).unwrap();
    (session["status"], session["payment_status"]) = (json!("complete"), json!("paid"));
    event(&shop, COMPLETED, &session, SECRET, 0).await.is(200);
    acme.state().await.has(json!({ "seats": 10 }));
}

async fn a_signed_claim_of_a_dispute_is_checked_with_stripe(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let intent = acme.list("payments").await.str("data.0.transaction");
    let claim_lost = |dispute: &str| {
        let lost =
            json!({ "id": dispute, "payment_intent": intent, "status": "lost", "amount": 900, "currency": "usd" });
        event(&shop, "charge.dispute.closed", &lost, prorata::STRIPE_WEBHOOK_SECRET, 0)
    };

    let unknown = claim_lost("dp_unknown").await;
    acme.list("payments").await.has(json!({ "data": [{ "dispute": null }] }));
    unknown.is(502);

    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.dispute(&intent, "needs_response").unwrap();
    let dispute = rig.stripe.charges(&prorata::simulated_account(&shop.id)).pop().unwrap().id;
    claim_lost(&dispute).await.is(200);
    acme.list("payments").await.has(json!({ "data": [{ "dispute": "open" }] }));
}

async fn a_key_that_may_not_read_disputes_goes_by_the_signed_event(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let restricted = format!("rk_test_{}", shop.id);
    let credentials = json!({ "secret_key": restricted, "webhook_secret": prorata::STRIPE_WEBHOOK_SECRET });
    shop.request("PUT", "providers/stripe").json(credentials).await.is(200);
    let acme = shop.bought("acme", json!({ "plan": "fifty" })).await;

    rig.stripe.dispute(&acme.list("payments").await.str("data.0.transaction"), "needs_response").unwrap();
    rig.stripe.webhooks_settled().await;

    acme.list("payments").await.has(json!({ "data": [{ "dispute": "open" }] }));
}

async fn many_events_about_one_payment_book_it_once(rig: &Rig) {
    let (shop, acme, session) = paid_in_silence(rig).await;
    let intent = rig.stripe.object(session["payment_intent"].as_str().unwrap()).unwrap();
    let at_once = [
        (COMPLETED, &session),
        (COMPLETED, &session),
        ("payment_intent.succeeded", &intent),
        ("checkout.session.async_payment_succeeded", &session),
    ];
    for reply in join_all(at_once.map(|(kind, object)| event(&shop, kind, object, SECRET, 0).into_future())).await {
        reply.is(200);
    }
    rig.skip(Duration::from_secs(3600));
    for late in [COMPLETED, "checkout.session.expired"] {
        event(&shop, late, &session, SECRET, -3600).await.is(200);
    }
    event(&shop, "payment_intent.payment_failed", &intent, SECRET, -3600).await.is(200);
    acme.list("payments").await.has(json!({ "data": [{ "status": "succeeded", "amount": "17.50", "on_balance": "0.00" }, { "provider": "external" }] }));
    assert_eq!(
        (count(&acme, "events?type=change.applied").await, count(&acme, "events?type=payment.succeeded").await),
        (2, 2)
    );
    acme.state().await.has(json!({ "seats": 15 }));
}

async fn with_every_webhook_dropped_the_worker_settles(rig: &Rig) {
    let (_, acme, _) = paid_in_silence(rig).await;
    rig.skip(Duration::from_secs(60));
    eventually("the seats arrive", async || acme.state().await["seats"] == 15).await;
}

async fn a_renewal_first_asks_about_an_open_checkout(rig: &Rig) {
    let (shop, acme, _) = paid_in_silence(rig).await;
    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "seats": 15 }));
    assert_eq!(rig.charges(&shop), [1750, 10_500]);
}
