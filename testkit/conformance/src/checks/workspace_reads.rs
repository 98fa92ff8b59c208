//! The workspace API's four reads.

use serde_json::{Value, json};

use super::{MID, START};
use crate::catalogs::WORKSPACES;
use crate::{Deployment, Request, Shop};

super::checks!("workspace API":
    only_a_paid_subscription_is_shown,
    a_workspace_is_read_with_both_shapes_of_member,
    the_balance_has_the_wallet_the_limits_and_the_debt,
    a_hold_has_its_reason_and_its_start,
    usage_counts_the_credits_of_this_period,
    the_reads_refuse_as_the_move_does;
    with simulators:
);

fn read(shop: &Shop, route: &str, workspace: &str) -> Request {
    shop.get(&format!("/v3/billing/{route}?workspaceId={workspace}"))
}

async fn spend(shop: &Shop, workspace: &str, amount: u32) {
    let body = json!({ "pool": "credits", "amount": amount, "key": amount.to_string() });

    shop.post(&format!("customers/{workspace}/credits/spends"), body).await.is(200);
}

async fn only_a_paid_subscription_is_shown(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.subscribed("free", json!({ "plan": "hobby" })).await;
    shop.subscribed("late", json!({ "plan": "core" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core", "currency": "USD" })).await;
    let period = json!({ "start": "2027-04-01T00:00:00.000Z", "end": "2027-05-01T00:00:00.000Z" });

    read(&shop, "subscription", "free").await.is(200).has(json!({ "subscription": null }));
    let running = read(&shop, "subscription", "acme").await;
    assert_eq!(
        running["subscription"],
        json!({ "currentBillingPeriod": period, "currency": "usd", "status": "active" })
    );

    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    read(&shop, "subscription", "acme")
        .await
        .has(json!({ "subscription": { "status": "active", "cancelDate": period["end"] } }));

    shop.advance_to("2027-05-20").await;
    read(&shop, "subscription", "acme").await.has(json!({ "subscription": null }));
    read(&shop, "subscription", "late").await.has(json!({ "subscription": { "status": "past_due" } }));

    shop
}

async fn a_workspace_is_read_with_both_shapes_of_member(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core" })).await;
    shop.post(&acme.path("/seats"), json!({ "user": "u", "name": "U", "email": "u@example.com" })).await.is(200);
    shop.post("customers/acme/credits/grants", json!({ "pool": "credits", "credits": 500 })).await.is(200);

    let member = json!({
        "userId": "u", "workspaceId": "acme", "role": "MEMBER", "createdAt": "<time>", "updatedAt": "<time>",
        "name": "U", "email": "u@example.com", "image": null, "user": { "name": "U", "email": "u@example.com", "image": null },
    });
    let found = shop.get("/v3/workspaces/acme").await.is(200).has(json!({
        "workspace": { "id": "acme", "plan": "CORE", "members": [member] },
        "creditsRecurring": 2000, "creditsPurchased": 500, "totalCredits": 2500,
    }));

    let same_plan = json!({ "returnUrl": "https://app.example", "plan": "CORE" });
    let moved = shop.patch("/v3/billing/subscription?workspaceId=acme", same_plan).await.is(200);
    assert_eq!(moved["workspace"], found["workspace"]);

    shop
}

async fn the_balance_has_the_wallet_the_limits_and_the_debt(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.customer("idle", json!({})).await;
    shop.customer("acme", json!({ "billing_strategy": "postpaid", "overrides": { "limits": { "storage": 25 } } }))
        .await;
    shop.subscribed("acme", json!({ "plan": "core" })).await.allocate([1, 2]).await.is(200);
    shop.post("customers/acme/usage/storage", json!({ "value": "2.5" })).await.is(200);
    shop.post("customers/acme/credits/grants", json!({ "pool": "credits", "credits": 500 })).await.is(200);

    spend(&shop, "acme", 300).await;
    read(&shop, "balance", "acme").await.is(200).has(json!({
        "workspaceId": "acme", "credits": 2200, "currency": "brl", "wallet": { "total": 2200, "recurring": 1700, "purchased": 500 },
        "addons": { "seats": { "total": 3, "used": 2 }, "storage": { "total": 25, "used": 2.5 } },
        "billingHold": false, "billingHoldReason": null, "billingHoldAt": null, "creditDebt": 0,
    }));

    spend(&shop, "acme", 2250).await;
    let empty = json!({ "total": 0, "recurring": 0, "purchased": 0 });
    read(&shop, "balance", "acme").await.has(json!({ "credits": 0, "wallet": empty, "creditDebt": 50 }));
    read(&shop, "balance", "idle")
        .await
        .has(json!({ "currency": "brl", "wallet": empty, "addons": { "seats": { "total": 1 } } }));

    shop
}

async fn a_hold_has_its_reason_and_its_start(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.subscribed("acme", json!({ "plan": "core" })).await;
    let held = |reason: &str, date: &str| json!({ "billingHold": true, "billingHoldReason": reason, "billingHoldAt": format!("{date}T00:00:00.000Z") });

    shop.advance_to(MID).await;
    shop.patch("customers/acme", json!({ "quarantined": true })).await.is(200);
    shop.advance_to("2027-04-20").await;
    shop.patch("customers/acme", json!({ "name": "Acme" })).await.is(200);
    read(&shop, "balance", "acme").await.has(held("quarantined", MID));

    shop.advance_to("2027-05-05").await;
    read(&shop, "balance", "acme").await.has(held("past_due", "2027-05-01"));
    shop.advance_to("2027-05-20").await;
    read(&shop, "balance", "acme").await.has(held("suspended", "2027-05-15"));

    shop
}

async fn usage_counts_the_credits_of_this_period(server: &Deployment) -> Shop {
    let shop = server.sandbox("2027-04-10", WORKSPACES).await;
    shop.customer("idle", json!({})).await;
    shop.subscribed("acme", json!({ "plan": "hobby" })).await;
    let used =
        |credits: u32, until: &str| json!({ "totalChatsUsed": credits, "resetsAt": format!("{until}T00:00:00.000Z") });

    // The third is more than is left, and so spends nothing.
    for amount in [30, 12, 500] {
        spend(&shop, "acme", amount).await;
    }
    read(&shop, "usage", "acme").await.is(200).has(used(42, "2027-05-10"));
    read(&shop, "usage", "idle").await.is(200).has(used(0, "2027-05-01"));

    shop.advance_to("2027-05-10").await;
    read(&shop, "usage", "acme").await.has(used(0, "2027-06-10"));

    shop
}

async fn the_reads_refuse_as_the_move_does(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "core" })).await;
    let reader = acme.token(json!(["customer:read"])).await;
    let mover = acme.token(json!(["customer:plan:switch"])).await;
    let neighbour = shop.subscribed("other", json!({ "plan": "core" })).await.token(Value::Null).await;

    for route in [
        "workspaces/",
        "billing/subscription?workspaceId=",
        "billing/balance?workspaceId=",
        "billing/usage?workspaceId=",
    ] {
        let by = |token: &str| server.request("GET", &format!("/v3/{route}acme")).header("x-api-key", token);

        by(&reader).await.is(200);
        by(&mover).await.fails(403, "FORBIDDEN");
        by(&neighbour).await.fails(404, "NOT_FOUND");
        by("wrong").await.fails(401, "UNAUTHORIZED");
        shop.get(&format!("/v3/{route}nobody")).await.fails(404, "NOT_FOUND");
    }
    shop.get("/v3/billing/usage").await.fails(400, "BAD_REQUEST").says("workspaceId");

    shop
}
