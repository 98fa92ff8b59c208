//! Who is refused, and what is too much.

use std::num::NonZeroU32;
use std::time::Duration;

use prorata::Server;
use prorata_domain::access::Role;
use prorata_testkit::{Deployment, Engine, Rig, catalogs, eventually, json, scenarios};
use serde_json::Value;

use crate::{FLAT, START, ten_seats_at_mid};

scenarios![
    every_route_refuses_a_missing_key_another_merchant_and_another_customer,
    a_revocation_and_a_price_change_reach_another_node,
    a_token_expires_on_the_real_clock,
    what_is_past_a_limit_is_refused_in_each_apis_own_words,
    secrets_are_not_stored_in_the_clear,
    old_replies_and_tokens_are_pruned_and_money_is_not,
];

/// Walks the OpenAPI document with requests that name one customer's records.
async fn every_route_refuses_a_missing_key_another_merchant_and_another_customer(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::WORKSPACES).await;
    let endpoint =
        shop.post("webhook-endpoints", json!({ "url": format!("{}/healthz", rig.deployment.url) })).await.str("id");
    let victim = shop.bought("victim", json!({ "plan": "core" })).await;
    let invoice = victim.list("invoices").await.str("data.0.id");
    let note = shop.post(&format!("invoices/{invoice}/credit-notes"), json!({ "amount": "1" })).await.str("id");
    shop.post("price-migrations", json!({ "plan": "core", "notice_days": 30 })).await.is(201);
    let first = async |list: &str| shop.get(list).await.str("data.0.id");
    let ids = [
        ("subscriptions", victim.subscription.clone()),
        ("invoices", invoice),
        ("credit-notes", note),
        ("webhook-endpoints", endpoint),
        ("customers", "victim".to_owned()),
        ("changes", first("changes").await),
        ("payments", first("payments").await),
        ("deliveries", first("deliveries").await),
        ("price-migrations", first("price-migrations").await),
        ("keys", first("keys").await),
        ("payment-methods", first("customers/victim/payment-methods").await),
        ("tokens", first("keys").await),
        ("tenants", "victim".to_owned()),
        ("workspaces", "victim".to_owned()),
    ];
    let (neighbour, stranger) = (
        shop.subscribed("neighbour", json!({ "plan": "core" })).await.token(Value::Null).await,
        rig.sandbox(START, catalogs::WORKSPACES).await,
    );
    let mut sample = json!({ "newCycle": "monthly", "newSeats": 10, "newCapacity": 5, "amount": 1, "credits": 1, "currency": "BRL", "returnUrl": "https://a.example", "url": "https://a.example", "now": "2027-04-02T00:00:00Z", "kind": "secret", "provider": "stripe", "method": "card", "outcome": "unpaid", "notice_days": 30,
        "lines": [{ "description": "Workshop", "unit_amount": 1 }], "users": [{ "externalUserId": "u" }], "events": [] });
    ["plan", "newPlan", "planId", "planTierId"].iter().for_each(|name| sample[name] = json!("scale"));
    let value = |name: &str| sample.get(name).cloned().unwrap_or(json!("victim"));
    let (document, before, mut walked) =
        (rig.deployment.request("GET", "/openapi.json").await, victim.list("events").await.json, 0);

    for (template, methods) in document["paths"].as_object().unwrap() {
        let parts: Vec<_> = template.split('/').collect();
        let id_after = |noun: &str| ids.iter().find(|(each, _)| *each == noun).map_or("stripe", |(_, id)| id);
        let path = parts
            .iter()
            .enumerate()
            .map(|(index, part)| if part.starts_with('{') { id_after(parts[index - 1]) } else { part })
            .collect::<Vec<_>>()
            .join("/");
        for (method, operation) in
            methods.as_object().unwrap().iter().filter(|(_, operation)| operation["security"] != json!([]))
        {
            let schema = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"]
                .as_str()
                .and_then(|name| document.json.pointer(&name[1..]))
                .unwrap_or(&Value::Null);
            let required = schema["required"].as_array().into_iter().flatten().map(|name| name.as_str().unwrap());
            let optional = ["externalTenantId", "featureKey", "externalUserId", "user", "amount"]
                .into_iter()
                .filter(|name| !schema["properties"][name].is_null());
            let body: Value = required.chain(optional).map(|name| (name, value(name))).collect();
            let asked = operation["parameters"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|it| it["in"] == "query" && (it["required"] == true || it["name"] == "featureKey"));
            let query: String = asked
                .map(|it| it["name"].as_str().unwrap())
                .map(|name| format!("{name}={}&", value(name).to_string().trim_matches('"')))
                .collect();
            let request = || {
                rig.deployment
                    .request(&method.to_uppercase(), &format!("{path}?{query}"))
                    .header("X-Organization-Id", "victim")
                    .json(body.clone())
            };
            let names_victim = (template.contains('{') && !template.contains("providers"))
                || template.starts_with("/v")
                || format!("{body}{query}").contains("victim");
            // These make or look for a customer of the caller's own, or answer an unknown one with "no".
            let about_callers_own = ["/merchants", "/tenants", "/checkout-token", "/can-access", "/status"]
                .iter()
                .any(|ending| template.ends_with(ending));

            let bare = request().await;
            assert!(bare.status == 401 || bare["error.code"] == "MISSING_PUBLIC_KEY", "without a key: {bare}");
            let by_neighbour = request().bearer(&neighbour).await;
            let own_list = method == "get"
                && !names_victim
                && by_neighbour.status == 200
                && !by_neighbour.text().contains("victim");
            assert!(
                own_list || matches!(by_neighbour.status, 401 | 403 | 404),
                "with another customer's token: {by_neighbour}"
            );
            if names_victim && !about_callers_own {
                request().bearer(&stranger.secret_key).await.is(404);
            } else if method == "get" {
                let reply = request().bearer(&stranger.secret_key).await;
                assert!(
                    !reply.text().contains(&victim.subscription)
                        && !reply.text().contains(&shop.id)
                        && reply["data.canAccess"] != true,
                    "{reply}"
                );
            }
            walked += 1;
        }
    }
    assert!(walked > 90, "only {walked} routes were walked");
    assert_eq!(victim.list("events").await.json, before);
}

async fn a_revocation_and_a_price_change_reach_another_node(rig: &Rig) {
    let ((shop, acme), other) = (ten_seats_at_mid(rig).await, Server::start(rig.options.clone()).await.unwrap());
    let (node, key) = (Deployment::new(&other.url(), ""), shop.post("keys", json!({ "kind": "secret" })).await.is(201));
    let quote =
        || node.request("POST", &acme.path("/quotes")).bearer(&key.str("key")).json(json!({ "plan": "business" }));
    quote().await.has(json!({ "charge": "75.00" }));
    shop.request("PUT", "catalog")
        .body(catalogs::SEATS.replace("base = \"150.00\"", "base = \"160.00\""))
        .await
        .is(200);
    quote().await.has(json!({ "charge": "80.00" }));
    shop.request("DELETE", &format!("keys/{}", key.str("id"))).await.is(204);
    rig.deployment.request("GET", "merchant").bearer(&key.str("key")).await.is(401);
    eventually("the other node refuses the key", async || quote().await.status == 401).await;
}

async fn a_token_expires_on_the_real_clock(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let token = acme.token(Value::Null).await;
    shop.advance_to("2027-04-20").await;
    rig.deployment.request("GET", &acme.path("")).bearer(&token).await.is(200);
    rig.skip(Duration::from_secs(3601));
    rig.deployment.request("GET", &acme.path("")).bearer(&token).await.is(401);
}

async fn what_is_past_a_limit_is_refused_in_each_apis_own_words(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let huge = json!({ "name": "x".repeat(1 << 20) });
    shop.post("customers", huge.clone()).await.fails(413, "body_too_large");
    shop.post("/api/public/capacity/bulk-allocate", huge.clone())
        .await
        .is(413)
        .has(json!({ "success": false, "error": { "code": "BODY_TOO_LARGE" } }));
    shop.post("/v1/billing/upgrade", huge).await.is(413).has(json!({ "success": false, "error": "<string>" }));
    let nested = |depth: usize| {
        format!("{{\"external_id\":\"a\",\"metadata\":{}1{}}}", "{\"a\":".repeat(depth), "}".repeat(depth))
    };
    for depth in [20, 2000, 100_000] {
        shop.request("POST", "customers").body(nested(depth)).await.is(422).has(json!({ "field": "metadata" }));
    }
    shop.get("customers?limit=501").await.is(422);
    shop.post("clock", json!({ "now": "2100-01-01T00:00:00Z" })).await.is(422).says("at most 3660 days");
    shop.get("customers?search=%00").await.is(422);
    shop.get("customers").await.has(json!({ "data": [] }));
}

async fn secrets_are_not_stored_in_the_clear(rig: &Rig) {
    let (shop, _) = ten_seats_at_mid(rig).await;
    let token = shop.post("customers/acme/tokens", json!({})).header("Idempotency-Key", "k").await.str("token");
    for (table, column, secret) in [
        ("merchants", "secrets", "whsec_"),
        ("merchants", "doc", "whsec_"),
        ("access_keys", "doc", &shop.secret_key),
        ("idempotency_keys", "reply", &token),
    ] {
        let matching = async |pattern: &str| {
            rig.database
                .execute(&format!("UPDATE {table} SET {column} = {column} WHERE {column} LIKE '%{pattern}%'"))
                .await
                .unwrap()
        };
        assert!(matching("").await > 0 && matching(secret).await == 0, "{table}.{column}");
    }
}

async fn old_replies_and_tokens_are_pruned_and_money_is_not(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let issue = || shop.post("customers/acme/tokens", json!({})).header("Idempotency-Key", "k");
    let (first, ledger) = (issue().await.json, shop.all("ledger").await);
    rig.skip(Duration::from_secs(8 * 86_400));
    let _restarted = Server::start(rig.options.clone()).await.unwrap();
    eventually("the key can be used again", async || issue().await.json != first).await;
    assert_eq!((shop.all("ledger").await, crate::count(&acme, "invoices").await), (ledger, 1));
}

#[tokio::test]
async fn a_key_past_its_rate_is_told_when_to_retry() {
    let rig = Rig::start_with(Engine::Sqlite, |options| options.limits.requests_per_second = NonZeroU32::new(2)).await;
    let (busy, calm) = (rig.sandbox(START, FLAT).await, rig.sandbox(START, FLAT).await);
    let replies = futures_util::future::join_all((0..30).map(|_| busy.get("merchant").into_future())).await;
    assert_eq!(
        replies.into_iter().find(|reply| reply.status == 429).unwrap().fails(429, "rate_limited").header("retry-after"),
        "1"
    );
    calm.get("merchant").await.is(200);
}

#[tokio::test]
async fn a_service_key_can_be_limited_to_sandboxes() {
    let rig = Rig::start(Engine::Sqlite).await;
    let live = rig.live_merchant(FLAT).await;
    let key =
        rig.server.services().access.create_key(None, Role::Service { sandboxes_only: true }).await.unwrap().secret;
    let call = |method: &str, path: &str| rig.deployment.request(method, path).header("x-service-key", key.expose());
    call("POST", "merchants").json(json!({ "name": "Live" })).await.is(403);
    call("GET", &format!("/api/public/plans?orgId={}", live.id)).await.is(404);
    call("GET", "merchants").await.has(json!({ "data": [] }));
    call("POST", "merchants").json(json!({ "name": "Test", "sandbox": true })).await.is(201);
}
