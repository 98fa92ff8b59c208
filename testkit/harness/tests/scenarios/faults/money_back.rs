//! Money that went back twice, or not at all.

use prorata_testkit::simulators::Outcome;
use prorata_testkit::{Customer, Request, Rig, Shop, catalogs, json, scenarios};
use serde_json::Value;

use super::{balance, bought, credits, flat, monthly, spend, taken, yearly};
use crate::{MID, START, cancel_with_credit, card_holder, turn_card};

scenarios![
    a_refund_after_a_cancellation_takes_the_credit_first,
    refunding_an_upgrade_that_was_undone_leaves_the_month_paid,
    a_refunded_move_to_another_currency_gives_no_credit,
    a_pending_refund_counts_at_once_and_is_put_back_if_it_fails,
    a_lost_dispute_takes_the_credit_and_the_rest_is_owed,
    a_lost_dispute_shuts_access_and_its_card_is_never_charged_again,
    a_dispute_that_is_won_after_all_pays_what_it_left_owed,
    a_void_after_the_end_returns_the_credit_that_the_renewal_held,
    a_renewal_that_was_paid_ahead_is_refunded,
    a_refund_at_the_wallet_of_a_renewal_paid_ahead_gives_no_credit,
    both_payments_behind_a_year_are_refunded,
    a_refund_takes_credit_that_a_checkout_had_reserved,
    a_refund_takes_credit_that_waits_for_the_next_invoice,
    seats_that_were_refunded_give_no_credit_when_removed,
    refunding_a_pack_takes_back_its_unspent_credits,
    a_payment_shows_what_it_paid_for_and_a_refusal_says_where_it_went,
];

/// The path of a customer's newest payment.
async fn newest_payment(customer: &Customer) -> String {
    format!("payments/{}", customer.list("payments").await.str("data.0.id"))
}

fn refund(shop: &Shop, payment: &str, amount: Value) -> Request {
    shop.post(&format!("{payment}/refunds"), json!({ "amount": amount }))
}

async fn dispute(rig: &Rig, customer: &Customer, steps: &[&str]) {
    let transaction = customer.list("payments").await.str("data.0.transaction");

    for step in steps {
        rig.stripe.dispute(&transaction, step).unwrap();
        rig.stripe.webhooks_settled().await;
    }
}

/// One seat at NPR 900, with May paid ahead through Khalti. It is 1 May.
async fn may_paid_ahead(rig: &Rig) -> (Shop, Customer) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "currency": "NPR", "provider": "khalti" })).await;

    shop.pay(&acme.state().await.str("renewal_pay_url"), "khalti").await;
    shop.advance_to("2027-05-01").await;

    (shop, acme)
}

async fn a_refund_after_a_cancellation_takes_the_credit_first(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "hundred").await;
    shop.advance_to(MID).await;
    cancel_with_credit(&acme).await;

    refund(&shop, &newest_payment(&acme).await, json!("50")).await.is(201);

    assert_eq!((taken(rig, &shop), balance(&acme, "USD").await.as_str()), (5000, "0.00"));
    acme.list("credit-notes").await.has(json!({ "data": [] }));
}

async fn refunding_an_upgrade_that_was_undone_leaves_the_month_paid(rig: &Rig) {
    let catalog = json!({ "plans": [flat("low", 30), flat("high", 90)] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "low" })).await;
    shop.advance_to(MID).await;
    acme.change_by_card(json!({ "plan": "high" })).await.has(json!({ "due_now": "30.00" }));
    acme.change(json!({ "plan": "low", "timing": "immediately" })).await.has(json!({ "to_balance": "30.00" }));

    refund(&shop, &newest_payment(&acme).await, Value::Null).await.has(json!({ "amount": "30.00" }));

    assert_eq!((taken(rig, &shop), balance(&acme, "USD").await.as_str()), (3000, "0.00"));
}

async fn a_refunded_move_to_another_currency_gives_no_credit(rig: &Rig) {
    let paid = json!({ "key": "paid", "rank": 1, "prices": [{ "currency": "NPR", "interval": "month", "base": 900 }] });
    let shop = rig.sandbox(START, &json!({ "plans": [flat("free", 0), paid] }).to_string()).await;
    let mut acme = shop.subscribed("acme", json!({ "plan": "free" })).await;
    let upgrade = acme.change(json!({ "plan": "paid", "currency": "NPR", "provider": "khalti" })).await;
    shop.pay(&upgrade.str("checkout_url"), "khalti").await;
    acme.subscription = acme.list("subscriptions").await.str("data.0.id");

    refund(&shop, &newest_payment(&acme).await, Value::Null).await.has(json!({ "amount": "900.00" }));
    cancel_with_credit(&acme).await;

    assert_eq!(balance(&acme, "NPR").await, "0.00");
}

async fn a_pending_refund_counts_at_once_and_is_put_back_if_it_fails(rig: &Rig) {
    for (ending, kept, refundable) in [("succeeded", 0, "0.00"), ("failed", 10_000, "100.00")] {
        let (shop, acme) = card_holder(rig, "hundred").await;
        let payment = newest_payment(&acme).await;
        turn_card(rig, &acme, "pm_card_pendingRefund").await;
        let pending = refund(&shop, &payment, Value::Null).await.has(json!({ "status": "pending" }));

        shop.advance_to(MID).await;
        cancel_with_credit(&acme).await;
        rig.stripe.settle_refund(&pending.str("reference"), ending).unwrap();
        rig.stripe.webhooks_settled().await;

        assert_eq!((taken(rig, &shop), balance(&acme, "USD").await.as_str()), (kept, "0.00"));
        shop.get(&payment).await.has(json!({ "refundable": refundable }));
    }
}

async fn a_lost_dispute_takes_the_credit_and_the_rest_is_owed(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "hundred").await;
    shop.advance_to(MID).await;
    cancel_with_credit(&acme).await;

    dispute(rig, &acme, &["needs_response", "lost"]).await;

    assert_eq!(balance(&acme, "USD").await, "0.00");
    acme.list("invoices?status=open").await.has(json!({ "data": [{ "kind": "dispute", "amount_due": "50.00" }] }));
}

async fn a_lost_dispute_shuts_access_and_its_card_is_never_charged_again(rig: &Rig) {
    let catalog = json!({ "plans": [{ "key": "year", "prices": [yearly(1200)] }] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "year" })).await;

    dispute(rig, &acme, &["needs_response", "lost"]).await;
    acme.state().await.has(json!({ "status": "past_due" }));
    shop.advance_to("2027-05-01").await;

    let owed = acme.list("invoices?status=open").await.has(json!({ "data": [{ "amount_due": "1200.00" }] }));
    assert_eq!(taken(rig, &shop), 0);

    shop.pay(&owed.str("data.0.pay_url"), "stripe").await;
    acme.state().await.has(json!({ "status": "active" }));
}

async fn a_dispute_that_is_won_after_all_pays_what_it_left_owed(rig: &Rig) {
    let (_, acme) = card_holder(rig, "hundred").await;
    dispute(rig, &acme, &["needs_response", "lost"]).await;
    acme.state().await.has(json!({ "status": "past_due" }));

    dispute(rig, &acme, &["won"]).await;

    acme.state().await.has(json!({ "status": "active" }));
    assert_eq!(balance(&acme, "USD").await, "0.00");
}

async fn a_void_after_the_end_returns_the_credit_that_the_renewal_held(rig: &Rig) {
    let shop = rig.sandbox(START, &json!({ "plans": [flat("low", 60), flat("high", 120)] }).to_string()).await;
    let acme = shop.subscribed("acme", json!({ "plan": "high" })).await;
    shop.advance_to(MID).await;
    acme.change(json!({ "plan": "low", "timing": "immediately", "collection": "next_invoice" })).await.is(201);
    shop.advance_to("2027-05-01").await;
    let renewal = acme.list("invoices?status=open").await.str("data.0.id");

    shop.post(&acme.path("/cancel"), json!({})).await.has(json!({ "status": "canceled" }));
    shop.post(&format!("invoices/{renewal}/void"), json!({})).await.is(200);

    assert_eq!(balance(&acme, "USD").await, "30.00");
}

async fn a_renewal_that_was_paid_ahead_is_refunded(rig: &Rig) {
    let (shop, acme) = may_paid_ahead(rig).await;

    refund(&shop, &newest_payment(&acme).await, Value::Null).await.has(json!({ "status": "succeeded" }));

    let renewal = acme.list("invoices").await.str("data.0.id");
    acme.list("credit-notes").await.has(json!({ "data": [{ "invoice": renewal, "total": "900.00" }] }));
}

async fn a_refund_at_the_wallet_of_a_renewal_paid_ahead_gives_no_credit(rig: &Rig) {
    let (shop, acme) = may_paid_ahead(rig).await;
    rig.khalti.act(&acme.list("payments").await.str("data.0.reference"), Outcome::Refund).unwrap();
    shop.post(&format!("{}/check", newest_payment(&acme).await), json!({})).await.has(json!({ "refunded": "900.00" }));

    cancel_with_credit(&acme).await;

    assert_eq!(balance(&acme, "NPR").await, "0.00");
}

async fn both_payments_behind_a_year_are_refunded(rig: &Rig) {
    let catalog = json!({ "plans": [{ "key": "pro", "prices": [monthly(29), yearly(290)] }] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "pro" })).await;
    let month = newest_payment(&acme).await;
    acme.change_by_card(json!({ "interval": "year" })).await.has(json!({ "due_now": "261.00" }));

    refund(&shop, &newest_payment(&acme).await, Value::Null).await.has(json!({ "amount": "261.00" }));
    refund(&shop, &month, Value::Null).await.has(json!({ "amount": "29.00" }));
    cancel_with_credit(&acme).await;

    assert_eq!((taken(rig, &shop), balance(&acme, "USD").await.as_str()), (0, "0.00"));
}

async fn a_refund_takes_credit_that_a_checkout_had_reserved(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "hundred").await;
    let payment = newest_payment(&acme).await;
    shop.advance_to(MID).await;
    cancel_with_credit(&acme).await;
    let (again, _) = shop.subscribe("acme", json!({ "plan": "hundred" })).await;

    refund(&shop, &payment, json!("50")).await.is(201);

    again.state().await.has(json!({ "status": "canceled" }));
    assert_eq!((taken(rig, &shop), balance(&acme, "USD").await.as_str()), (5000, "0.00"));
}

async fn a_refund_takes_credit_that_waits_for_the_next_invoice(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "hundred").await;
    shop.advance_to(MID).await;
    acme.change(json!({ "plan": "fifty", "timing": "immediately", "collection": "next_invoice" })).await.is(201);
    acme.state().await.has(json!({ "unbilled": "-25.00" }));

    refund(&shop, &newest_payment(&acme).await, json!("25")).await.is(201);
    shop.advance_to("2027-05-01").await;

    assert_eq!(rig.charges(&shop), [10_000, -2500, 5000]);
}

async fn seats_that_were_refunded_give_no_credit_when_removed(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    acme.change_by_card(json!({ "seats": 15 })).await.has(json!({ "due_now": "17.50" }));
    refund(&shop, &newest_payment(&acme).await, Value::Null).await.is(201);

    // Of the seven that go, the newest five were refunded, and two were paid for in April.
    acme.change(json!({ "seats": 8, "timing": "immediately" })).await.has(json!({ "to_balance": "7.00" }));
}

async fn refunding_a_pack_takes_back_its_unspent_credits(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::WORKSPACES).await;
    let acme = shop.bought("acme", json!({ "plan": "core" })).await;
    let purchase = json!({ "pack": "thousand", "collection": "saved_card" });
    shop.post("customers/acme/credits/purchases", purchase).await.is(201);
    spend(&shop, 2300).await.has(json!({ "remaining": 700 }));
    let payment = newest_payment(&acme).await;

    refund(&shop, &payment, json!("10")).await.is(201);
    assert_eq!(credits(&shop).await, 450);

    refund(&shop, &payment, Value::Null).await.is(201);
    assert_eq!(credits(&shop).await, 0);
}

async fn a_payment_shows_what_it_paid_for_and_a_refusal_says_where_it_went(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "hundred").await;
    let payment = newest_payment(&acme).await;
    shop.advance_to(MID).await;
    acme.change(json!({ "plan": "fifty", "timing": "immediately" })).await.has(json!({ "to_balance": "25.00" }));
    refund(&shop, &payment, json!("10")).await.is(201);

    let paid_for = json!([
        { "description": "hundred (monthly)", "amount": "50.00", "given_back": "50.00" },
        { "description": "Remaining time on fifty", "amount": "25.00", "given_back": "0.00" },
    ]);
    let shown = json!({ "paid_for": paid_for, "unspent": "15.00", "refunded": "10.00", "refundable": "90.00" });
    shop.get(&payment).await.has(shown.clone());
    acme.list("payments").await.has(json!({ "data": [shown] }));

    let refused = refund(&shop, &payment, json!("95")).await.fails(422, "exceeds_remainder");
    refused.says("$10.00 has been refunded").says("only $90.00");
}
