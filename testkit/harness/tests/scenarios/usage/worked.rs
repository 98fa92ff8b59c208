//! Figures that were worked out by hand.

use prorata_testkit::{Rig, catalogs, json, scenarios};

use super::{GAUGES, RENEWAL, billed, call, event, lines_for, metered, metered_under, newest_invoice, report};
use crate::{MID, START};

scenarios![
    use_beyond_the_allowance_is_billed_at_the_renewal,
    an_upgrade_pools_both_allowances,
    after_a_downgrade_each_call_is_priced_by_the_plan_of_its_time,
    a_late_event_goes_on_the_next_invoice_at_its_own_periods_price,
    graduated_tiers_round_only_the_line,
    max_last_and_unique_have_one_figure_across_a_change,
    a_backdated_change_divides_the_events_of_one_hour,
    a_yearly_price_bills_use_by_the_month,
];

async fn use_beyond_the_allowance_is_billed_at_the_renewal(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;

    call(&shop, 1500).await;
    shop.advance_to(RENEWAL).await;

    let invoice = newest_invoice(&acme).await;
    let line = &lines_for(&invoice, "calls")[0];
    assert_eq!(
        (&line["amount"], &line["calculation"]),
        (&json!("10.00"), &json!("1,500 used − 1,000 included: 500 × $0.02"))
    );
    assert_eq!(invoice["period_start"], "2027-05-01T00:00:00Z");
    assert_eq!(rig.charges(&shop), [1000, 2000]);
}

async fn an_upgrade_pools_both_allowances(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    call(&shop, 800).await;
    shop.advance_to(MID).await;

    let calls = json!({ "meter": "calls", "used": "800", "included_before": "1000", "included": "5500", "included_from_then": "10000" });
    acme.quote(json!({ "plan": "pro" })).await.has(json!({ "usage": [calls, {}, {}] }));

    acme.change_by_card(json!({ "plan": "pro" })).await.has(json!({ "status": "applied" }));
    call(&shop, 6000).await;
    shop.advance_to(RENEWAL).await;

    assert_eq!(billed(&acme, "calls").await, ["13.00"]);
    assert_eq!(rig.charges(&shop), [1000, 2000, 6300]);
}

async fn after_a_downgrade_each_call_is_priced_by_the_plan_of_its_time(rig: &Rig) {
    let (shop, acme) = metered(rig, "pro").await;
    shop.advance_to(MID).await;

    // Both events have the change's own second, so only the order of arrival parts them.
    call(&shop, 9000).await;
    acme.change(json!({ "plan": "basic", "timing": "immediately" })).await.has(json!({ "status": "applied" }));
    call(&shop, 100).await;
    shop.advance_to(RENEWAL).await;

    assert_eq!(billed(&acme, "calls").await, ["35.00", "2.00"]);
}

async fn a_late_event_goes_on_the_next_invoice_at_its_own_periods_price(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    call(&shop, 1500).await;
    shop.advance_to("2027-05-02").await;

    report(&shop, [event("calls", 100, Some("2027-04-29T12:00:00Z"))]).await.has(json!({ "accepted": 1 }));
    acme.change_by_card(json!({ "plan": "pro" })).await.has(json!({ "status": "applied" }));
    shop.advance_to("2027-06-01").await;

    let lines = lines_for(&newest_invoice(&acme).await, "calls");
    let (line, usage) = (&lines[0], &lines[0]["usage"]);
    assert_eq!((lines.len(), &line["amount"]), (1, &json!("2.00")));
    assert_eq!(line["description"], "API calls on Basic, 1 April 2027 to 30 April 2027, reported late");
    assert_eq!((&usage["late"], &usage["period_start"]), (&json!(true), &json!("2027-04-01T00:00:00Z")));

    shop.advance_to("2027-07-01").await;
    assert!(billed(&acme, "calls").await.is_empty());
}

async fn graduated_tiers_round_only_the_line(rig: &Rig) {
    let tiers = r#"tier_mode = "graduated", tiers = [{ up_to = 1000000, amount = "0.0015" }, { amount = "0.0008" }]"#;
    let catalog = catalogs::USAGE.replace(r#"included = 1000, unit_amount = "0.02""#, tiers);
    let (shop, acme) = metered_under(rig, &catalog, json!({ "plan": "basic" })).await;

    call(&shop, 1_234_567).await;
    shop.advance_to(RENEWAL).await;

    assert_eq!(billed(&acme, "calls").await, ["1687.65"]);
}

/// These are the manual's figures.
async fn max_last_and_unique_have_one_figure_across_a_change(rig: &Rig) {
    let (shop, acme) = metered_under(rig, GAUGES, json!({ "plan": "basic" })).await;
    let measure = async |value: u32| report(&shop, ["peak", "level"].map(|meter| event(meter, value, None))).await;
    let see = async |users: std::ops::RangeInclusive<u32>| {
        report(&shop, users.flat_map(|user| [event("users", format!("u{user}"), None), event("jobs", 99, None)])).await
    };

    shop.advance_to("2027-04-10").await;
    measure(25).await;
    see(1..=25).await;

    shop.advance_to(MID).await;
    acme.change_by_card(json!({ "plan": "pro" })).await.has(json!({ "status": "applied" }));
    measure(32).await;
    measure(28).await;
    see(18..=32).await;
    shop.advance_to(RENEWAL).await;

    assert_eq!(billed(&acme, "peak").await, ["5.00", "3.50"]);
    assert_eq!(billed(&acme, "level").await, ["4.00"]);
    assert_eq!(billed(&acme, "users").await, ["5.00", "3.50"]);
    assert_eq!(billed(&acme, "jobs").await, ["5.00", "7.50"]);
}

async fn a_backdated_change_divides_the_events_of_one_hour(rig: &Rig) {
    let shop = rig.sandbox("2027-04-01T00:30:00Z", GAUGES).await;
    let acme = shop.bought("acme", json!({ "plan": "basic" })).await;
    shop.advance_to("2027-04-20").await;

    for (at, calls, users) in [("2027-04-16T00:10:00Z", 100, 1..=25), ("2027-04-16T00:40:00Z", 1000, 18..=32)] {
        let seen = users.map(|user| event("users", format!("u{user}"), Some(at)));

        report(&shop, seen.chain([event("calls", calls, Some(at))])).await.has(json!({ "rejected": [] }));
    }
    acme.change_by_card(json!({ "plan": "pro", "effective_at": "2027-04-16T00:30:00Z" })).await.is(201);
    shop.advance_to("2027-05-02").await;

    assert_eq!(billed(&acme, "calls").await, ["2.00", "10.00"]);
    assert_eq!(billed(&acme, "users").await, ["5.00", "3.50"]);
}

async fn a_yearly_price_bills_use_by_the_month(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::USAGE).await;
    let acme = shop.bought("acme", json!({ "plan": "pro", "interval": "year" })).await;

    call(&shop, 10_700).await;
    shop.advance_to("2027-05-10").await;
    call(&shop, 10_900).await;
    shop.advance_to("2027-08-01").await;

    assert_eq!(rig.charges(&shop), [50_000, 700, 900]);
    acme.list("invoices")
        .await
        .has(json!({ "data": [{ "kind": "usage", "status": "paid" }, { "kind": "usage" }, {}] }));
}
