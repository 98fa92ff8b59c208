//! The seat API's tenants, plans, subscriptions and tokens.

use serde_json::json;

use super::START;
use crate::catalogs::{SEATS, WORKSPACES};
use crate::{Deployment, Request, Shop};

const TENANTS: &str = "/api/public/tenants";
const CHECKOUT: &str = "/api/public/checkout";

super::checks!("seat API":
    tenants_are_created_and_found,
    plans_and_providers_are_listed,
    a_free_plan_starts_at_once_and_a_manual_one_ends_at_once,
    browser_tokens_open_the_portal,
    react_needs_only_the_base_url_and_the_public_key;
    with simulators:
    a_card_subscription_is_pending_then_active_then_ending,
);

async fn tenants_are_created_and_found(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let create = |id: &str| {
        shop.post(TENANTS, json!({ "name": "Acme Ltd", "externalTenantId": id, "ownerExternalUserId": "boss", "ownerEmail": "boss@example.com" }))
    };
    let tenant = json!({ "id": "<string>", "externalTenantId": "a b/1", "name": "Acme Ltd", "slug": "acme-ltd", "isActive": true, "metadata": {}, "createdAt": "<time>", "updatedAt": "<time>" });
    let owner = json!({ "id": "<string>", "externalUserId": "boss", "role": "owner", "email": "boss@example.com" });
    create("a b/1").await.is(201).has(json!({ "data": { "tenant": tenant, "owner": owner, "message": "<string>" } }));
    create("a b/1").await.fails(409, "TENANT_EXISTS");
    create("second").await.is(201).says("\"slug\":\"acme-ltd-");
    shop.post(TENANTS, json!({ "name": "Solo" })).await.fails(400, "MISSING_REQUIRED_FIELDS");
    let one = json!({ "data": { "tenant": tenant, "members": [owner], "organization": { "id": shop.id, "name": "<string>", "type": "b2b" } } });
    shop.get(&format!("{TENANTS}?externalTenantId=a+b%2F1")).await.has(one.clone());
    shop.get(&format!("{TENANTS}?externalUserId=a+b%2F1")).await.has(one);
    shop.get(&format!("{TENANTS}?externalUserId=boss"))
        .await
        .has(json!({ "data": { "count": 2, "tenants": [{}, tenant] } }));
    shop.get(&format!("{TENANTS}?externalUserId=nobody")).await.fails(404, "TENANT_NOT_FOUND");
    shop.get(TENANTS).await.has(json!({ "data": { "count": 2 } }));
    shop.get(&format!("{TENANTS}/a%20b%2F1/addons/active")).await.has(json!({ "data": [] }));
    shop
}

async fn plans_and_providers_are_listed(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let pool = json!({ "pool_key": "credits", "poolKey": "credits", "display_name": "Credits", "limitPerPeriod": 2000, "refill_behavior": "reset", "limitBehavior": "hard", "rollover_cap": null });
    let core = json!({
        "id": "<string>", "name": "Core", "seatTiers": [], "trial": { "days": 0, "available": false }, "test_mode": true, "isFree": false, "isSeatBased": false,
        "pricing": { "currency": "BRL", "interval": "monthly", "isSeatBased": false, "amount": 99, "basePrice": null, "perSeatPrice": null, "includedSeats": 3, "maxSeats": 3 },
        "prices": [{ "currency": "BRL", "amount": 99 }, { "currency": "USD", "amount": 19 }], "features": {}, "limits": { "storage": 10 }, "creditPools": [pool],
        "product": { "id": "<string>", "name": "bots", "type": "b2b" }, "paymentProviders": "<any>", "payment_providers": "<any>", "createdAt": "<time>", "updated_at": "<time>",
    });
    shop.get("/api/public/plans").await.has(
        json!({ "data": { "plans": [{ "isFree": true, "prices": [], "pricing": { "amount": null } }, core, {}, {}] } }),
    );
    shop.get("/api/public/plans?productSlug=other").await.has(json!({ "data": { "plans": [] } }));
    let stripe = json!({ "id": "<string>", "code": "stripe", "name": "Stripe", "isEnabled": true, "supportsRecurringBilling": true, "supportsWebhooks": true, "capabilities": ["recurring", "one_time", "refunds"] });
    let providers = server
        .request("GET", "/api/public/supported-providers")
        .bearer("ignored")
        .await
        .has(json!({ "success": true }));
    let listed = providers["data.providers"].as_array().map_or(0, Vec::len).max(1);
    providers.has(json!({ "data": { "providers": std::iter::once(stripe).chain(std::iter::repeat(json!({}))).take(listed).collect::<Vec<_>>() } }));
    shop
}

async fn a_free_plan_starts_at_once_and_a_manual_one_ends_at_once(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, WORKSPACES).await;
    let (status, back) = ("/api/public/subscriptions/status?tenantId=solo", "https://app.example/done");
    shop.get(status).await.has(json!({ "data": { "active": false, "status": "none", "tenant": { "id": "solo", "name": "", "isActive": false }, "subscription": null, "plan": null } }));
    let start = |plan: &str, field: &str, value: &str| {
        shop.post(CHECKOUT, json!({ "planId": plan, "externalUserId": "solo", "successUrl": back, field: value }))
    };
    start("nope", "userName", "").await.fails(404, "PLAN_NOT_FOUND");
    start("core", "currency", "EUR").await.fails(422, "CURRENCY_NOT_SUPPORTED");
    start("core", "provider", "connectips").await.fails(400, "VALIDATION_ERROR");
    start("core", "externalTenantId", "nobody").await.fails(404, "TENANT_NOT_FOUND");
    let free = json!({ "data": { "checkoutUrl": back, "successUrl": back, "sessionId": "", "error": null, "planName": "Hobby", "isFree": true, "provider": null, "amount": 0, "currency": "BRL" } });
    let id = start("hobby", "userName", "Solo").await.is(201).has(free).str("data.subscriptionId");
    start("hobby", "userName", "").await.fails(409, "SUBSCRIPTION_EXISTS");
    shop.get(status).await.has(json!({ "data": {
        "active": true, "status": "active", "subscription": { "id": id, "trialEndsAt": null, "currentPeriodEnd": "2027-05-01T00:00:00.000Z", "capacityUnits": 1, "usedCapacity": 0 },
        "plan": { "name": "Hobby", "productSlug": "bots", "billingInterval": "monthly", "features": [], "limits": { "storage": 1 }, "isFree": true, "creditPools": [{}] },
    } }));
    let cancel = |body| shop.post(&format!("/api/public/subscriptions/{id}/cancel"), body);
    cancel(json!({})).await.fails(400, "MISSING_REQUIRED_FIELDS");
    cancel(json!({ "reason": "other", "externalTenantId": "another" })).await.fails(404, "SUBSCRIPTION_NOT_FOUND");
    cancel(json!({ "reason": "Too dear." }))
        .await
        .has(json!({ "data": { "subscriptionId": id, "status": "canceled", "canceledAt": "<time>" } }));
    cancel(json!({ "reason": "other" })).await.fails(400, "ALREADY_CANCELED");
    shop.get(status).await.has(json!({ "data": { "active": false, "status": "canceled" } }));
    shop
}

async fn browser_tokens_open_the_portal(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    let ask = |kind: &str, back: &str| {
        let body = json!({ "externalTenantId": "new", "externalTenantName": "New Co", "returnUrl": back });
        server
            .request("POST", &format!("/api/public/auth/{kind}-token"))
            .header("x-public-key", &shop.public_key)
            .json(body)
    };
    ask("checkout", "https://app.example").await.is(403).says("public_key_access");
    shop.patch("merchant", json!({ "public_key_access": "tokens" })).await.is(200);
    ask("portal", "https://app.example").await.fails(404, "TENANT_NOT_FOUND");
    ask("checkout", "nowhere").await.fails(400, "VALIDATION_ERROR");
    for (kind, key, page) in
        [("checkout", "meta.checkoutUrl", "/portal/plans"), ("portal", "meta.portalUrl", "/portal")]
    {
        let issued = ask(kind, "https://app.example")
            .await
            .is(201)
            .has(json!({ "data": { "token": "<string>", "expiresAt": "<time>" }, "meta": { "expiresIn": 600 } }));
        let path =
            issued.str(key).rsplit_once('/').map(|(_, path)| format!("{}/{path}", server.url)).unwrap_or_default();
        assert_eq!(Request::new("GET", &path).await.is(303).header("location"), page);
    }
    shop
}

/// The React SDK calls from another origin, and builds the addresses of the two pages from `portalUrl` itself.
async fn react_needs_only_the_base_url_and_the_public_key(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    shop.subscribed("acme", json!({ "plan": "team" })).await;
    let from_browser = |method: &str, route: &str| {
        let request = server.request(method, &format!("/api/public/{route}"));
        request.header("origin", "https://app.example").header("x-public-key", &shop.public_key)
    };
    let token_for = |page: &str| {
        let body = json!({ "externalTenantId": "acme", "returnUrl": "https://app.example" });
        from_browser("POST", &format!("auth/{page}-token")).json(body)
    };
    let status = "subscriptions/status?tenantId=acme";

    let preflight = from_browser("OPTIONS", status).header("access-control-request-method", "GET").await.is(200);
    assert_eq!(preflight.header("access-control-allow-origin"), "*");
    from_browser("GET", status).await.is(403).says("public_key_access");

    shop.patch("merchant", json!({ "public_key_access": "read" })).await.is(200);
    from_browser("GET", status).await.has(json!({ "data": { "active": true } }));
    token_for("portal").await.is(403);

    shop.patch("merchant", json!({ "public_key_access": "tokens" })).await.is(200);
    for (kind, page) in [("checkout", "pricing"), ("portal", "billing")] {
        let token = token_for(kind).await.is(201).str("data.token");
        let entered = server.request("GET", &format!("/{page}?token={token}")).await.is(303);

        let cookie = entered.header("set-cookie").split(';').next().unwrap_or_default();
        server.request("GET", entered.header("location")).header("cookie", cookie).await.is(200).says("Team");
    }

    shop
}

async fn a_card_subscription_is_pending_then_active_then_ending(server: &Deployment) -> Shop {
    let shop = server.sandbox(START, SEATS).await;
    shop.customer("acme", json!({})).await;
    let (start, list) = (
        |field: &str, seats| {
            shop.post(CHECKOUT, json!({ "planId": "team", "requestingTenantId": "acme", field: seats }))
        },
        "/api/public/subscriptions?requestingEntityId=acme",
    );
    start("totalCapacityUnits", 0).await.fails(400, "VALIDATION_ERROR");
    start("totalCapcityUnits", 2).await.is(201).has(json!({ "data": { "amount": 14 } }));
    let started = start("quantity", 3).await.is(201).has(json!({ "data": { "sessionId": "<string>", "planName": "Team", "isFree": false, "provider": "stripe", "amount": 21 } }));
    shop.get(list).await.has(json!({ "data": { "subscriptions": [] } }));
    shop.pay(&started.str("data.checkoutUrl"), "stripe").await;
    shop.post(
        &format!("/api/public/subscriptions/{}/cancel", started.str("data.subscriptionId")),
        json!({ "reason": "not_using" }),
    )
    .await
    .has(json!({ "data": { "status": "pending_cancel" } }));
    let end = "2027-05-01T00:00:00.000Z";
    shop.get(list).await.has(json!({ "data": { "tenant": { "external_tenant_id": "acme", "slug": "acme", "metadata": {} }, "organization": {}, "subscriptions": [{
        "status": "pending_cancel", "provider_subscription_id": "", "billing": { "current_period_start": "<time>", "current_period_end": end, "next_billing_date": null },
        "trial": { "is_active": false, "ends_at": null, "days_remaining": 0 }, "cancellation": { "is_canceled": true, "canceled_at": "<time>", "will_end_at": end },
        "plan": { "name": "Team", "pricing": { "perSeatPrice": 7, "seatTiers": [] }, "features": { "audit_log": true }, "limits": {}, "creditPools": [], "productSlug": "team" },
        "payment_providers": [{ "provider_id": "<string>", "provider_type": "stripe", "provider_name": "Stripe", "is_active": true }],
        "capacity": { "units": 3, "used": 0, "billing_mode": "recurring" }, "product": {}, "metadata": {}, "created_at": "<time>",
    }] } }));
    start("quantity", 3).await.fails(409, "SUBSCRIPTION_ENDING");
    shop.get("/api/public/billing/invoices?externalTenantId=nobody").await.fails(404, "TENANT_NOT_FOUND");
    shop.get("/api/public/billing/invoices?externalTenantId=acme").await.has(json!({ "data": { "invoices": [{
        "invoiceNumber": "INV-USD-2027-000001", "invoiceType": "subscription", "status": "paid", "totalAmount": "21.00", "currency": "USD", "issuedAt": "<time>", "paidAt": "<time>",
        "periodStart": "2027-04-01T00:00:00.000Z", "periodEnd": end, "paymentProvider": "stripe", "planName": "Team", "hostedInvoiceUrl": "<string>", "invoicePdf": "<string>",
    }] } }));
    shop
}
