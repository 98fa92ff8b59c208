//! Outgoing webhooks and email.

use std::time::Duration;

use prorata_testkit::{Engine, Reply, Request, Rig, Shop, eventually, json, scenarios};
use serde_json::Value;
use wiremock::{Mock, MockServer, ResponseTemplate, matchers::any};

use crate::{FLAT, START};

scenarios![
    events_leave_signed_and_in_order_even_past_a_failure,
    a_delivery_is_retried_for_days_then_logged_and_replayed,
    after_a_rotation_both_secrets_sign,
    a_webhook_names_its_sender,
    crovvers_format_is_retried_in_order_with_the_same_body,
    a_test_is_signed_like_any_event,
    an_endpoint_that_is_gone_is_disabled_until_it_is_enabled_again,
    a_busy_endpoint_is_left_alone_for_as_long_as_it_asks_up_to_a_day,
    a_yen_amount_is_the_same_everywhere,
];

/// An endpoint that fails this many times first, with its id and its secret.
async fn endpoint(shop: &Shop, failures: u64) -> (MockServer, String, String) {
    let receiver = MockServer::builder().start().await;
    if failures > 0 {
        Mock::given(any())
            .respond_with(ResponseTemplate::new(302).insert_header("location", "/elsewhere"))
            .up_to_n_times(failures)
            .mount(&receiver)
            .await;
    }
    Mock::given(any()).respond_with(ResponseTemplate::new(204)).mount(&receiver).await;
    let added = shop.post("webhook-endpoints", json!({ "url": receiver.uri() })).await.is(201);
    (receiver, added.str("id"), added.str("secret"))
}

async fn received(receiver: &MockServer, count: usize) -> Vec<wiremock::Request> {
    eventually("the webhooks arrive", async || receiver.received_requests().await.unwrap().len() >= count).await;
    receiver.received_requests().await.unwrap()
}

fn is_signed(request: &wiremock::Request, secret: &str) -> bool {
    standardwebhooks::Webhook::new(secret).unwrap().verify(&request.body, &request.headers).is_ok()
}

async fn events_leave_signed_and_in_order_even_past_a_failure(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (receiver, _, secret) = endpoint(&shop, 1).await;
    let acme = shop.subscribed("acme", json!({ "plan": "ten" })).await;
    let events = crate::count(&acme, "events").await;
    received(&receiver, 1).await;
    rig.skip(Duration::from_secs(6));
    let requests = received(&receiver, events + 1).await;
    let sequences: Vec<_> = requests
        .iter()
        .map(|request| request.body_json::<Value>().unwrap()["sequence"].as_u64().unwrap() as usize)
        .collect();
    assert_eq!(sequences, [1].into_iter().chain(1..=events).collect::<Vec<_>>());
    assert!(requests.iter().all(|request| is_signed(request, &secret) && request.url.path() == "/"));
    assert_eq!(requests[0].headers["webhook-id"], requests[1].headers["webhook-id"]);
}

async fn a_delivery_is_retried_for_days_then_logged_and_replayed(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (receiver, ..) = endpoint(&shop, 10).await;
    shop.customer("acme", json!({})).await;
    for attempt in 0..10 {
        eventually("the attempt is logged", async || {
            !shop.get("deliveries").await[&format!("data.0.attempts.{attempt}")].is_null()
        })
        .await;
        rig.skip(Duration::from_secs(86_400));
    }
    let failed = shop.get("deliveries?status=failed").await.says("302").str("data.0.id");
    shop.post(&format!("deliveries/{failed}/replay"), json!({})).await.is(200);
    assert_eq!(received(&receiver, 11).await.len(), 11);
}

async fn after_a_rotation_both_secrets_sign(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (receiver, id, old) = endpoint(&shop, 0).await;
    let new = shop.post(&format!("webhook-endpoints/{id}/rotate"), json!({})).await.str("secret");
    shop.customer("acme", json!({})).await;
    let request = &received(&receiver, 1).await[0];
    assert!(old != new && is_signed(request, &old) && is_signed(request, &new));
    assert!(!shop.get("webhook-endpoints").await.text().contains("whsec_"));
}

async fn a_webhook_names_its_sender(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (receiver, ..) = endpoint(&shop, 0).await;

    shop.customer("acme", json!({})).await;

    assert!(received(&receiver, 1).await[0].headers["user-agent"].as_bytes().starts_with(b"Prorata/"));
}

async fn crovvers_format_is_retried_in_order_with_the_same_body(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let receiver = MockServer::builder().start().await;
    Mock::given(any()).respond_with(ResponseTemplate::new(500)).up_to_n_times(1).mount(&receiver).await;
    Mock::given(any()).respond_with(ResponseTemplate::new(200)).mount(&receiver).await;
    shop.post("webhook-endpoints", json!({ "url": receiver.uri(), "format": "crovver" })).await.is(201);

    // A subscription that is adopted raises one event, which brings two milestones.
    let acme = shop.subscribed("acme", json!({ "plan": "ten", "anchor": "2027-03-20T00:00:00Z" })).await;
    eventually("the attempt is logged", async || !shop.get("deliveries").await["data.1.attempts.0"].is_null()).await;
    acme.change(json!({ "plan": "fifty", "collection": "external" })).await.is(201);
    rig.skip(Duration::from_secs(6));

    let requests = received(&receiver, 4).await;
    let types: Vec<_> = requests.iter().map(|request| &request.headers["x-crovver-event"].as_bytes()[13..]).collect();
    assert_eq!(types, ["created", "created", "activated", "updated"].map(str::as_bytes));
    assert_eq!(requests[0].body, requests[1].body);
}

async fn a_test_is_signed_like_any_event(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (receiver, id, secret) = endpoint(&shop, 0).await;

    shop.post(&format!("webhook-endpoints/{id}/test"), json!({}))
        .await
        .has(json!({ "delivered": true, "error": null }));

    assert!(is_signed(&received(&receiver, 1).await[0], &secret));
}

async fn first_attempt(shop: &Shop) -> Reply {
    eventually("the attempt is logged", async || !shop.get("deliveries").await["data.0.attempts.0"].is_null()).await;

    shop.get("deliveries").await
}

async fn an_endpoint_that_is_gone_is_disabled_until_it_is_enabled_again(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (receiver, id, _) = endpoint(&shop, 0).await;
    Mock::given(any())
        .respond_with(ResponseTemplate::new(410))
        .up_to_n_times(1)
        .with_priority(1)
        .mount(&receiver)
        .await;

    shop.customer("first", json!({})).await;
    first_attempt(&shop).await.has(json!({ "data": [{ "status": "failed" }] }));
    shop.customer("second", json!({})).await;
    shop.get("deliveries").await.has(json!({ "data": [{ "customer": "first" }] }));
    shop.get("webhook-endpoints").await.has(json!({ "data": [{ "disabled_at": "<time>" }] }));

    shop.post(&format!("webhook-endpoints/{id}/enable"), json!({})).await.has(json!({ "disabled_at": null }));
    shop.customer("third", json!({})).await;
    assert_eq!(received(&receiver, 2).await[1].body_json::<Value>().unwrap()["customer"], "third");
}

async fn a_busy_endpoint_is_left_alone_for_as_long_as_it_asks_up_to_a_day(rig: &Rig) {
    let asked_and_granted = [("600", 600), ("99999999999", 86_400), ("Fri, 01 Jan 2100 00:00:00 GMT", 86_400)];

    for (asked, seconds) in asked_and_granted {
        let shop = rig.sandbox(START, FLAT).await;
        let (receiver, ..) = endpoint(&shop, 0).await;
        let busy = ResponseTemplate::new(429).insert_header("retry-after", asked);
        Mock::given(any()).respond_with(busy).with_priority(1).mount(&receiver).await;

        shop.customer("acme", json!({})).await;

        let logged = first_attempt(&shop).await;
        let time = |path: &str| logged.str(path).parse::<jiff::Timestamp>().unwrap().as_second();
        assert_eq!(time("data.0.next_attempt_at") - time("data.0.attempts.0.at"), seconds, "{asked}");
    }
}

async fn a_yen_amount_is_the_same_everywhere(rig: &Rig) {
    let shop = rig
        .sandbox(START, r#"plans = [{ key = "p", prices = [{ currency = "JPY", interval = "month", base = 1935 }] }]"#)
        .await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;
    let invoice = shop
        .bought("acme", json!({ "plan": "p" }))
        .await
        .list("invoices")
        .await
        .has(json!({ "data": [{ "total": "1935" }] }));
    Request::new("GET", &invoice.str("data.0.pay_url")).await.says("¥1,935<");
    eventually("the receipt comes", async || {
        rig.inbox().iter().any(|mail| mail.subject.ends_with("Receipt for ¥1,935"))
    })
    .await;
    let pdf = Request::new("GET", &invoice.str("data.0.pdf_url")).await.is(200).bytes;
    assert!(pdf_extract::extract_text_from_mem(&pdf).unwrap().contains("Total ¥1,935"));
    assert_eq!(rig.charges(&shop), [1935]);
}

#[tokio::test]
async fn a_private_endpoint_is_refused_unless_the_operator_allows_it() {
    let rig = Rig::start_with(Engine::Sqlite, |options| options.allow_private_webhooks = false).await;
    let (shop, receiver) = (rig.sandbox(START, FLAT).await, MockServer::start().await);
    shop.post("webhook-endpoints", json!({ "url": receiver.uri() })).await.is(422).says("private");
}
