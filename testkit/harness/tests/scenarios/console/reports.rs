//! The reports, on figures that were worked out by hand.

use prorata_testkit::{Engine, Reply, Rig, Shop, json, scenarios};
use serde_json::Value;

use crate::visitor::{Visitor, assert_says, attributes};
use crate::{DECLINING, FLAT, MID, START, cancel_with_credit, card_holder, tax, turn_card};

scenarios![
    recurring_revenue_moves_in_five_ways_and_each_figure_leads_to_its_customers,
    a_year_paid_in_advance_is_recognized_by_the_day,
    a_refund_in_may_leaves_aprils_revenue_as_it_was,
    tax_is_reported_by_country_and_rate_less_what_went_back,
    receivables_are_aged_from_the_day_that_they_fell_due,
    a_failed_renewal_is_unpaid_then_recovered_or_lost,
    a_month_begins_in_the_catalogs_time_zone,
    a_move_west_does_not_reopen_last_month,
    a_failure_is_recovered_in_its_own_month_after_a_move_west,
    a_refund_takes_back_the_days_that_were_planned_before_a_move_west,
    the_audit_finds_a_report_that_differs_from_the_books,
];

async fn report(shop: &Shop, name: &str) -> Reply {
    shop.get(&format!("reports/{name}?from={START}")).await.is(200)
}

/// The lines of a report's CSV, below its header.
async fn lines(shop: &Shop, name: &str) -> Vec<String> {
    let file = shop.get(&format!("reports/{name}?from={START}&format=csv")).await.is(200);

    file.text().lines().skip(1).map(str::to_owned).collect()
}

/// The page that the newest figure of this name leads to.
async fn behind(shop: &Shop, name: &str, figure: &str) -> String {
    let console = Visitor::console(shop).await;
    let links = attributes(&console.request("GET", &format!("/console/reports/{name}")).await.says("<svg"), "href");

    console.read(links.iter().find(|link| link.contains(&format!("figure={figure}&"))).unwrap()).await
}

async fn one_off(shop: &Shop, customer: &str, amount: &str) -> Reply {
    let lines = json!([{ "description": "Workshop", "quantity": 1, "unit_amount": amount }]);

    shop.post("invoices", json!({ "customer": customer, "currency": "USD", "lines": lines })).await.is(201)
}

async fn recurring_revenue_moves_in_five_ways_and_each_figure_leads_to_its_customers(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let growing = shop.bought("growing", json!({ "plan": "ten" })).await;
    let shrinking = shop.bought("shrinking", json!({ "plan": "hundred" })).await;
    let leaving = shop.bought("leaving", json!({ "plan": "fifty" })).await;

    shop.advance_to(MID).await;
    growing.change_by_card(json!({ "plan": "fifty" })).await.is(201);
    shrinking.change(json!({ "plan": "ten" })).await.is(201);
    shop.post(&leaving.path("/cancel"), json!({ "timing": "end_of_period" })).await.is(200);

    shop.advance_to("2027-06-10").await;
    shop.bought("leaving", json!({ "plan": "fifty", "coupon": "FIFTH" })).await;

    let expected = [
        "2027-04,USD,0.00,160.00,40.00,0.00,0.00,0.00,200.00,0,3,0,0,3",
        "2027-05,USD,200.00,0.00,0.00,-90.00,-50.00,0.00,60.00,3,0,-1,0,2",
        "2027-06,USD,60.00,0.00,0.00,0.00,0.00,40.00,100.00,2,0,0,1,3",
    ];
    assert_eq!(lines(&shop, "mrr").await, expected);

    // Adding the entries up changes no figure.
    eventually_summed(rig).await;
    assert_eq!(lines(&shop, "mrr").await, expected);

    assert!(behind(&shop, "mrr", "contraction").await.ends_with("Their part shrinking shrinking -$90.00"));
    assert_says(&behind(&shop, "mrr", "end").await, "leaving $40.00");
    assert_says(&Visitor::console(&shop).await.read("/console").await, "$100.00 3 customers · +$40.00 this month");
}

async fn eventually_summed(rig: &Rig) {
    let waiting = "UPDATE unsummed_entries SET merchant_id = merchant_id";

    prorata_testkit::eventually("the entries are summed", async || rig.database.execute(waiting).await == Ok(0)).await;
}

async fn a_year_paid_in_advance_is_recognized_by_the_day(rig: &Rig) {
    // The year from 1 April 2027 has 366 days, so each is worth a dollar.
    let shop = rig
        .sandbox(START, "plans = [{ key = 'a', prices = [{ currency = 'USD', interval = 'year', base = 366 }] }]")
        .await;
    let acme = shop.subscribed("acme", json!({ "plan": "a" })).await;

    shop.advance_to("2027-06-10").await;
    let past = ["2027-04,USD,366.00,0.00,0.00,30.00,336.00", "2027-05,USD,0.00,0.00,0.00,31.00,305.00"];
    assert_eq!(lines(&shop, "revenue").await, [past[0], past[1], "2027-06,USD,0.00,0.00,0.00,10.00,295.00"]);
    let ahead = Visitor::console(&shop).await.read("/console/reports/revenue?from=2027-05-15&to=2027-07-31").await;
    assert_says(&ahead, "Jul 2027 As things stand – – – $31.00 $244.00");
    assert_says(&ahead, "May 2027 Days 15 to 31 – – – $17.00 $305.00");
    assert_says(&behind(&shop, "revenue", "deferred").await, "acme $295.00");

    // The day on which they leave is given back with the 295 after it.
    cancel_with_credit(&acme).await;
    assert_eq!(lines(&shop, "revenue").await, [past[0], past[1], "2027-06,USD,0.00,296.00,0.00,9.00,0.00"]);
}

async fn a_refund_in_may_leaves_aprils_revenue_as_it_was(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
    shop.post(&acme.path("/cancel"), json!({ "timing": "end_of_period" })).await.is(200);

    shop.advance_to("2027-05-05").await;
    shop.post(&refunds, json!({ "amount": "20" })).await.is(201);

    let expected = ["2027-04,USD,50.00,0.00,0.00,50.00,0.00", "2027-05,USD,0.00,20.00,0.00,-20.00,0.00"];
    assert_eq!(lines(&shop, "revenue").await, expected);
}

async fn tax_is_reported_by_country_and_rate_less_what_went_back(rig: &Rig) {
    let formula = "{ country = 'AT', name = '=1+1', percent = 20 }";
    let shop = tax::shop_of(rig, json!({}), &tax::catalog("", formula)).await;

    for (customer, country) in [("berlin", "DE"), ("bonn", "DE"), ("wien", "AT")] {
        shop.customer(customer, json!({ "country": country })).await;
        shop.subscribed(customer, json!({ "plan": "basic" })).await;
    }

    let invoice = shop.get("invoices?customer=bonn").await.str("data.0.id");
    shop.post(&format!("invoices/{invoice}/credit-notes"), json!({ "amount": "11.90" })).await.is(201);

    assert_eq!(lines(&shop, "tax").await, ["2027-04,EUR,AT,,'=1+1,20,29.00,5.80", "2027-04,EUR,DE,,VAT,19,48.00,9.12"]);
    assert_says(&behind(&shop, "tax", "tax").await, "bonn €3.61");
}

async fn receivables_are_aged_from_the_day_that_they_fell_due(rig: &Rig) {
    let shop =
        rig.sandbox(START, "plans = [{ key = 'free', prices = [{ currency = 'USD', interval = 'month' }] }]").await;

    for (customer, days) in [("late", 0), ("on-terms", 45)] {
        shop.customer(customer, json!({ "payment_terms_days": days })).await;
        shop.subscribe(customer, json!({ "plan": "free" })).await;
    }

    let invoice = one_off(&shop, "late", "100").await.str("id");
    shop.post(&format!("invoices/{invoice}/payments"), json!({ "amount": "30" })).await.is(201);
    one_off(&shop, "on-terms", "200").await;

    shop.advance_to("2027-05-01").await;
    let aged = async || shop.get("reports/receivables?format=csv").await.text().into_owned();
    assert_says(&aged().await, "31_to_60,USD,0.00,0\n0_to_30,USD,70.00,1\nnot_due,USD,200.00,1\n");

    shop.advance_to("2027-05-02").await;
    assert_says(&aged().await, "31_to_60,USD,70.00,1");
    assert_says(&behind(&shop, "receivables", "owed").await, "on-terms $200.00");
}

async fn a_failed_renewal_is_unpaid_then_recovered_or_lost(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let (paying, gone) =
        (shop.bought("paying", json!({ "plan": "fifty" })).await, shop.bought("gone", json!({ "plan": "ten" })).await);
    shop.bought("punctual", json!({ "plan": "hundred" })).await;

    for customer in [&paying, &gone] {
        turn_card(rig, customer, DECLINING).await;
    }

    shop.advance_to("2027-05-02").await;
    assert_eq!(lines(&shop, "recovery").await[1..], ["2027-05,USD,60.00,0.00,0.00,60.00,2,0,0,2"]);

    shop.pay(&paying.state().await.str("overdue.pay_url"), "stripe").await;
    let debt = gone.list("invoices").await.str("data.0.id");
    shop.post(&format!("invoices/{debt}/write-off"), json!({ "reason": "Insolvent" })).await.is(200);

    assert_eq!(lines(&shop, "recovery").await[1..], ["2027-05,USD,60.00,50.00,10.00,0.00,2,1,1,0"]);
    assert_says(&behind(&shop, "recovery", "lost").await, "gone $10.00");
}

async fn a_month_begins_in_the_catalogs_time_zone(rig: &Rig) {
    let shop =
        rig.sandbox("2027-04-30T19:00:00Z", &format!("billing = {{ timezone = 'Asia/Kathmandu' }}\n{FLAT}")).await;
    shop.subscribed("acme", json!({ "plan": "ten" })).await;

    report(&shop, "mrr").await.has(json!({ "data": [{ "new": "0.00" }, { "month": "2027-05", "new": "10.00" }] }));
}

async fn move_west(shop: &Shop) {
    let catalog = format!("billing = {{ timezone = 'America/Los_Angeles' }}\n{FLAT}");

    shop.request("PUT", "catalog").body(catalog).await.is(200);
}

async fn a_move_west_does_not_reopen_last_month(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;

    move_west(&shop).await;
    shop.advance_to("2027-04-01T01:00:00Z").await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);

    shop.get("reports/mrr?from=2027-03-01").await.is(200).has(json!({ "data": [
        { "month": "2027-03", "end": "0.00", "customers_end": 0 },
        { "month": "2027-04", "new": "10.00", "churn": "-10.00" },
    ] }));
}

async fn a_failure_is_recovered_in_its_own_month_after_a_move_west(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    turn_card(rig, &acme, DECLINING).await;
    shop.advance_to("2027-05-02").await;

    move_west(&shop).await;
    shop.pay(&acme.state().await.str("overdue.pay_url"), "stripe").await;

    let expected = ["2027-04,USD,0.00,0.00,0.00,0.00,0,0,0,0", "2027-05,USD,50.00,50.00,0.00,0.00,1,1,0,0"];
    assert_eq!(lines(&shop, "recovery").await, expected);
}

async fn a_refund_takes_back_the_days_that_were_planned_before_a_move_west(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));

    move_west(&shop).await;
    shop.advance_to(MID).await;
    shop.post(&refunds, json!({ "amount": "50" })).await.is(201);

    let nothing_left = json!({ "data": [{ "given_back": "50.00", "recognized": "0.00", "deferred": "0.00" }] });
    shop.get(&format!("reports/revenue?from={START}&to=2027-04-29")).await.is(200).has(nothing_left);
}

async fn the_audit_finds_a_report_that_differs_from_the_books(rig: &Rig) {
    let (shop, _) = card_holder(rig, "fifty").await;
    eventually_summed(rig).await;

    for (table, measure) in [("entries", "billed"), ("entries", "recognized"), ("entries", "new"), ("totals", "billed")]
    {
        let add = async |cents| {
            let statement = format!("UPDATE report_{table} SET amount = amount + {cents} WHERE measure = '{measure}'");

            assert!(rig.database.execute(&statement).await.unwrap() > 0);
        };

        add(1).await;
        shop.get("audit").await.has(json!({ "ok": false })).says("reports_match_books");
        add(-1).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_report_of_nothing_is_empty_and_a_bad_query_says_what_to_mend() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = rig.sandbox(START, FLAT).await;

    for name in ["mrr", "revenue", "tax", "recovery"] {
        assert_eq!(report(&shop, name).await["data"], Value::Array(Vec::new()));
    }

    for (query, field) in [
        ("from=2027-05-01&to=2027-04-01", "from"),
        ("from=1999-01-01", "10 years"),
        ("to=soon", "to"),
        ("currency=XYZ", "currency"),
        ("format=xls", "format"),
    ] {
        shop.get(&format!("reports/mrr?{query}")).await.is(422).says(field);
    }
}
