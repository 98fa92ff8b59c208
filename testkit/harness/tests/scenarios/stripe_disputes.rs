//! Disputes that are not simply one whole payment: inquiries, prevented ones, parts, and several renewals in one.

use prorata_testkit::{Customer, Rig, json, scenarios};

use crate::{card_holder, count};

scenarios![
    an_inquiry_asks_for_a_person_until_it_is_answered_and_moves_no_money,
    an_inquiry_that_becomes_a_chargeback_is_booked_as_one,
    a_prevented_dispute_that_repaid_the_payer_is_booked_as_a_refund,
    an_open_dispute_of_a_part_bars_a_refund_of_the_rest,
    a_dispute_of_several_renewals_holds_each_of_them_until_it_is_won,
    a_lost_dispute_of_several_renewals_is_owed_again_in_full,
];

/// Moves the dispute of the customer's newest payment, and waits until the server has heard.
async fn dispute(rig: &Rig, customer: &Customer, status: &str) {
    rig.stripe.dispute(&customer.list("payments").await.str("data.0.transaction"), status).unwrap();
    rig.stripe.webhooks_settled().await;
}

async fn open_dispute_for(rig: &Rig, customer: &Customer, cents: i64) {
    rig.stripe.dispute_amount(&customer.list("payments").await.str("data.0.transaction"), cents).unwrap();
    rig.stripe.webhooks_settled().await;
}

async fn an_inquiry_asks_for_a_person_until_it_is_answered_and_moves_no_money(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;

    dispute(rig, &acme, "warning_needs_response").await;

    let flagged = json!({ "review": "<string>", "dispute": null, "refundable": "50.00" });
    acme.list("payments?status=attention").await.has(json!({ "data": [flagged] }));
    assert_eq!(count(&acme, "events?type=payment.needs_review").await, 1);
    assert_eq!(rig.charges(&shop), [5000]);

    dispute(rig, &acme, "warning_under_review").await;
    assert_eq!(count(&acme, "payments?status=attention").await, 0);
}

async fn an_inquiry_that_becomes_a_chargeback_is_booked_as_one(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;

    dispute(rig, &acme, "warning_needs_response").await;
    dispute(rig, &acme, "needs_response").await;

    acme.list("payments").await.has(json!({ "data": [{ "review": null, "dispute": "open" }] }));
    assert_eq!(rig.charges(&shop), [5000, -5000]);
}

async fn a_prevented_dispute_that_repaid_the_payer_is_booked_as_a_refund(rig: &Rig) {
    let (_, acme) = card_holder(rig, "fifty").await;

    dispute(rig, &acme, "prevented").await;

    acme.list("payments?status=attention").await.has(json!({ "data": [{ "refunded": "50.00", "dispute": null }] }));
    acme.state().await.has(json!({ "status": "active" }));
}

async fn an_open_dispute_of_a_part_bars_a_refund_of_the_rest(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));

    open_dispute_for(rig, &acme, 2000).await;
    shop.post(&refunds, json!({ "amount": "30.00" })).await.fails(422, "exceeds_remainder").says("dispute");
    acme.list("payments").await.has(json!({ "data": [{ "refundable": "0.00", "refunds": [] }] }));

    dispute(rig, &acme, "won").await;
    shop.post(&refunds, json!({ "amount": "30.00" })).await.has(json!({ "status": "succeeded" }));
}

/// Four months at $50 are paid, and one dispute of the last is for three of them.
async fn three_months_disputed(rig: &Rig) -> Customer {
    let (shop, acme) = card_holder(rig, "fifty").await;
    shop.advance_to("2027-07-01").await;
    open_dispute_for(rig, &acme, 15_000).await;

    acme
}

async fn a_dispute_of_several_renewals_holds_each_of_them_until_it_is_won(rig: &Rig) {
    let acme = three_months_disputed(rig).await;
    let held = json!({ "disputed": "50.00", "refundable": "0.00" });
    let free = json!({ "disputed": "0.00", "refundable": "50.00" });

    acme.list("payments").await.has(json!({ "data": [held, held, held, free] }));
    rig.assert_books_balance().await;

    dispute(rig, &acme, "won").await;
    acme.list("payments").await.has(json!({ "data": [free, free, free, free] }));
}

async fn a_lost_dispute_of_several_renewals_is_owed_again_in_full(rig: &Rig) {
    let acme = three_months_disputed(rig).await;

    dispute(rig, &acme, "lost").await;

    let owed = json!({ "kind": "dispute", "total": "50.00" });
    acme.list("invoices?status=open").await.has(json!({ "data": [owed, owed, owed] }));
}
