//! Refunds, disputes and credit notes.

use prorata_testkit::simulators::Outcome;
use prorata_testkit::{Rig, catalogs, json, scenarios};

use crate::{MID, START, cancel_with_credit, card_holder};

scenarios![
    stripe_refunds_in_parts_and_never_too_much,
    credit_on_the_balance_is_not_refunded_as_well,
    a_refund_or_a_dispute_raised_at_stripe_reaches_the_books,
    a_request_that_died_after_its_commit_moves_no_money_again,
    a_refund_at_stripe_that_crosses_ours_is_booked_whole,
    a_wallet_refund_is_not_sent_again_while_it_may_be_under_way,
    a_refund_that_the_bank_sends_back_goes_to_the_balance,
    khalti_refunds_only_whole_and_esewas_refunds_are_recorded,
    lines_credited_one_by_one_add_up_to_the_invoice,
    credit_for_unused_time_is_never_given_back_a_second_time,
    a_credit_note_takes_back_only_what_is_still_charged,
    a_checkout_whose_credit_was_refunded_meanwhile_no_longer_applies,
    correcting_last_periods_line_leaves_this_periods_credit_whole,
    a_voided_renewal_leaves_the_credit_that_it_held,
    a_final_invoice_too_small_to_collect_is_written_off,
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
    cancel_with_credit(&acme).await;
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

async fn a_request_that_died_after_its_commit_moves_no_money_again(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let payment = acme.list("payments").await;
    let other = shop.subscribed("other", json!({ "plan": "ten" })).await;
    shop.advance_to("2027-05-01").await;
    let open = other.list("invoices").await.str("data.0.id");
    for path in [
        format!("payments/{}/refunds", payment.str("data.0.id")),
        format!("invoices/{}/credit-notes", payment.str("data.0.invoice")),
        format!("invoices/{open}/payments"),
    ] {
        let send = || shop.post(&path, json!({ "amount": "3" })).header("Idempotency-Key", "k");
        let first = send().await.is(201).str("id");
        rig.database.execute("DELETE FROM idempotency_keys").await.unwrap();
        assert_eq!(send().await.is(201).str("id"), first);
    }
    assert_eq!(rig.charges(&shop), [5000, 5000, -300]);
}

async fn a_refund_at_stripe_that_crosses_ours_is_booked_whole(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "hundred").await;
    let payment = acme.list("payments").await;
    rig.stripe.script(prorata_testkit::simulators::Fault::DropWebhook, 100, "");
    let at_stripe = prorata_testkit::Request::new("POST", &format!("{}/v1/refunds", rig.stripe.url()))
        .bearer(&prorata::simulated_account(&shop.id));
    at_stripe.form(&[("payment_intent", payment.str("data.0.transaction").as_str()), ("amount", "6000")]).await.is(200);
    let path = format!("payments/{}", payment.str("data.0.id"));
    shop.post(&format!("{path}/refunds"), json!({ "amount": "60" })).await.has(json!({ "status": "failed" }));
    shop.get(&path).await.has(json!({ "refunded": "60.00", "review": "<string>" }));
    shop.post(&format!("{path}/check"), json!({})).await.has(json!({ "refunded": "60.00", "review": null }));
}

async fn a_wallet_refund_is_not_sent_again_while_it_may_be_under_way(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "currency": "NPR", "provider": "khalti" })).await;
    rig.khalti.script(prorata_testkit::simulators::Fault::ErrorBefore, 1, "refund");
    shop.post(&format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id")), json!({}))
        .await
        .has(json!({ "status": "pending" }));
    for (seconds, status) in [(0, "pending"), (61, "succeeded")] {
        rig.skip(std::time::Duration::from_secs(seconds));
        shop.reconcile().await;
        acme.list("payments").await.has(json!({ "data": [{ "refunds": [{ "status": status }] }] }));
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

async fn credit_for_unused_time_is_never_given_back_a_second_time(rig: &Rig) {
    // Each credits part of a $70 month on 2 April. Then: the day on which the $70 is refunded, and the cents that stay
    // paid. The year costs $700, of which $67.67 had come from that payment.
    let cases = [
        (json!({ "seats": 1, "timing": "immediately" }), "2027-04-03", 0),
        (json!({ "seats": 1, "timing": "immediately" }), "2027-05-01", 0),
        (json!({ "seats": 1, "timing": "immediately", "collection": "next_invoice" }), "2027-04-03", 0),
        (json!({ "interval": "year", "collection": "saved_card" }), "2027-04-03", 63_233),
    ];

    for (change, day, stays_paid) in cases {
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
        let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
        shop.advance_to("2027-04-02").await;
        acme.change(change).await.has(json!({ "status": "applied" }));
        shop.advance_to(day).await;

        shop.post(&refunds, json!({})).await.has(json!({ "amount": "70.00" }));
        shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.has(json!({ "unbilled": "0.00" }));

        assert_eq!(rig.charges(&shop).iter().sum::<i64>(), stays_paid);
        assert!(["0", "0.00"].contains(&acme.balance("USD").await.as_str()));
    }
}

async fn a_credit_note_takes_back_only_what_is_still_charged(rig: &Rig) {
    let (shop, acme) = crate::ten_seats_at_mid(rig).await;
    let notes = format!("invoices/{}/credit-notes", acme.list("invoices").await.str("data.0.id"));
    acme.change(json!({ "seats": 2, "timing": "immediately" })).await.has(json!({ "to_balance": "28.00" }));
    shop.post(&notes, json!({})).await.has(json!({ "total": "42.00" }));
    assert_eq!(acme.balance("USD").await, "70.00");
}

async fn a_checkout_whose_credit_was_refunded_meanwhile_no_longer_applies(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
    let checkout = acme.change(json!({ "plan": "hundred" })).await.str("checkout_url");
    shop.post(&refunds, json!({})).await.is(201);
    rig.pay_by_card(&checkout).await;
    acme.state().await.has(json!({ "plan": "fifty" }));
    assert_eq!(acme.balance("USD").await, "50.00");
}

async fn correcting_last_periods_line_leaves_this_periods_credit_whole(rig: &Rig) {
    let (shop, acme) = crate::ten_seats_at_mid(rig).await;
    acme.change(json!({ "seats": 20, "collection": "next_invoice" })).await.is(201);
    shop.advance_to("2027-05-01").await;
    let renewal = format!("invoices/{}", acme.list("invoices").await.str("data.0.id"));
    shop.post(&format!("{renewal}/credit-notes"), json!({ "lines": [1] })).await.has(json!({ "total": "35.00" }));
    shop.post(&format!("{renewal}/payments"), json!({})).await.has(json!({ "amount": "140.00" }));
    acme.quote(json!({ "plan": "business" })).await.has(json!({ "credit": "140.00" }));
}

async fn a_voided_renewal_leaves_the_credit_that_it_held(rig: &Rig) {
    let (shop, acme) = crate::ten_seats_at_mid(rig).await;
    acme.change(json!({ "seats": 8, "timing": "immediately", "collection": "next_invoice" })).await.is(201);
    shop.advance_to("2027-05-01").await;
    shop.post(&format!("invoices/{}/void", acme.list("invoices").await.str("data.0.id")), json!({}))
        .await
        .has(json!({ "total": "49.00" }));
    cancel_with_credit(&acme).await;
    assert_eq!(acme.balance("USD").await, "7.00");
}

async fn a_final_invoice_too_small_to_collect_is_written_off(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "starter", "seats": 10 })).await;
    shop.advance_to("2027-04-30").await;
    acme.request_capacity(11).await.is(200);
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    acme.list("invoices")
        .await
        .has(json!({ "data": [{ "kind": "final", "total": "0.03", "credited": "0.03", "amount_due": "0.00" }, {}] }));
}
