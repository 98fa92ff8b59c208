//! Payments that a customer asks to make now: under faults, in a race, and from the payer's side.

use futures_util::future::join_all;
use prorata_testkit::simulators::{Fault, Outcome};
use prorata_testkit::{Customer, Request, Rig, Shop, catalogs, json, scenarios};
use serde_json::Value;

use crate::{FLAT, START, card_holder, count, turn_card};

scenarios![
    a_retry_after_an_unknown_outcome_charges_nothing_more,
    twenty_at_once_pay_one_renewal_ahead,
    a_saved_card_reinstates_a_suspended_subscription_with_one_charge,
    a_card_that_needs_its_holder_buys_and_renews_through_a_checkout,
    a_payer_sees_what_became_of_money_for_the_balance,
    a_merchant_without_return_urls_can_still_be_paid,
    a_wallet_buys_a_subscription_once_however_often_it_is_asked,
    a_plan_that_is_archived_still_renews_by_checkout,
    a_renewal_waits_for_the_charge_that_was_paying_it_ahead,
    a_second_click_on_a_purchase_buys_one_period,
    a_seat_count_under_another_name_buys_nothing,
    each_product_is_paid_ahead_at_a_checkout_of_its_own,
];

fn pay(shop: &Shop, body: &Value) -> Request {
    shop.post("/v1/billing/pay", body.clone()).header("X-Organization-Id", "acme")
}

fn plan(key: &str) -> Value {
    json!({ "type": "mail_subscription", "plan": key })
}

async fn saved_card(customer: &Customer) -> String {
    customer.shop.get("customers/acme/payment-methods").await.str("data.0.id")
}

async fn a_retry_after_an_unknown_outcome_charges_nothing_more(rig: &Rig) {
    let orders = [
        (true, "amount", json!(25), 2500),
        (true, "metadata", plan("fifty"), 5000),
        (false, "metadata", plan("hundred"), 10_000),
    ];

    for (is_subscribed, field, order, cents) in orders {
        for is_settled_meanwhile in [false, true] {
            let (shop, acme) = card_holder(rig, "fifty").await;
            if !is_subscribed {
                shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
            }
            let body = json!({ "method": "saved_method", "paymentMethodId": saved_card(&acme).await, field: order });

            rig.stripe.script(Fault::DropWebhook, 1000, "");
            rig.stripe.script(Fault::LoseAnswer, 1000, "POST /v1/payment_intents");
            pay(&shop, &body).await.fails(504, "payment_being_confirmed");
            rig.stripe.clear_faults();

            if is_settled_meanwhile {
                shop.reconcile().await;
            }

            pay(&shop, &body).await.is(200);
            assert_eq!(rig.charges(&shop), [5000, cents], "{body}");
        }
    }
}

async fn twenty_at_once_pay_one_renewal_ahead(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let body =
        json!({ "method": "saved_method", "paymentMethodId": saved_card(&acme).await, "metadata": plan("fifty") });

    let replies = join_all((0..20).map(|_| pay(&shop, &body).into_future())).await;
    shop.advance_to("2027-05-02").await;

    assert!(replies.iter().all(|reply| [200, 409].contains(&reply.status)), "{replies:?}");
    assert_eq!(rig.charges(&shop), [5000, 5000]);
    acme.state().await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z" }));
}

async fn a_saved_card_reinstates_a_suspended_subscription_with_one_charge(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    turn_card(rig, &acme, crate::DECLINING).await;
    shop.advance_to("2027-06-10").await;
    turn_card(rig, &acme, "pm_card_visa").await;

    let body =
        json!({ "method": "saved_method", "paymentMethodId": saved_card(&acme).await, "metadata": plan("fifty") });
    pay(&shop, &body).await.is(200);

    // May gave no access, so only the new month is paid for.
    acme.state().await.has(json!({ "status": "active", "period_start": "2027-06-10T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [5000, 5000]);
}

async fn a_card_that_needs_its_holder_buys_and_renews_through_a_checkout(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    let card = acme.save_card("pm_card_authenticationRequired").await;
    let body = json!({ "method": "saved_method", "paymentMethodId": card, "metadata": plan("fifty") });

    for _ in ["the first period", "the renewal"] {
        let asked = pay(&shop, &body).await.fails(402, "authentication_required");
        rig.pay_by_card(&asked.str("checkoutUrl")).await;
    }

    assert_eq!((rig.charges(&shop), acme.balance("USD").await.as_str()), (vec![1000, 5000, 5000], "50.00"));
}

async fn a_payer_sees_what_became_of_money_for_the_balance(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "currency": "NPR" })).await;
    let begun = pay(&shop, &json!({ "method": "mobile_money", "phone": "9800000001", "amount": 500 })).await;

    let back = rig.khalti.act(&begun.str("checkoutUrl"), Outcome::Cancel).unwrap();
    Request::new("GET", &back).await.says("Payment failed").says("500.00");

    let page = back.split('?').next().unwrap();
    let again = Request::new("POST", page).form(&[("provider", "khalti")]).await.is(303);
    let back = rig.khalti.act(again.header("location"), Outcome::Success).unwrap();
    Request::new("GET", &back).await.says("500.00 was added to your balance");

    Request::new("POST", &back).form(&[("provider", "khalti")]).await.is(409);
    assert_eq!(acme.balance("NPR").await, "500.00");
}

async fn a_merchant_without_return_urls_can_still_be_paid(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    shop.patch("merchant", json!({ "success_url": null, "cancel_url": null })).await.is(200);
    shop.customer("acme", json!({})).await;

    let begun = pay(&shop, &json!({ "method": "card", "metadata": plan("fifty") })).await.is(200);
    rig.pay_by_card(&begun.str("checkoutUrl")).await;

    shop.get("subscriptions").await.has(json!({ "data": [{ "plan": "fifty", "status": "active" }] }));
}

async fn a_wallet_buys_a_subscription_once_however_often_it_is_asked(rig: &Rig) {
    let in_rupees = r#"plans = [{ key = "p", prices = [{ currency = "NPR", interval = "month", base = 900 }] }]"#;
    let shop = rig.sandbox(START, in_rupees).await;
    shop.customer("acme", json!({})).await;
    let body = json!({ "method": "mobile_money", "phone": "9800000001", "metadata": plan("p") });

    let first = pay(&shop, &body).await.is(200);
    assert_eq!(pay(&shop, &body).await.json, first.json);
    shop.pay(&first.str("checkoutUrl"), "khalti").await;

    shop.get("subscriptions").await.has(json!({ "data": [{ "status": "active" }] }));
    shop.get("payments").await.has(json!({ "data": [{ "id": first.str("reference")[3..], "status": "succeeded" }] }));
}

async fn a_plan_that_is_archived_still_renews_by_checkout(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let acme = shop.subscribed("acme", json!({ "plan": "ten" })).await;
    shop.request("PUT", "catalog").body(FLAT.replace("\"ten\"", "\"dime\"")).await.is(200);
    shop.advance_to("2027-05-03").await;

    let offered =
        shop.post("/api/public/checkout", json!({ "planId": "ten", "externalTenantId": "acme" })).await.is(201);
    shop.pay(&offered.str("data.checkoutUrl"), "stripe").await;

    acme.state().await.has(json!({ "status": "active" }));
    assert_eq!(count(&acme, "invoices").await, 2);
}

async fn a_renewal_waits_for_the_charge_that_was_paying_it_ahead(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let body =
        json!({ "method": "saved_method", "paymentMethodId": saved_card(&acme).await, "metadata": plan("fifty") });
    shop.advance_to("2027-04-30").await;

    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.script(Fault::LoseAnswer, 1000, "");
    pay(&shop, &body).await.fails(504, "payment_being_confirmed");
    shop.advance_to("2027-05-01").await;
    rig.stripe.clear_faults();
    shop.reconcile().await;

    assert_eq!(rig.charges(&shop), [5000, 5000]);
    acme.state().await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z" }));
    acme.list("invoices").await.has(json!({ "data": [{ "status": "paid" }, { "status": "paid" }] }));
}

async fn a_second_click_on_a_purchase_buys_one_period(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    let body =
        json!({ "method": "saved_method", "paymentMethodId": saved_card(&acme).await, "metadata": plan("hundred") });

    let first = pay(&shop, &body).await.is(200);
    let second = pay(&shop, &body).await.is(200);

    assert_eq!((first.str("reference"), rig.charges(&shop)), (second.str("reference"), vec![5000, 10_000]));
}

async fn each_product_is_paid_ahead_at_a_checkout_of_its_own(rig: &Rig) {
    let product = |key| {
        let price = json!({ "currency": "USD", "interval": "month", "base": 10 });

        json!({ "key": key, "family": key, "prices": [price] })
    };
    let shop = rig.sandbox(START, &json!({ "plans": [product("mail"), product("crm")] }).to_string()).await;
    shop.subscribed("acme", json!({ "plan": "mail" })).await;
    shop.post("subscriptions", json!({ "customer": "acme", "plan": "crm", "collection": "external" })).await.is(201);

    let mut references = Vec::new();
    for key in ["mail", "crm", "mail"] {
        references.push(pay(&shop, &json!({ "method": "card", "metadata": plan(key) })).await.str("reference"));
    }

    assert!(references[0] != references[1] && references[0] == references[2], "{references:?}");
}

async fn a_seat_count_under_another_name_buys_nothing(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    shop.post("customers", json!({ "external_id": "acme" })).await.is(201);
    let metadata = json!({ "type": "mail_subscription", "plan": "team", "seatCount": 60, "cycle": "monthly" });

    let refused = pay(&shop, &json!({ "method": "card", "metadata": metadata })).await;

    refused.is(400).says("metadata.seats").says("`seatCount` is not read");
    shop.get("payments").await.has(json!({ "data": [] }));
}
