//! The upgrade API's route for payments.

use serde_json::{Value, json};

use super::START;
use crate::catalogs::{MAILBOXES, SEATS};
use crate::{Deployment, Reply, Request, Shop};

super::checks!("upgrade API":
    a_payment_names_the_field_that_is_at_fault;
    with simulators:
    a_card_buys_a_subscription_and_the_same_terms_renew_it,
    an_amount_goes_on_the_balance,
    a_saved_method_pays_declines_or_asks_for_its_holder,
    mobile_money_needs_a_wallet_that_takes_the_currency,
);

fn pay(shop: &Shop, body: Value) -> Request {
    shop.post("/v1/billing/pay", body).header("X-Organization-Id", "acme")
}

fn mailboxes(seats: u32) -> Value {
    json!({ "type": "mail_subscription", "plan": "core", "seats": seats, "billingCycle": "monthly" })
}

/// The payment that a reply's reference names.
async fn payment_of(shop: &Shop, begun: &Reply) -> Reply {
    let reference = begun.str("reference");
    let id = reference.strip_prefix("NI-").unwrap_or_else(|| panic!("no `NI-` begins the reference in {begun}"));

    shop.get(&format!("payments/{id}")).await.is(200)
}

async fn a_payment_names_the_field_that_is_at_fault(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core", "seats": 10 })).await;
    let subscription = |field: &str, value: Value| {
        let mut metadata = mailboxes(10);
        metadata[field] = value;
        json!({ "method": "card", "metadata": metadata })
    };

    for (body, field) in [
        (json!({ "amount": 500 }), "method"),
        (json!({ "method": "cash", "amount": 500 }), "method"),
        (json!({ "method": "card", "metadata": { "type": "wallet" } }), "amount"),
        (json!({ "method": "card", "amount": -500 }), "amount"),
        (json!({ "method": "card", "amount": 500.005 }), "amount"),
        (json!({ "method": "mobile_money", "amount": 500 }), "phone"),
        (json!({ "method": "saved_method", "amount": 500 }), "paymentMethodId"),
        (subscription("plan", json!("nope")), "metadata.plan"),
        (subscription("plan", Value::Null), "metadata.plan"),
        (subscription("seats", json!("ten")), "metadata.seats"),
        (subscription("cycle", json!("yearly")), "metadata.cycle"),
    ] {
        let refused = pay(&shop, body).await.is(400).has(json!({ "success": false }));
        assert!(refused.str("error").starts_with(field), "expected {field} in {refused}");
    }

    pay(&shop, json!({ "method": "saved_method", "amount": 500, "paymentMethodId": "pm_of_another" })).await.is(404);
    pay(&shop, subscription("seats", json!(20))).await.is(409).says("/v1/billing/upgrade");

    let reader = acme.token(json!(["customer:read"])).await;
    let by_reader = server.request("POST", "/v1/billing/pay").bearer(&reader).header("X-Organization-Id", "acme");
    by_reader.json(json!({ "method": "card", "amount": 500 })).await.is(403);

    shop
}

async fn a_card_buys_a_subscription_and_the_same_terms_renew_it(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    shop.customer("acme", json!({})).await;
    let by_card = || pay(&shop, json!({ "method": "card", "amount": 1, "metadata": mailboxes(60) }));

    let first = by_card().await.is(200).has(json!({ "success": true, "checkoutUrl": "<string>" }));
    assert_eq!(by_card().await.json, first.json);
    shop.pay(&first.str("checkoutUrl"), "stripe").await;
    payment_of(&shop, &first).await.has(json!({ "status": "succeeded", "amount": "4800.00", "currency": "KES" }));

    shop.pay(&by_card().await.is(200).str("checkoutUrl"), "stripe").await;
    by_card().await.fails(409, "nothing_to_pay");

    shop.advance_to("2027-05-02").await;
    shop.get("subscriptions").await.has(json!({ "data": [{ "status": "active", "seats": 60 }] }));
    shop.get("payments").await.has(json!({ "data": [{ "amount": "4800.00" }, { "amount": "4800.00" }] }));

    shop
}

async fn an_amount_goes_on_the_balance(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    shop.customer("acme", json!({})).await;

    let begun = pay(&shop, json!({ "method": "card", "amount": 1500.5, "metadata": { "type": 7 } })).await.is(200);
    shop.get("customers/acme").await.has(json!({ "balances": {} }));
    shop.pay(&begun.str("checkoutUrl"), "stripe").await;

    shop.get("customers/acme").await.has(json!({ "balances": { "KES": "1500.50" } }));
    payment_of(&shop, &begun).await.has(json!({ "refundable": "1500.50" }));
    shop.get("payments?status=attention").await.has(json!({ "data": [] }));

    // The balance covers the subscription, so there is nothing to send the payer to.
    let covered = pay(&shop, json!({ "method": "card", "metadata": mailboxes(10) })).await.is(200);
    assert!(covered.json.get("checkoutUrl").is_none(), "{covered}");
    shop.get("customers/acme").await.has(json!({ "balances": { "KES": "500.50" } }));

    shop
}

async fn a_saved_method_pays_declines_or_asks_for_its_holder(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core", "seats": 10 })).await;
    let good = acme.save_card("pm_card_visa").await;
    let wary = acme.save_card("pm_card_authenticationRequired").await;
    let declining = acme.save_card("pm_card_chargeCustomerFail").await;
    let renew = |card: &str| {
        pay(&shop, json!({ "method": "saved_method", "paymentMethodId": card, "metadata": mailboxes(10) }))
    };
    let top_up = |card: &str| pay(&shop, json!({ "method": "saved_method", "paymentMethodId": card, "amount": 300 }));

    shop.advance_to("2027-05-01").await;
    renew(&declining).await.fails(402, "card_declined");
    acme.state().await.has(json!({ "status": "past_due" }));

    let paid = renew(&good).await.is(200).has(json!({ "success": true, "message": "<string>" }));
    payment_of(&shop, &paid).await.has(json!({ "status": "succeeded", "amount": "1000.00" }));
    acme.state().await.has(json!({ "status": "active" }));

    shop.pay(&top_up(&wary).await.fails(402, "authentication_required").str("checkoutUrl"), "stripe").await;
    top_up(&good).await.is(200);
    top_up(&good).await.is(200);
    assert_eq!(acme.balance("KES").await, "900.00");

    shop
}

async fn mobile_money_needs_a_wallet_that_takes_the_currency(server: &Deployment) -> Shop {
    let by_phone = json!({ "method": "mobile_money", "phone": "9800000001", "amount": 500 });

    let in_shillings = server.sandbox(START, MAILBOXES).await;
    in_shillings.customer("acme", json!({})).await;
    pay(&in_shillings, by_phone.clone()).await.is(400).says("no connected wallet takes KES");

    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "currency": "NPR" })).await;
    for (wallet, balance) in [("khalti", "500.00"), ("esewa", "1000.00")] {
        shop.patch("merchant", json!({ "default_provider": wallet })).await.is(200);

        let begun = pay(&shop, by_phone.clone()).await.is(200);
        shop.pay(&begun.str("checkoutUrl"), wallet).await;

        payment_of(&shop, &begun).await.has(json!({ "provider": wallet, "status": "succeeded" }));
        assert_eq!(acme.balance("NPR").await, balance);
    }

    shop
}
