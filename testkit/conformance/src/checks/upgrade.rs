//! The upgrade API.

use serde_json::{Value, json};

use super::START;
use crate::catalogs::{MAILBOXES, SEATS};
use crate::{Customer, Deployment, Request, Shop};

super::checks!("upgrade API":
    a_preview_gives_the_amount_due_today,
    each_refusal_has_its_status,
    no_organization_is_forbidden_on_every_route,
    a_cancellation_names_the_last_day_of_access;
    with simulators:
    a_saved_card_pays_declines_or_asks_for_its_holder,
    a_wallet_is_listed_and_cannot_pay,
);

fn upgrade(customer: &Customer, plan: &str, seats: u32, method: Value) -> Request {
    let body = json!({ "newPlan": plan, "newSeats": seats, "newCycle": "monthly", "paymentMethodId": method });
    customer.shop.post("/v1/billing/upgrade", body).header("X-Organization-Id", &customer.id)
}

async fn a_preview_gives_the_amount_due_today(server: &Deployment) -> Shop {
    let shop = server.sandbox("2027-02-01", MAILBOXES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core", "seats": 10 })).await;
    shop.subscribed("other", json!({ "plan": "core" })).await;
    shop.advance_to("2027-02-08").await;
    let preview = |token: &str, customer: &str| {
        server
            .request("GET", "/v1/billing/upgrade/preview?newPlan=growth&newSeats=20&newCycle=monthly")
            .bearer(token)
            .header("X-Organization-Id", customer)
    };
    let token = acme.token(json!(["customer:plan:switch"])).await;
    preview(&token, "acme").await.is(200).has(json!({ "success": true, "data": {
        "amountDueToday": 1500, "currency": "KES", "credit": 750, "charge": 2250, "tax": 0, "daysRemaining": 21, "daysInPeriod": 28, "lines": [{}, {}], "quote": "<string>",
    } }));
    preview(&token, "other").await.is(404);
    preview(&acme.token(json!(["customer:read"])).await, "acme").await.is(403);
    preview("wrong", "acme").await.is(401).has(json!({ "success": false, "error": "<string>", "code": "<string>" }));
    preview(&shop.secret_key, "nobody").await.is(404);
    shop
}

async fn each_refusal_has_its_status(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "growth", "seats": 10 })).await;
    acme.allocate(1..=8).await.is(200);
    for (plan, seats, status, code) in [
        ("nope", 10, 400, "unknown_plan"),
        ("growth", 10, 400, "nothing_to_change"),
        ("core", 10, 400, "not_an_upgrade"),
        ("scale", 10, 400, "card_required"),
        ("scale", 7, 409, "seats_in_use"),
    ] {
        upgrade(&acme, plan, seats, Value::Null).await.fails(status, code);
    }
    upgrade(&acme, "scale", 10, json!("pm_of_another")).await.is(404);
    shop.get("/v1/billing/upgrade/preview?newPlan=scale&newSeats=ten&newCycle=monthly")
        .header("X-Organization-Id", "acme")
        .await
        .is(400)
        .says("newSeats");
    let leaver = shop.subscribed("leaver", json!({ "plan": "core" })).await;
    shop.post("/v1/billing/cancel", json!({}))
        .header("X-Organization-Id", "leaver")
        .await
        .has(json!({ "success": true }));
    leaver.state().await.has(json!({ "status": "active", "cancel_at_period_end": true }));
    shop.advance_to("2027-05-02").await;
    upgrade(&acme, "scale", 10, Value::Null).await.fails(409, "past_due");
    upgrade(&leaver, "scale", 10, Value::Null).await.is(404);
    shop
}

async fn no_organization_is_forbidden_on_every_route(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let routes =
        [("GET", "upgrade/preview"), ("POST", "upgrade"), ("GET", "methods"), ("POST", "cancel"), ("POST", "pay")];

    for (method, route) in routes {
        let path = format!("/v1/billing/{route}");

        shop.request(method, &path).await.is(403).has(json!({ "success": false })).says("X-Organization-Id");
        server.request(method, &path).await.is(401);
    }

    shop
}

async fn a_cancellation_names_the_last_day_of_access(server: &Deployment) -> Shop {
    // In Nairobi, the catalog's zone, it is 5 April already.
    let shop = server.sandbox("2027-04-04T22:00:00Z", MAILBOXES).await;
    shop.subscribed("paid", json!({ "plan": "core" })).await;
    shop.subscribed("late", json!({ "plan": "core" })).await;
    let cancel = |customer: &str| shop.post("/v1/billing/cancel", json!({})).header("X-Organization-Id", customer);

    cancel("paid").await.is(200).has(json!({
        "success": true,
        "message": "The subscription ends with this period. You have access until 5/5/2027.",
        "accessUntil": "2027-05-04T22:00:00.000Z",
    }));

    shop.advance_to("2027-05-10").await;
    cancel("late")
        .await
        .is(200)
        .has(json!({ "message": "The subscription has ended. You had access until 5/5/2027." }));

    shop
}

async fn a_saved_card_pays_declines_or_asks_for_its_holder(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, MAILBOXES).await;
    let acme = shop.bought("acme", json!({ "plan": "core", "seats": 10 })).await;
    let methods = shop.get("/v1/billing/methods").header("X-Organization-Id", "acme").await;
    let good = methods
        .has(json!({ "data": [{
            "type": "card", "brand": "visa", "last4": "4242", "isDefault": true,
            "channel": "card", "cardType": "visa", "expMonth": "<number>", "expYear": "<number>", "network": null, "phone": null,
        }] }))
        .str("data.0.id");
    upgrade(&acme, "growth", 20, acme.save_card("pm_card_chargeCustomerFail").await.into())
        .await
        .is(402)
        .says("declined");
    acme.state().await.has(json!({ "plan": "core", "seats": 10, "status": "active" }));
    let confirm = upgrade(&acme, "growth", 20, acme.save_card("pm_card_authenticationRequired").await.into())
        .await
        .is(402)
        .str("checkoutUrl");
    shop.pay(&confirm, "stripe").await;
    acme.state().await.has(json!({ "plan": "growth", "seats": 20 }));
    upgrade(&acme, "scale", 20, good.into())
        .await
        .is(200)
        .has(json!({ "success": true, "message": "Subscription upgraded successfully!" }));
    acme.state().await.has(json!({ "plan": "scale" }));
    shop
}

async fn a_wallet_is_listed_and_cannot_pay(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "starter", "currency": "NPR", "provider": "khalti" })).await;
    let wallet = shop
        .get("/v1/billing/methods")
        .header("X-Organization-Id", "acme")
        .await
        .has(json!({ "data": [{
            "type": "mobile_money", "channel": "mobile_money", "network": "khalti",
            "cardType": null, "expMonth": null, "expYear": null, "phone": null,
        }] }))
        .str("data.0.id");
    upgrade(&acme, "team", 1, wallet.into()).await.fails(400, "not_a_card");
    shop
}
