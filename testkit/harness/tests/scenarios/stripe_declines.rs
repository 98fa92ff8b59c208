//! What Stripe will not charge: amounts that are too large, and cards that must not be tried again.

use prorata_testkit::{Rig, json, scenarios};

use crate::{START, card_holder, count, turn_card};

scenarios![
    a_million_rupiah_are_paid_and_renewed_by_card,
    a_renewal_too_large_for_its_card_fails_once_and_the_payer_is_told,
    ugandan_shillings_are_sent_with_two_zeros,
    a_final_decline_is_not_retried_though_no_advice_comes_with_it,
    a_soft_decline_is_retried,
    an_indian_card_sends_its_holder_to_a_checkout,
];

const LARGE: &str = r#"plans = [
  { key = "small", rank = 1, prices = [{ currency = "IDR", interval = "month", base = 1000000 }] },
  { key = "large", rank = 2, prices = [{ currency = "IDR", interval = "month", base = 10000000 }] },
]"#;

async fn a_million_rupiah_are_paid_and_renewed_by_card(rig: &Rig) {
    let shop = rig.sandbox(START, LARGE).await;
    let acme = shop.bought("acme", json!({ "plan": "small" })).await;

    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "status": "active" }));
    assert_eq!(rig.charges(&shop), [100_000_000, 100_000_000]);
}

async fn a_renewal_too_large_for_its_card_fails_once_and_the_payer_is_told(rig: &Rig) {
    let shop = rig.sandbox(START, LARGE).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;
    let acme = shop.bought("acme", json!({ "plan": "large" })).await;
    turn_card(rig, &acme, "pm_card_amex").await;

    shop.advance_to("2027-05-10").await;

    let reason = "The amount is more than this card takes in one payment.";
    acme.list("payments").await.has(json!({ "data": [{ "status": "failed", "failure": reason }, {}] }));
    assert!(rig.inbox().iter().any(|mail| mail.body.contains(reason) && mail.body.contains("/pay/")));
}

async fn ugandan_shillings_are_sent_with_two_zeros(rig: &Rig) {
    let catalog = r#"plans = [{ key = "p", prices = [{ currency = "UGX", interval = "month", base = 5000 }] }]"#;
    let shop = rig.sandbox(START, catalog).await;

    let (_, started) = shop.subscribe("acme", json!({ "plan": "p" })).await;

    let session = started.str("checkout_url").rsplit('/').next().unwrap().to_owned();
    assert_eq!(rig.stripe.object(&session).unwrap()["amount_total"], 500_000);
}

async fn a_final_decline_is_not_retried_though_no_advice_comes_with_it(rig: &Rig) {
    for code in ["stolen_card", "revocation_of_authorization", "incorrect_number"] {
        let (shop, acme) = card_holder(rig, "ten").await;
        turn_card(rig, &acme, code).await;

        shop.advance_to("2027-05-10").await;

        assert_eq!(count(&acme, "payments?status=failed").await, 1, "{code}");
    }
}

async fn a_soft_decline_is_retried(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    turn_card(rig, &acme, "insufficient_funds").await;
    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "status": "past_due" }));

    turn_card(rig, &acme, "pm_card_visa").await;
    shop.advance_to("2027-05-10").await;

    assert_eq!(rig.charges(&shop), [1000, 1000]);
}

async fn an_indian_card_sends_its_holder_to_a_checkout(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    turn_card(rig, &acme, "pm_card_in").await;

    let change = acme.change_by_card(json!({ "plan": "fifty" })).await.has(json!({ "status": "awaiting_payment" }));
    rig.stripe.pay_with(&change.str("checkout_url"), "pm_card_in").unwrap();
    rig.stripe.webhooks_settled().await;

    acme.state().await.has(json!({ "plan": "fifty" }));
    assert_eq!(rig.charges(&shop), [1000, 4000]);
}
