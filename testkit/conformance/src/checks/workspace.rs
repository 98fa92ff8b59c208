//! The workspace API.

use serde_json::json;

use super::START;
use crate::catalogs::WORKSPACES;
use crate::{Deployment, Request, Shop};

super::checks!("workspace API":
    every_key_comes_from_stored_state,
    each_refusal_has_its_code;
    with simulators:
    a_checkout_first_and_the_saved_card_afterwards,
    a_free_workspace_moves_to_another_currency_with_its_members,
);

fn move_to(shop: &Shop, workspace: &str, plan: &str, more: (&str, serde_json::Value)) -> Request {
    shop.patch(
        &format!("/v3/billing/subscription?workspaceId={workspace}"),
        json!({ "returnUrl": "https://app.example/back", "plan": plan, more.0: more.1 }),
    )
}

fn plainly(shop: &Shop, workspace: &str, plan: &str) -> Request {
    move_to(shop, workspace, plan, ("forceCheckout", json!(false)))
}

async fn every_key_comes_from_stored_state(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let settings = json!({ "groupTitlesAutoGeneration": { "isEnabled": true, "model": "small" } });
    shop.customer("acme", json!({
        "name": "Acme", "icon": "🛠", "settings": settings, "verified": true, "billing_strategy": "postpaid", "overage_cap_amount": "25.50",
        "auto_recharge_enabled": true, "auto_recharge_trigger": 100, "auto_recharge_amount": 500, "overrides": { "seats": 12, "credits": { "credits": 7000 } },
    })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "scale" })).await;
    shop.post(&acme.path("/seats"), json!({ "users": [{ "user": "u", "name": "U", "role": "admin" }, { "email": "i@example.com", "invited": true, "role": "guest" }] })).await.is(200);
    plainly(&shop, "acme", "CORE").await.is(200).has(json!({ "checkoutUrl": null, "workspace": {
        "id": "acme", "name": "Acme", "icon": "🛠", "createdAt": "<time>", "updatedAt": "<time>", "lastActivityAt": "<time>", "plan": "SCALE", "stripeId": null, "settings": settings,
        "isPastDue": false, "isSuspended": false, "isQuarantined": false, "isVerified": true, "billingCurrency": "brl", "creditsRecurring": 7000, "creditsPurchased": 0,
        "billingStrategy": "POSTPAID", "overageCapAmount": 25.5, "autoRechargeEnabled": true, "autoRechargeTrigger": 100, "autoRechargeAmount": 500,
        "customMonthlyCredits": 7000, "customSeatsLimit": 12, "customStorageLimit": null, "resolvedCreditsLimit": 7000, "resolvedSeatsLimit": 12, "resolvedStorageLimit": 50,
        "members": [{ "workspaceId": "acme", "userId": "u", "user": { "name": "U", "email": null, "image": null }, "role": "ADMIN" }],
        "invitations": [{ "createdAt": "<time>", "updatedAt": "<time>", "email": "i@example.com", "type": "GUEST" }],
    } }));
    acme.state().await.has(json!({ "scheduled_change": { "plan": "core" } }));
    plainly(&shop, "acme", "SCALE").await.is(200);
    acme.state().await.has(json!({ "scheduled_change": null }));
    shop
}

async fn each_refusal_has_its_code(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "scale" })).await;
    shop.customer("held", json!({ "quarantined": true })).await;
    acme.allocate(1..=4).await.is(200);
    for (workspace, plan) in [("acme", "HOBBY"), ("acme", "NOPE"), ("acme", "CORE"), ("held", "CORE"), ("", "CORE")] {
        plainly(&shop, workspace, plan).await.fails(400, "BAD_REQUEST").has(json!({ "message": "<string>" }));
    }
    move_to(&shop, "acme", "DEDICATED", ("currency", json!("usd"))).await.fails(400, "BAD_REQUEST");
    plainly(&shop, "nobody", "CORE").await.fails(404, "NOT_FOUND");
    let by_token = |workspace: &str, token: &str| {
        let body = json!({ "returnUrl": "https://app.example", "plan": "SCALE" });
        server
            .request("PATCH", &format!("/v3/billing/subscription?workspaceId={workspace}"))
            .header("x-api-key", token)
            .json(body)
    };
    let token = acme.token(json!(["customer:plan:switch"])).await;
    by_token("acme", &token).await.is(200);
    by_token("held", &token).await.fails(404, "NOT_FOUND");
    by_token("acme", &acme.token(json!(["customer:read"])).await).await.fails(403, "FORBIDDEN");
    by_token("acme", "wrong").await.fails(401, "UNAUTHORIZED");
    shop.advance_to("2027-05-02").await;
    plainly(&shop, "acme", "DEDICATED").await.fails(400, "BAD_REQUEST");
    shop
}

async fn a_checkout_first_and_the_saved_card_afterwards(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    shop.customer("acme", json!({})).await;
    shop.pay(
        &plainly(&shop, "acme", "CORE").await.has(json!({ "workspace": { "plan": "HOBBY" } })).str("checkoutUrl"),
        "stripe",
    )
    .await;
    shop.advance_to("2027-04-11").await;
    plainly(&shop, "acme", "SCALE").await.has(json!({ "checkoutUrl": null, "workspace": { "plan": "SCALE", "stripeId": "<string>", "creditsRecurring": 7333 } }));
    shop.get("invoices?limit=1").await.has(json!({ "data": [{ "lines": [{ "amount": "-66.00" }, { "amount": "199.33" }], "total": "133.33", "status": "paid" }] }));
    move_to(&shop, "acme", "DEDICATED", ("forceCheckout", json!(true)))
        .await
        .has(json!({ "checkoutUrl": "<string>", "workspace": { "plan": "SCALE" } }));
    let other = shop.subscribed("other", json!({ "plan": "core" })).await;
    other.save_card("pm_card_chargeCustomerFail").await;
    plainly(&shop, "other", "SCALE").await.fails(402, "PAYMENT_REQUIRED");
    other.save_card("pm_card_authenticationRequired").await;
    plainly(&shop, "other", "SCALE")
        .await
        .is(200)
        .has(json!({ "checkoutUrl": "<string>", "workspace": { "plan": "CORE" } }));
    shop
}

async fn a_free_workspace_moves_to_another_currency_with_its_members(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let free = shop.subscribed("acme", json!({ "plan": "hobby" })).await;
    free.allocate([1]).await.is(200);
    shop.advance_to("2027-04-11").await;
    shop.pay(&move_to(&shop, "acme", "CORE", ("currency", json!("usd"))).await.str("checkoutUrl"), "stripe").await;
    plainly(&shop, "acme", "CORE")
        .await
        .has(json!({ "workspace": { "plan": "CORE", "billingCurrency": "usd", "members": [{ "userId": "u1" }] } }));
    free.state().await.has(json!({ "status": "canceled" }));
    free.list("payments").await.has(json!({ "data": [{ "amount": "19.00", "currency": "USD" }] }));
    shop
}
