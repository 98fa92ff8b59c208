//! Refunds, disputes and credit notes.

use prorata_testkit::simulators::Outcome;
use prorata_testkit::{Rig, catalogs, json, scenarios};

use crate::{MID, START, card_holder};

scenarios![
    stripe_refunds_in_parts_and_never_too_much,
    credit_on_the_balance_is_not_refunded_as_well,
    a_refund_or_a_dispute_raised_at_stripe_reaches_the_books,
    a_refund_that_the_bank_sends_back_goes_to_the_balance,
    khalti_refunds_only_whole_and_esewas_refunds_are_recorded,
    lines_credited_one_by_one_add_up_to_the_invoice,
];

async fn stripe_refunds_in_parts_and_never_too_much(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
    shop.post(&refunds, json!({ "amount": "20.00" })).await.is(201);
    shop.post(&refunds, json!({ "amount": "30.001" })).await.is(422);
    shop.post(&refunds, json!({})).await.has(json!({ "amount": "30.00", "status": "succeeded" }));
    shop.post(&refunds, json!({ "amount": "0.01" })).await.fails(422, "exceeds_remainder");
    assert_eq!(rig.charges(&shop), [5000, -2000, -3000]);
    shop.advance_to(MID).await;
    acme.quote(json!({ "plan": "hundred" })).await.has(json!({ "credit": "0.00", "charge": "50.00" }));
}

async fn credit_on_the_balance_is_not_refunded_as_well(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    shop.advance_to(MID).await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately", "credit_unused": true })).await.is(200);
    assert_eq!(acme.balance("USD").await, "25.00");
    shop.post(&format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id")), json!({}))
        .await
        .has(json!({ "amount": "50.00" }));
    assert_eq!(acme.balance("USD").await, "0.00");
}

async fn a_refund_or_a_dispute_raised_at_stripe_reaches_the_books(rig: &Rig) {
    let (_, refunded) = card_holder(rig, "fifty").await;
    rig.stripe.act(&refunded.list("payments").await.str("data.0.transaction"), Outcome::Refund).unwrap();
    rig.stripe.webhooks_settled().await;
    refunded.list("credit-notes").await.has(json!({ "data": [{ "total": "50.00" }] }));

    for ending in ["won", "lost"] {
        let (_, disputed) = card_holder(rig, "fifty").await;
        for (status, ours) in [("needs_response", "open"), (ending, ending)] {
            rig.stripe.dispute(&disputed.list("payments").await.str("data.0.transaction"), status).unwrap();
            rig.assert_books_balance().await;
            disputed.list("payments").await.has(json!({ "data": [{ "dispute": ours }] }));
        }
    }
}

async fn a_refund_that_the_bank_sends_back_goes_to_the_balance(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refund =
        shop.post(&format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id")), json!({})).await;
    rig.stripe.settle_refund(&refund.str("reference"), "failed").unwrap();
    rig.stripe.webhooks_settled().await;
    assert_eq!(acme.balance("USD").await, "50.00");
}

async fn khalti_refunds_only_whole_and_esewas_refunds_are_recorded(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    for provider in ["khalti", "esewa"] {
        let customer = shop.bought(provider, json!({ "plan": "team", "currency": "NPR", "provider": provider })).await;
        let payment = customer.list("payments").await;
        let refunds = format!("payments/{}/refunds", payment.str("data.0.id"));
        match provider {
            "khalti" => drop(shop.post(&refunds, json!({ "amount": "100" })).await.is(422)),
            _ => drop(rig.esewa.act(&payment.str("data.0.reference"), Outcome::Refund).unwrap()),
        }
        shop.post(&refunds, json!({})).await.has(json!({ "status": "succeeded", "amount": "900.00" }));
        shop.post(&format!("payments/{}/check", payment.str("data.0.id")), json!({}))
            .await
            .has(json!({ "refunded": "900.00" }));
    }
}

async fn lines_credited_one_by_one_add_up_to_the_invoice(rig: &Rig) {
    let item = |key: &str, amount: &str| json!({ "key": key, "unit_amount": amount, "quantity": 1 });
    let price = json!({ "currency": "USD", "interval": "month", "base": "68.33", "items": [item("b", "68.33"), item("c", "57.50"), item("d", "85.00")] });
    let catalog = json!({ "plans": [{ "key": "p", "prices": [price] }], "tax_rates": [{ "country": "FR", "name": "TVA", "percent": 20 }] });
    let shop = rig.sandbox(START, &catalog.to_string()).await;
    shop.customer("acme", json!({ "country": "FR" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "p" })).await;
    let notes = format!(
        "invoices/{}/credit-notes",
        acme.list("invoices").await.has(json!({ "data": [{ "total": "334.99" }] })).str("data.0.id")
    );
    for line in 0..4 {
        shop.post(&notes, json!({ "lines": [line] })).await.is(201);
    }
    shop.post(&notes, json!({ "lines": [0] })).await.is(422);
    assert_eq!(acme.balance("USD").await, "334.99");
}
