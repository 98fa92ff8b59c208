//! Use so far, and the events behind a line.

use prorata_testkit::{Rig, catalogs, json, scenarios};

use super::{RENEWAL, call, event, lines_for, metered, newest_invoice, report};
use crate::MID;

scenarios![
    the_upcoming_invoice_and_the_entitlement_check_show_use_so_far,
    a_token_reads_its_own_use_and_reports_none,
    a_line_leads_to_exactly_its_own_events,
    a_day_of_use_is_a_day_of_the_subscriptions_zone,
];

async fn the_upcoming_invoice_and_the_entitlement_check_show_use_so_far(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    call(&shop, 1250).await;

    let calls = json!({ "meter": "calls", "used": "1250", "included": "1000", "amount": "5.00" });
    let storage = json!({ "meter": "storage", "used": "0", "included": "5", "amount": "0.00" });

    shop.get(&acme.path("/usage")).await.has(json!({ "data": [calls, storage] }));
    shop.get(&acme.path("/upcoming-invoice")).await.has(json!({ "total": "15.00", "usage": [calls, storage] }));
    shop.get("customers/acme/entitlements/calls").await.has(json!({ "allowed": true, "usage": calls }));
    shop.get("customers/acme/entitlements/users").await.has(json!({ "allowed": false, "usage": null }));
}

async fn a_token_reads_its_own_use_and_reports_none(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    let other = shop.subscribed("other", json!({ "plan": "basic" })).await;

    let token = acme.token(json!(null)).await;
    let blind = acme.token(json!(["customer:cancel"])).await;
    let get = |path: &str, token: &str| shop.deployment.request("GET", path).bearer(token);

    get(&acme.path("/usage?by_day=true"), &token).await.is(200);
    get(&other.path("/usage"), &token).await.is(404);
    get(&acme.path("/usage"), &blind).await.is(403);
    get("usage-events?customer=acme&meter=calls", &token).await.is(403);

    let events = json!({ "events": [event("calls", 1, None)] });
    shop.deployment.request("POST", "usage-events").bearer(&token).json(events).await.is(403);
    shop.deployment.request("PATCH", &acme.path("")).bearer(&token).json(json!({ "usage_cap": null })).await.is(403);
}

async fn a_line_leads_to_exactly_its_own_events(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    shop.advance_to(MID).await;

    let before: Vec<_> = (0..250).map(|_| event("calls", 40, None)).collect();
    let after = [event("calls", "0.5", None)];

    report(&shop, before.clone()).await;
    acme.change_by_card(json!({ "plan": "pro" })).await.is(201);
    report(&shop, after.clone()).await;
    shop.advance_to(RENEWAL).await;
    call(&shop, 1).await;

    let lines = lines_for(&newest_invoice(&acme).await, "calls");
    assert_eq!(lines.len(), 2);

    for (line, sent) in lines.iter().zip([&before[..], &after[..]]) {
        let path = format!("usage-events?usage={}", line["usage"]["id"].as_str().unwrap());
        let listed = shop.all(&path).await;

        assert!(listed.iter().map(|event| &event["id"]).eq(sent.iter().map(|event| &event["id"])));
        assert_eq!(line["usage"]["events"], sent.len());
        rig.sandbox(MID, catalogs::USAGE).await.get(&path).await.is(404);
    }

    assert_eq!(shop.all("usage-events?customer=acme&meter=calls&from=2027-05-01T00:00:00Z").await.len(), 1);
    shop.get("usage-events?customer=acme").await.is(422).says("meter: is missing");
    shop.get("usage-events?customer=acme&meter=calls&cursor=x").await.is(422).says("cursor");
}

async fn a_day_of_use_is_a_day_of_the_subscriptions_zone(rig: &Rig) {
    let shop = rig.sandbox("2027-04-01T06:00:00Z", catalogs::USAGE).await;
    shop.customer("acme", json!({ "timezone": "Asia/Kathmandu" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "basic" })).await;
    shop.advance_to("2027-04-03T06:00:00Z").await;

    // Midnight in Kathmandu is 18:15 in UTC.
    let events = [event("calls", 5, Some("2027-04-01T18:14:59Z")), event("calls", 7, Some("2027-04-01T18:15:00Z"))];
    report(&shop, events).await;

    let day = |date: &str, used: &str, so_far: &str| json!({ "date": date, "used": used, "so_far": so_far });
    let days = [day("2027-04-01", "5", "5"), day("2027-04-02", "7", "12"), day("2027-04-03", "0", "12")];
    shop.get(&acme.path("/usage?by_day=true")).await.has(json!({ "data": [{ "days": days }, {}] }));
}
