//! Refunds at Khalti and eSewa, which send no webhook and never say how large a partial refund was.

use std::time::Duration;

use prorata_testkit::simulators::{Fault, Outcome};
use prorata_testkit::{Customer, Request, Rig, Shop, catalogs, eventually, json, scenarios};

use crate::{FLAT, START, card_holder, count};

scenarios![
    the_worker_finds_a_refund_that_was_made_in_a_dashboard,
    a_paid_wallet_payment_is_asked_about_six_times_however_the_clock_moves,
    a_partial_refund_is_recorded_with_its_amount_and_credits_no_balance,
    a_wallet_payment_first_seen_as_refunded_starts_nothing,
    a_card_payment_first_seen_as_refunded_starts_nothing,
    a_payment_first_seen_as_partly_refunded_waits_for_a_person,
    a_khalti_payment_from_a_bank_is_refunded_with_the_payers_mobile,
    a_refund_at_stripe_cannot_be_recorded_by_hand,
];

const WALLETS: [&str; 2] = ["khalti", "esewa"];

/// A subscription at NPR 900 whose payer is at the wallet's page, with the wallet's id for the payment.
async fn at_the_wallet(shop: &Shop, wallet: &str) -> (Customer, String) {
    let terms = json!({ "plan": "team", "currency": "NPR", "provider": wallet });
    let (customer, started) = shop.subscribe(wallet, terms).await;
    shop.open_checkout(&started.str("checkout_url"), wallet).await.unwrap();

    let reference = customer.list("payments").await.str("data.0.reference");
    (customer, reference)
}

async fn paid(rig: &Rig, shop: &Shop, wallet: &str) -> (Customer, String) {
    let (customer, reference) = at_the_wallet(shop, wallet).await;
    act(rig, wallet, &reference, Outcome::Success);
    shop.reconcile().await;

    (customer, reference)
}

fn act(rig: &Rig, wallet: &str, reference: &str, outcome: Outcome) {
    if wallet == "khalti" { rig.khalti.act(reference, outcome) } else { rig.esewa.act(reference, outcome) }.unwrap();
}

fn refund_part(rig: &Rig, wallet: &str, reference: &str, paisa: i64) {
    if wallet == "khalti" { rig.khalti.refund_part(reference, paisa) } else { rig.esewa.refund_part(reference, paisa) }
        .unwrap();
}

async fn path_of_payment(customer: &Customer) -> String {
    format!("payments/{}", customer.list("payments").await.str("data.0.id"))
}

async fn the_worker_finds_a_refund_that_was_made_in_a_dashboard(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;

    for wallet in WALLETS {
        let (customer, reference) = paid(rig, &shop, wallet).await;
        act(rig, wallet, &reference, Outcome::Refund);

        rig.skip(Duration::from_hours(24));

        eventually("the refund is booked", async || customer.list("payments").await["data.0.refunded"] == "900.00")
            .await;
        customer.list("credit-notes").await.has(json!({ "data": [{ "total": "900.00" }] }));
    }
}

async fn a_paid_wallet_payment_is_asked_about_six_times_however_the_clock_moves(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let (customer, reference) = paid(rig, &shop, "khalti").await;
    let before = rig.khalti.lookups(&reference);

    let days = jiff::civil::date(2027, 4, 1).series(jiff::Span::new().days(1)).take(70);
    for day in days {
        shop.advance_to(&day.to_string()).await;
    }
    assert_eq!(rig.khalti.lookups(&reference) - before, 6);

    // After the last of them, a refund is found only on request.
    act(rig, "khalti", &reference, Outcome::Refund);
    shop.post(&format!("{}/check", path_of_payment(&customer).await), json!({}))
        .await
        .has(json!({ "refunded": "900.00" }));
}

async fn a_partial_refund_is_recorded_with_its_amount_and_credits_no_balance(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;

    for wallet in WALLETS {
        let (customer, reference) = paid(rig, &shop, wallet).await;
        let payment = path_of_payment(&customer).await;
        let check = || shop.post(&format!("{payment}/check"), json!({}));
        refund_part(rig, wallet, &reference, 30_000);
        check().await.has(json!({ "review": "<string>" }));

        let made = json!({ "amount": "300", "already_made": true });
        shop.post(&format!("{payment}/refunds"), made).await.has(json!({ "status": "succeeded" }));

        shop.get(&payment).await.has(json!({ "refunded": "300.00", "review": null }));
        check().await.has(json!({ "refunded": "300.00", "review": null }));
        assert_eq!(customer.balance("NPR").await.replace(".00", ""), "0");
        rig.assert_books_balance().await;

        act(rig, wallet, &reference, Outcome::Refund);
        check().await.has(json!({ "refunded": "900.00" }));
    }
}

async fn a_wallet_payment_first_seen_as_refunded_starts_nothing(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;

    for wallet in WALLETS {
        let (customer, reference) = at_the_wallet(&shop, wallet).await;
        act(rig, wallet, &reference, Outcome::Success);
        act(rig, wallet, &reference, Outcome::Refund);

        shop.reconcile().await;

        customer.state().await.has(json!({ "status": "incomplete" }));
        customer.list("payments").await.has(json!({ "data": [{ "status": "failed" }] }));
    }
}

async fn a_card_payment_first_seen_as_refunded_starts_nothing(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (acme, started) = shop.subscribe("acme", json!({ "plan": "ten" })).await;
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.pay_by_card(&started.str("checkout_url")).await;
    let session = rig.stripe.object(&started.str("checkout_url")).unwrap();
    rig.stripe.act(session["payment_intent"].as_str().unwrap(), Outcome::Refund).unwrap();

    shop.reconcile().await;

    acme.list("changes").await.has(json!({ "data": [{ "status": "failed" }] }));
}

async fn a_payment_first_seen_as_partly_refunded_waits_for_a_person(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;

    for wallet in WALLETS {
        let (customer, reference) = at_the_wallet(&shop, wallet).await;
        let payment = path_of_payment(&customer).await;
        act(rig, wallet, &reference, Outcome::Success);
        refund_part(rig, wallet, &reference, 30_000);

        shop.reconcile().await;
        customer.state().await.has(json!({ "status": "incomplete" }));
        assert_eq!(count(&customer, "payments?status=attention").await, 1);

        shop.post(&format!("{payment}/resolve"), json!({ "outcome": "paid", "transaction": "T1" })).await.is(200);
        shop.post(&format!("{payment}/refunds"), json!({ "amount": "300", "already_made": true })).await.is(201);
        customer.state().await.has(json!({ "status": "active" }));
    }
}

async fn a_khalti_payment_from_a_bank_is_refunded_with_the_payers_mobile(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let (customer, reference) = at_the_wallet(&shop, "khalti").await;
    Request::new("GET", &rig.khalti.pay_from_bank(&reference).unwrap()).await.is(200);
    let payment = path_of_payment(&customer).await;
    let refunds = format!("{payment}/refunds");

    shop.post(&refunds, json!({})).await.has(json!({ "status": "failed" }));
    shop.get(&payment).await.says("mobile number");

    shop.post(&refunds, json!({ "mobile": "call me" })).await.is(422);
    shop.post(&refunds, json!({ "mobile": "9800000001" })).await.has(json!({ "status": "succeeded" }));
}

async fn a_refund_at_stripe_cannot_be_recorded_by_hand(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;

    let recorded =
        shop.post(&format!("{}/refunds", path_of_payment(&acme).await), json!({ "already_made": true })).await;

    recorded.is(422).says("reports its refunds");
}
