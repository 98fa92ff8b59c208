//! The tour of the native API.

use std::time::Duration;

use hmac::{Hmac, Mac};
use prorata::STRIPE_WEBHOOK_SECRET;
use prorata_testkit::{eventually, json};
use serde_json::Value;
use wiremock::{Mock, MockServer, ResponseTemplate, matchers::any};

use super::tour::{Tour, catalog};
use crate::{MID, START, turn_card};

pub(super) async fn visit(tour: &mut Tour<'_>) {
    set_up_a_merchant(tour).await;
    sell_seats(tour).await;
    use_credits(tour).await;
    bill_for_use(tour).await;
    keep_cards(tour).await;
    correct_invoices(tour).await;
    pause_and_undo(tour).await;
    bill_by_hand(tour).await;
    raise_a_price(tour).await;
    decide_a_payment(tour).await;
    look_back(tour).await;
    export_and_erase(tour).await;
    send_webhooks(tour).await;
    hear_from_a_provider(tour).await;
}

fn acme() -> Value {
    json!({ "external_id": "acme" })
}

fn newest() -> Value {
    json!({ "customer": "acme", "limit": 1 })
}

async fn set_up_a_merchant(tour: &mut Tour<'_>) {
    tour.send("createMerchant", json!({ "name": "Test shop", "sandbox": true, "now": "2027-04-01T00:00:00Z" })).await;
    tour.read("listMerchants", json!({})).await;

    tour.open_shop().await;
    tour.send("updateMerchant", json!({ "success_url": "https://app.example/billing", "seller": { "country": "US" } }))
        .await;
    tour.call("connectProvider", json!({ "provider": "khalti" }), json!({ "secret_key": "test_secret_key" })).await;
    tour.read("getMerchant", json!({})).await;
    tour.send("applyCatalog", catalog()).await;
    tour.read("getCatalog", json!({})).await;

    let key = tour.send("createKey", json!({ "kind": "secret" })).await.str("id");
    tour.read("revokeKey", json!({ "id": key })).await;
    tour.read("listKeys", json!({})).await;

    tour.read("runAudit", json!({})).await;
    tour.read("listParkedJobs", json!({})).await;
    tour.read("retryParkedJobs", json!({})).await;
}

async fn sell_seats(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    tour.send("createCustomer", json!({ "external_id": "acme", "name": "Acme", "email": "billing@acme.example" }))
        .await;
    tour.call("updateCustomer", acme(), json!({ "country": "US" })).await;
    tour.read("getCustomer", acme()).await;
    tour.read("listCustomers", json!({ "search": "acme" })).await;
    tour.read("writeOffOverpaid", acme()).await;

    let token = tour.call("createCustomerToken", acme(), json!({ "permissions": ["customer:read"] })).await.str("id");
    tour.read("revokeCustomerToken", json!({ "external_id": "acme", "id": token })).await;
    tour.read("revokeCustomerTokens", acme()).await;

    let started = tour.send("startSubscription", json!({ "customer": "acme", "plan": "team", "seats": 10 })).await;
    let subscription = json!({ "id": started["id"] });
    shop.pay(&started.str("checkout_url"), "stripe").await;
    tour.send("moveClock", json!({ "now": format!("{MID}T00:00:00Z") })).await;
    tour.read("getSubscription", subscription.clone()).await;
    tour.read("listSubscriptions", json!({ "customer": "acme" })).await;

    let quote = tour.call("quoteChange", subscription.clone(), json!({ "seats": 15 })).await.str("token");
    let change = tour.call("makeChange", subscription.clone(), json!({ "quote": quote })).await;
    shop.pay(&change.str("checkout_url"), "stripe").await;
    tour.read("getChange", json!({ "id": change["id"] })).await;
    tour.read("listChanges", newest()).await;
    tour.read("listEvents", json!({ "type": "change.applied", "customer": "acme", "limit": 1 })).await;
    tour.read("listLedgerTransactions", newest()).await;

    let fewer = tour.call("makeChange", subscription.clone(), json!({ "seats": 12 })).await;
    tour.read("withdrawChange", json!({ "id": fewer["id"] })).await;

    tour.call("allocateSeats", subscription.clone(), json!({ "user": "user-1", "email": "one@acme.example" })).await;
    tour.read("listSeats", subscription.clone()).await;
    tour.read("removeSeat", json!({ "id": started["id"], "user": "user-1" })).await;

    tour.call("cancelSubscription", subscription.clone(), json!({ "timing": "end_of_period" })).await;
    tour.read("resumeSubscription", subscription).await;
}

async fn use_credits(tour: &mut Tour<'_>) {
    tour.open_shop().await.subscribed("acme", json!({ "plan": "team" })).await;
    let storage = json!({ "external_id": "acme", "metric": "storage" });

    tour.read("listEntitlements", acme()).await;
    tour.read("checkEntitlement", json!({ "external_id": "acme", "feature": "projects" })).await;
    tour.call("recordMetricUse", storage.clone(), json!({ "value": "2.5" })).await;
    tour.read("getMetricUse", storage).await;

    tour.call("spendCredits", acme(), json!({ "pool": "credits", "amount": 40, "key": "report-17" })).await;
    tour.call("giveCredits", acme(), json!({ "pool": "credits", "credits": 100 })).await;
    tour.call("buyCredits", acme(), json!({ "pack": "thousand" })).await;
    tour.read("listCredits", acme()).await;
}

async fn bill_for_use(tour: &mut Tour<'_>) {
    let mut metered = catalog();
    metered["meters"] = json!([{ "key": "calls", "name": "API calls", "aggregate": "sum" }]);
    metered["plans"][0]["prices"][0]["usage"] = json!([{ "meter": "calls", "included": 1000, "unit_amount": "0.02" }]);

    let shop = tour.open_shop_with(START, metered).await;
    let subscription = json!({ "id": shop.bought("acme", json!({ "plan": "team" })).await.subscription });
    tour.call("updateSubscription", subscription.clone(), json!({ "usage_alerts": [80], "usage_cap": "10.00" })).await;

    let events = json!([{ "id": "request-1", "customer": "acme", "meter": "calls", "value": 1500 }]);
    tour.send("reportUsage", json!({ "events": events })).await;
    tour.read("listUsageEvents", json!({ "customer": "acme", "meter": "calls" })).await;
    tour.read("getUsage", subscription.clone()).await;

    // These replies have more in them where use is billed, and are held to the document too.
    tour.call("quoteChange", subscription.clone(), json!({ "seats": 2 })).await;
    tour.read("checkEntitlement", json!({ "external_id": "acme", "feature": "calls" })).await;
    shop.advance_to("2027-05-01").await;
}

async fn keep_cards(tour: &mut Tour<'_>) {
    let customer = tour.open_shop().await.bought("acme", json!({ "plan": "team" })).await;
    let first = tour.read("listPaymentMethods", acme()).await.str("data.0.id");
    let second = customer.save_card("pm_card_authenticationRequiredOnSetup").await;

    tour.call("saveCard", acme(), json!({ "success_url": "https://app.example/billing" })).await;
    tour.read("chooseDefaultCard", json!({ "external_id": "acme", "id": first })).await;
    tour.read("removePaymentMethod", json!({ "external_id": "acme", "id": second })).await;
    tour.read("removeDefaultCard", acme()).await;
}

async fn correct_invoices(tour: &mut Tour<'_>) {
    let customer = tour.open_shop().await.bought("acme", json!({ "plan": "team", "seats": 10 })).await;

    let invoice = json!({ "id": tour.read("listInvoices", newest()).await["data.0.id"] });
    tour.read("getInvoice", invoice.clone()).await;
    tour.read("downloadInvoice", invoice.clone()).await;

    let payment = json!({ "id": tour.read("listPayments", newest()).await["data.0.id"] });
    tour.read("getPayment", payment.clone()).await;
    tour.read("checkPayment", payment.clone()).await;

    let note = tour.call("issueCreditNote", invoice, json!({ "amount": "7.00", "reason": "An outage" })).await;
    tour.read("getCreditNote", json!({ "id": note["id"] })).await;
    tour.read("downloadCreditNote", json!({ "id": note["id"] })).await;
    tour.read("listCreditNotes", newest()).await;
    tour.call("refundPayment", payment, json!({ "amount": "7.00", "reason": "An outage" })).await;

    let by_invoice = async || {
        let change = customer.change(json!({ "seats": 15, "collection": "invoice" })).await;
        json!({ "id": change["invoice"] })
    };
    tour.read("voidInvoice", by_invoice().await).await;
    tour.call("recordPayment", by_invoice().await, json!({ "note": "Bank transfer 4711" })).await;
}

async fn pause_and_undo(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    let customer = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    let subscription = json!({ "id": customer.subscription });
    shop.advance_to(MID).await;

    let change = customer.change_by_card(json!({ "seats": 15 })).await;
    tour.call("undoChange", json!({ "id": change["id"] }), json!({ "refund": true })).await;
    tour.read("getUpcomingInvoice", subscription.clone()).await;

    tour.call("pauseSubscription", subscription.clone(), json!({ "resumes_at": "2027-07-01T00:00:00Z" })).await;
    tour.call("unpauseSubscription", subscription, json!({ "collection": "saved_card" })).await;

    // A dry run's reply is held to the document too.
    let dry = json!({ "id": customer.subscription, "dry_run": true });
    tour.call("pauseSubscription", dry, json!({})).await;
}

async fn bill_by_hand(tour: &mut Tour<'_>) {
    tour.open_shop().await.subscribed("acme", json!({ "plan": "team" })).await;
    let lines = json!([{ "description": "Workshop", "quantity": 2, "unit_amount": "150.00" }]);
    let workshop = json!({ "customer": "acme", "currency": "USD", "lines": lines });

    let invoice = tour.send("issueInvoice", workshop.clone()).await;
    tour.call("issueInvoice", json!({ "dry_run": true }), workshop).await;
    tour.call("writeOffInvoice", json!({ "id": invoice["id"] }), json!({ "reason": "Insolvent" })).await;
    tour.call("adjustBalance", acme(), json!({ "currency": "USD", "amount": "10.00", "reason": "An outage" })).await;
}

async fn raise_a_price(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.request("PUT", "catalog").body(catalog().to_string().replace("7.00", "9.00")).await.is(200);
    let rise = json!({ "plan": "team", "notice_days": 30 });

    let migration = json!({ "id": tour.send("startPriceMigration", rise.clone()).await["id"] });
    shop.reconcile().await;
    tour.call("startPriceMigration", json!({ "dry_run": true }), rise).await;
    tour.read("getPriceMigration", migration.clone()).await;
    tour.read("listPriceMigrations", json!({})).await;

    tour.read("withdrawPriceMigration", migration).await;
    shop.reconcile().await;
}

/// A charge that Stripe leaves undecided for a day is flagged, and a person may then end it.
async fn decide_a_payment(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    let customer = shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    turn_card(tour.rig, &customer, "processing").await;
    let stalled = customer.change_by_card(json!({ "seats": 15 })).await;

    tour.rig.skip(Duration::from_secs(86_400));
    shop.reconcile().await;

    tour.call("resolvePayment", json!({ "id": stalled["payment"] }), json!({ "outcome": "unpaid" })).await;
}

async fn look_back(tour: &mut Tour<'_>) {
    let mut taxed = catalog();
    taxed["tax_rates"] = json!([{ "country": "DE", "name": "VAT", "percent": "19" }]);
    let shop = tour.open_shop_with(START, taxed).await;

    shop.customer("acme", json!({ "country": "DE" })).await;
    shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to("2027-05-02").await;

    for report in ["getMrrReport", "getRevenueReport", "getTaxReport", "getRecoveryReport"] {
        tour.read(report, json!({ "from": "2027-05-01" })).await;
    }

    tour.read("getReceivablesReport", json!({})).await;
    tour.read("listActivity", newest()).await;
}

async fn export_and_erase(tour: &mut Tour<'_>) {
    tour.open_shop().await.customer("acme", json!({ "name": "Acme", "email": "billing@acme.example" })).await;

    tour.read("exportCustomer", acme()).await;
    tour.read("eraseCustomer", acme()).await;
}

async fn send_webhooks(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    let receiver = MockServer::builder().start().await;
    Mock::given(any()).respond_with(ResponseTemplate::new(204)).mount(&receiver).await;

    let added =
        tour.send("createWebhookEndpoint", json!({ "url": receiver.uri(), "events": ["change.applied"] })).await;
    let endpoint = json!({ "id": added["id"] });
    tour.read("listWebhookEndpoints", json!({})).await;
    tour.read("enableWebhookEndpoint", endpoint.clone()).await;
    tour.read("rotateWebhookSecret", endpoint.clone()).await;
    tour.read("testWebhookEndpoint", endpoint.clone()).await;
    tour.saw_event(receiver.received_requests().await.unwrap()[0].body_json().unwrap());

    shop.subscribed("acme", json!({ "plan": "team" })).await;
    eventually("the webhook is delivered", async || shop.get("deliveries").await["data.0.status"] == "delivered").await;
    let delivery = tour.read("listDeliveries", newest()).await.str("data.0.id");
    tour.read("replayDelivery", json!({ "id": delivery })).await;
    tour.read("removeWebhookEndpoint", endpoint).await;
}

async fn hear_from_a_provider(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    let event = json!({ "id": "evt_1", "type": "customer.updated", "livemode": false, "data": { "object": {} } });

    let now = tour.rig.options.clock.now().as_second();
    let keyed = Hmac::<sha2::Sha256>::new_from_slice(STRIPE_WEBHOOK_SECRET.as_bytes()).unwrap();
    let signature =
        format!("t={now},v1={}", hex::encode(keyed.chain_update(format!("{now}.{event}")).finalize().into_bytes()));

    let signed = json!({ "merchant_id": shop.id, "Stripe-Signature": signature });
    tour.call("receiveStripeEvent", signed.clone(), event.clone()).await;

    let mut signed = signed;
    signed["provider"] = "stripe".into();
    tour.call("receiveProviderEvent", signed, event).await;
}
