//! The seat API's two ways of renewing by wallet.

use serde_json::{Value, json};

use super::{MID, START};
use crate::catalogs::SEATS;
use crate::{Customer, Deployment, Request, Shop};

super::checks!("seat API":
    renewing_is_refused_where_there_is_nothing_to_renew;
    with simulators:
    a_checkout_for_the_same_terms_leads_to_the_unpaid_renewal,
    renewing_pays_what_is_overdue_or_else_the_next_period,
);

const RENEW: &str = "/api/public/subscriptions/renew";

/// Two seats at 900 rupees, paid through Khalti on 1 April.
async fn by_wallet(shop: &Shop) -> Customer {
    shop.bought("acme", json!({ "plan": "team", "seats": 2, "currency": "NPR", "provider": "khalti" })).await
}

async fn renewing_is_refused_where_there_is_nothing_to_renew(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team" })).await;
    let renew = |field: &str, value: Value| {
        let mut body = json!({ "externalTenantId": "acme", "provider": "stripe" });
        body[field] = value;
        shop.post(RENEW, body)
    };

    renew("provider", Value::Null).await.fails(400, "MISSING_REQUIRED_FIELDS").says("provider");
    renew("externalTenantId", Value::Null).await.fails(400, "MISSING_REQUIRED_FIELDS");
    renew("provider", json!("connectips")).await.fails(400, "VALIDATION_ERROR");
    renew("provider", json!("khalti")).await.fails(400, "VALIDATION_ERROR");
    renew("periodMonths", json!(3)).await.fails(400, "VALIDATION_ERROR").says("periodMonths");
    renew("externalTenantId", json!("nobody")).await.fails(404, "TENANT_NOT_FOUND");
    renew("productSlug", json!("other")).await.fails(404, "NO_ACTIVE_SUBSCRIPTION");

    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    renew("periodMonths", json!(1)).await.fails(409, "SUBSCRIPTION_ENDING");

    shop
}

async fn a_checkout_for_the_same_terms_leads_to_the_unpaid_renewal(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = by_wallet(&shop).await;
    let checkout = |field: &str, value: Value| {
        let mut body = json!({ "planId": "team", "externalTenantId": "acme", "currency": "NPR", "provider": "khalti" });
        body[field] = value;
        shop.post("/api/public/checkout", body)
    };
    checkout("currency", json!("NPR")).await.fails(409, "SUBSCRIPTION_EXISTS");

    shop.advance_to("2027-05-03").await;
    let invoices = acme.list("invoices").await;
    checkout("quantity", json!(3)).await.fails(409, "SUBSCRIPTION_EXISTS");

    let renewal = json!({ "data": {
        "subscriptionId": acme.subscription, "checkoutUrl": invoices["data.0.pay_url"], "sessionId": "<string>", "error": null,
        "planName": "Team", "isFree": false, "provider": "khalti", "amount": 1800, "currency": "NPR",
    } });
    checkout("currency", Value::Null).await.is(201).has(renewal.clone());
    let offered = checkout("quantity", json!(2)).await.is(201).has(renewal);
    assert_eq!(acme.list("invoices").await.json, invoices.json);

    shop.pay(&offered.str("data.checkoutUrl"), "khalti").await;
    acme.state().await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z" }));
    checkout("quantity", json!(2)).await.fails(409, "SUBSCRIPTION_EXISTS");

    shop
}

async fn renewing_pays_what_is_overdue_or_else_the_next_period(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = by_wallet(&shop).await;
    let back = "https://app.example/renewed";
    let renew = || {
        shop.post(
            RENEW,
            json!({ "externalUserId": "acme", "provider": "esewa", "periodMonths": 1, "successUrl": back }),
        )
    };

    shop.advance_to(MID).await;
    let ahead = renew().await.is(200).has(json!({ "data": { "invoiceId": null, "ref": acme.subscription } }));
    shop.pay(&ahead.str("data.checkoutUrl"), "esewa").await;
    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "status": "active", "period_end": "2027-06-01T00:00:00Z" }));

    shop.advance_to("2027-06-02").await;
    let unpaid = acme.list("invoices?status=open").await.str("data.0.id");
    let overdue = renew().await.is(200).has(json!({ "data": { "invoiceId": unpaid, "ref": unpaid } }));
    shop.pay(&overdue.str("data.checkoutUrl"), "esewa").await;

    acme.state().await.has(json!({ "status": "active" }));
    Request::new("GET", &overdue.str("data.checkoutUrl")).await.says(back);

    shop
}
