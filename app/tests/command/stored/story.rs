//! Six weeks of one sandbox, which leave a customer in each state that a release can store.
//! Each customer is named for their state, and the clock stops on 16 April 2027.

use prorata_testkit::{Customer, Request, Shop, json};
use serde_json::Value;

use super::{PUBLIC_URL, Site};

pub(super) const CATALOG: &str = include_str!("catalog.toml");

/// What a client was left holding, which must still work under a later release.
pub(super) struct Held {
    pub(super) quote_token: String,
    pub(super) pay_link: String,
    /// The path of a refund that was asked for under the idempotency key `refund-once`.
    pub(super) refund_path: String,
}

pub(super) async fn play(site: &Site, shop: &Shop) -> Held {
    set_up(shop).await;
    fall_behind(site, shop).await;

    shop.advance_to("2027-04-01").await;
    let refund_path = give_money_back(site, shop).await;
    use_credits(shop).await;
    pay_by_wallet(shop).await;
    shop.bought("discounted", json!({ "plan": "team", "seats": 10, "coupon": "FIFTH" })).await;
    shop.bought("tiered", json!({ "plan": "business", "seats": 25, "items": { "storage": 3 }, "coupon": "FIVE" }))
        .await;

    let mut changing = Vec::new();
    for name in ["deferred", "scheduled", "invoiced", "yearly", "quoted", "ending", "ended"] {
        changing.push(ten_seats(shop, name).await);
    }

    shop.advance_to("2027-04-10").await;
    shop.subscribe("trialing", json!({ "plan": "studio", "collection": "invoice" })).await;

    shop.advance_to("2027-04-16").await;
    let [deferred, scheduled, invoiced, yearly, quoted, ending, ended] = changing.try_into().unwrap();
    deferred.change(json!({ "seats": 15, "collection": "next_invoice" })).await.has(json!({ "status": "applied" }));
    scheduled.change(json!({ "seats": 4 })).await.has(json!({ "status": "scheduled" }));
    invoiced.change(json!({ "seats": 12, "collection": "invoice" })).await.has(json!({ "status": "awaiting_payment" }));
    yearly.change_by_card(json!({ "interval": "year" })).await.has(json!({ "status": "applied" }));
    shop.post(&ending.path("/cancel"), json!({ "reason": "too dear" })).await.is(200);
    shop.post(&ended.path("/cancel"), json!({ "timing": "immediately", "credit_unused": true })).await.is(200);
    change_their_mind(shop).await;
    shop.subscribed("adopted", json!({ "plan": "team", "seats": 3, "anchor": "2027-01-31T00:00:00Z" })).await;
    seat_users(&quoted).await;
    quoted.token(json!(["customer:read"])).await;
    site.stripe.webhooks_settled().await;

    Held {
        quote_token: quoted.quote(json!({ "seats": 15 })).await.is(200).str("token"),
        pay_link: invoiced.list("invoices").await.str("data.0.pay_url").replace(PUBLIC_URL, ""),
        refund_path,
    }
}

async fn set_up(shop: &Shop) {
    let seller = json!({ "name": "Example Software", "address": "1 Example Road\nBerlin", "country": "DE" });
    shop.patch("merchant", json!({ "seller": seller })).await.is(200);

    // The server's own health check refuses a POST, so these deliveries stay pending.
    let endpoint = json!({ "url": format!("{}/healthz", shop.deployment.url), "events": ["refund.succeeded"] });
    let id = shop.post("webhook-endpoints", endpoint).await.is(201).str("id");
    shop.post(&format!("webhook-endpoints/{id}/rotate"), json!({})).await.is(200);
}

async fn ten_seats(shop: &Shop, name: &str) -> Customer {
    shop.bought(name, json!({ "plan": "team", "seats": 10 })).await
}

/// One renewal goes unpaid from 1 April, and another is declined on 10 April.
async fn fall_behind(site: &Site, shop: &Shop) {
    shop.customer("suspended", json!({ "email": "suspended@example.com" })).await;
    shop.subscribed("suspended", json!({ "plan": "team" })).await;

    shop.advance_to("2027-03-10").await;
    let past_due = shop.bought("past_due", json!({ "plan": "team", "seats": 2 })).await;
    site.turn_card(&past_due, "pm_card_chargeCustomerFail").await;
}

async fn give_money_back(site: &Site, shop: &Shop) -> String {
    let details =
        json!({ "name": "Rückgabe GmbH", "email": "pay@example.com", "country": "DE", "metadata": { "a": 1 } });
    shop.customer("refunded", details).await;
    let payment = ten_seats(shop, "refunded").await.list("payments").await;
    let refund_path = format!("payments/{}/refunds", payment.str("data.0.id"));
    let refund = shop.post(&refund_path, json!({ "amount": "11.90" })).header("idempotency-key", "refund-once");
    refund.await.has(json!({ "status": "succeeded" }));

    let notes = format!("invoices/{}/credit-notes", payment.str("data.0.invoice"));
    shop.post(&notes, json!({ "amount": "5.95", "reason": "An outage" })).await.is(201);

    let refunding = ten_seats(shop, "refunding").await;
    site.turn_card(&refunding, "pm_card_pendingRefund").await;
    let refunds = format!("payments/{}/refunds", refunding.list("payments").await.str("data.0.id"));
    shop.post(&refunds, json!({ "amount": "20.00" })).await.has(json!({ "status": "pending" }));

    for (name, steps) in [("disputed", &["needs_response"][..]), ("charged_back", &["needs_response", "lost"])] {
        let transaction = ten_seats(shop, name).await.list("payments").await.str("data.0.transaction");

        for step in steps {
            site.stripe.dispute(&transaction, step).unwrap();
            site.stripe.webhooks_settled().await;
        }
    }

    refund_path
}

async fn use_credits(shop: &Shop) {
    let post = |path: &str, body: Value| -> Request { shop.post(&format!("customers/{path}"), body) };

    shop.bought("prepaid", json!({ "plan": "team" })).await;
    post("prepaid/credits/purchases", json!({ "pack": "thousand", "collection": "saved_card" })).await.is(201);
    post("prepaid/credits/grants", json!({ "pool": "credits", "credits": 50 })).await.is(200);
    post("prepaid/credits/spends", json!({ "pool": "credits", "amount": 600, "key": "first" })).await.is(200);
    post("prepaid/usage/exports", json!({ "value": 12 })).await.is(200);

    shop.customer("postpaid", json!({ "billing_strategy": "postpaid", "overage_cap_amount": 20 })).await;
    shop.bought("postpaid", json!({ "plan": "team" })).await;
    post("postpaid/credits/spends", json!({ "pool": "credits", "amount": 1500, "key": "first" })).await.is(200);
}

async fn pay_by_wallet(shop: &Shop) {
    let (_, started) =
        shop.subscribe("wallet", json!({ "plan": "team", "currency": "NPR", "provider": "khalti" })).await;

    shop.pay(&started.str("checkout_url").replace(PUBLIC_URL, &shop.deployment.url), "khalti").await;
}

/// Leaves a void invoice, a superseded change, a withdrawn one, and a checkout that is still open.
async fn change_their_mind(shop: &Shop) {
    let undecided = ten_seats(shop, "undecided").await;

    undecided.change(json!({ "seats": 11, "collection": "invoice" })).await.is(201);
    let second = undecided.change(json!({ "seats": 12 })).await.is(201);
    shop.request("DELETE", &format!("changes/{}", second.str("id"))).await.is(200);
    undecided.change(json!({ "seats": 13 })).await.has(json!({ "status": "awaiting_payment" }));
}

async fn seat_users(customer: &Customer) {
    let admin = json!({ "user": "u9", "email": "u9@example.com", "role": "admin", "metadata": { "desk": 4 } });

    customer.allocate(1..=2).await.is(200);
    customer.shop.post(&customer.path("/seats"), admin).await.is(200);
    customer.shop.request("DELETE", &customer.path("/seats/u2")).await.is(200);
}
