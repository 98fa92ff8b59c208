//! What a batch of events is answered with.

use prorata_testkit::{Rig, catalogs, json, scenarios};

use super::{RENEWAL, billed, event, metered, report, so_far};
use crate::START;

scenarios![
    a_bad_event_rejects_only_itself_and_says_why,
    an_id_counts_once_for_each_merchant,
    a_batch_holds_a_thousand_events_and_no_more,
    a_value_keeps_every_digit_that_was_sent,
    no_total_has_events_from_both_sides_of_a_renewal,
];

async fn a_bad_event_rejects_only_itself_and_says_why(rig: &Rig) {
    let (shop, acme) = metered(rig, "pro").await;
    shop.advance_to("2027-05-10").await;

    let with = |id: &str, field: &str, value: serde_json::Value| {
        let mut event = json!({ "id": id, "customer": "acme", "meter": "calls" });
        event[field] = value;

        event
    };
    let bad = [
        (with("a", "customer", json!("nobody")), "customer_not_found", "customer: "),
        (with("b", "meter", json!("cals")), "meter_not_found", "calls"),
        (with("c", "value", json!(-1)), "invalid_value", "value: "),
        (with("d", "value", json!("0.0000001")), "invalid_value", "value: "),
        (with("e", "value", json!([1])), "invalid_event", "value: "),
        (with("f", "at", json!("2027-04-04T23:59:59Z")), "too_old", "35 days"),
        (with("g", "at", json!("2027-05-10T00:00:01Z")), "dated_ahead", "at: "),
        (with("h", "at", json!("yesterday")), "invalid_event", "at: "),
        (with("i", "quantity", json!(2)), "invalid_event", "quantity"),
        (with("j", "meter", json!("users")), "invalid_value", "value: is missing"),
        (with("k", "id", json!("nul\u{0}")), "invalid_event", "id: "),
        (json!({ "customer": "acme", "meter": "calls" }), "invalid_event", "id: is missing"),
        (json!(7), "invalid_event", "object"),
    ];
    let good = [with("oldest", "at", json!("2027-04-05T00:00:00Z")), with("plain", "meter", json!("calls"))];

    let reply = report(&shop, bad.iter().map(|(event, ..)| event.clone()).chain(good)).await;

    for (index, (_, code, words)) in bad.iter().enumerate() {
        let rejected = &reply["rejected"][index];

        assert_eq!((&rejected["index"], &rejected["code"]), (&json!(index), &json!(code)), "{rejected}");
        assert!(rejected["message"].as_str().unwrap().contains(words), "{rejected}");
    }
    assert_eq!((&reply["accepted"], &reply["rejected.0.id"]), (&json!(2), &json!("a")));
    assert_eq!(so_far(&acme, "calls").await["used"], "1");

    // A rejected event has not used up its id.
    report(&shop, [with("a", "value", json!(4))]).await.has(json!({ "accepted": 1 }));
}

async fn an_id_counts_once_for_each_merchant(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    let (first, second) = (event("calls", 1200, None), event("calls", 300, None));

    report(&shop, [first.clone(), first.clone()]).await.has(json!({ "accepted": 1, "duplicates": 1 }));
    report(&shop, [first.clone(), second.clone()]).await.has(json!({ "accepted": 1, "duplicates": 1 }));
    shop.advance_to(RENEWAL).await;
    assert_eq!(billed(&acme, "calls").await, ["10.00"]);

    report(&shop, [first.clone(), second]).await.has(json!({ "accepted": 0, "duplicates": 2, "rejected": [] }));
    assert_eq!(so_far(&acme, "calls").await["used"], "0");

    let other = rig.sandbox(START, catalogs::USAGE).await;
    other.customer("acme", json!({})).await;
    report(&other, [first]).await.has(json!({ "accepted": 1 }));
}

async fn a_batch_holds_a_thousand_events_and_no_more(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    let events: Vec<_> = (0..1001).map(|_| event("calls", 1, None)).collect();

    shop.post("usage-events", json!({ "events": events })).await.is(422).says("at most 1000");
    report(&shop, events.into_iter().take(1000)).await.has(json!({ "accepted": 1000 }));
    report(&shop, []).await.has(json!({ "accepted": 0 }));

    assert_eq!(so_far(&acme, "calls").await["used"], "1000");
}

async fn a_value_keeps_every_digit_that_was_sent(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    let event = |id: u32| format!(r#"{{"id":{id},"customer":"acme","meter":"calls","value":999999999999.999999}}"#);
    let events: Vec<_> = (0..12).map(event).collect();

    shop.request("POST", "usage-events").body(format!(r#"{{"events":[{}]}}"#, events.join(","))).await.is(200);

    assert_eq!(so_far(&acme, "calls").await["used"], "11999999999999.999988");

    // The audit that ends each scenario must be able to add this up too, once it is billed for good.
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    shop.advance_to("2027-06-01").await;
}

/// Such a total would have to be read event by event.
async fn no_total_has_events_from_both_sides_of_a_renewal(rig: &Rig) {
    let shop = rig.sandbox("2027-04-01T09:17:03Z", catalogs::USAGE).await;
    let acme = shop.subscribed("acme", json!({ "plan": "basic" })).await;
    shop.advance_to("2027-05-01T09:17:05Z").await;

    report(&shop, ["2027-05-01T09:17:02Z", "2027-05-01T09:17:03Z"].map(|at| event("calls", 1, Some(at)))).await;

    assert_eq!(rig.database.execute("UPDATE usage_totals SET events = 1 WHERE events = 1").await, Ok(2));
    assert_eq!(so_far(&acme, "calls").await["used"], "1");
}
