//! A subscription's life: renewals, dunning and outages.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use prorata::{NodeRole, Server, simulated_account};
use prorata_testkit::simulators::Fault;
use prorata_testkit::{Customer, Engine, Rig, catalogs, eventually, json, scenarios};

use crate::{FLAT, START, cancel_with_credit, card_holder, count, turn_card};

scenarios![
    a_job_that_the_catalog_has_made_early_finds_its_true_time,
    an_anchor_on_the_31st_returns_to_it,
    local_time_neither_doubles_nor_skips_a_renewal,
    dunning_retries_then_suspends_then_recovers,
    a_stolen_card_is_not_tried_again_or_named,
    a_renewal_whose_answer_is_lost_is_charged_once,
    a_renewal_waits_while_earlier_payments_cannot_be_listed_and_is_then_charged_once,
    an_unknown_charge_that_is_no_longer_owed_is_watched_but_not_sent_again,
    periods_missed_in_an_outage_are_caught_up_in_order,
    fourteen_months_with_each_provider,
    a_renewal_that_fails_is_parked_and_holds_up_no_other,
    renewals_that_queue_behind_a_slow_provider_are_charged_once,
];

async fn period_ends(customer: &Customer) -> Vec<String> {
    customer.list("invoices?status=paid").await["data"]
        .as_array()
        .unwrap()
        .iter()
        .rev()
        .skip(1)
        .map(|it| it["period_start"].as_str().unwrap().to_owned())
        .collect()
}

async fn an_anchor_on_the_31st_returns_to_it(rig: &Rig) {
    for (year, february) in [(2027, 28), (2028, 29)] {
        let shop = rig.sandbox(&format!("{year}-01-31"), FLAT).await;
        let acme = shop.bought("acme", json!({ "plan": "ten" })).await;
        shop.advance_to(&format!("{year}-06-01")).await;
        assert_eq!(
            period_ends(&acme).await,
            [&format!("02-{february}"), "03-31", "04-30", "05-31"].map(|day| format!("{year}-{day}T00:00:00Z"))
        );
    }
}

async fn local_time_neither_doubles_nor_skips_a_renewal(rig: &Rig) {
    let catalog = |zone: &str, interval: &str| {
        json!({ "billing": { "timezone": zone }, "plans": [{ "key": "p", "prices": [{ "currency": "USD", "interval": interval, "base": 5 }] }] }).to_string()
    };
    let paris = rig.sandbox("2027-05-22T22:00:00Z", &catalog("Europe/Paris", "week")).await;
    let weekly = paris.bought("acme", json!({ "plan": "p" })).await;
    for run in ["2027-05-30T20:00:00Z", "2027-05-30T23:00:00Z"] {
        paris.advance_to(run).await;
    }
    assert_eq!(period_ends(&weekly).await, ["2027-05-29T22:00:00Z"]);

    let juneau = rig.sandbox("2015-10-01T08:09:02Z", &catalog("America/Juneau", "month")).await;
    let monthly = juneau.bought("acme", json!({ "plan": "p" })).await;
    juneau.advance_to("2016-01-15").await;
    assert_eq!(period_ends(&monthly).await, ["2015-11-01T08:09:02Z", "2015-12-01T09:09:02Z", "2016-01-01T09:09:02Z"]);
}

async fn dunning_retries_then_suspends_then_recovers(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;
    let acme = shop.bought("acme", json!({ "plan": "hundred", "coupon": "FIFTH" })).await;
    turn_card(rig, &acme, "pm_card_chargeCustomerFail").await;
    shop.advance_to("2027-05-04").await;
    acme.state().await.has(json!({ "status": "past_due" }));
    acme.quote(json!({ "plan": "ten" })).await.fails(409, "past_due");
    assert_eq!(count(&acme, "payments?status=failed").await, 3);
    acme.list("invoices?status=open")
        .await
        .has(json!({ "data": [{ "lines": [{}, { "kind": "discount" }], "total": "80.00" }] }));
    shop.advance_to("2027-05-15").await;
    acme.state().await.has(json!({ "status": "suspended" }));
    assert_eq!(count(&acme, "payments?status=failed").await, 5);
    assert!(
        rig.inbox()
            .iter()
            .any(|mail| mail.subject.ends_with("Your payment of $80.00 failed") && mail.body.contains("/pay/"))
    );

    acme.save_card("pm_card_visa").await;
    acme.state().await.has(json!({ "status": "active" }));
    shop.advance_to("2027-07-15").await;
    // Neither the retries nor the days without access used any of the coupon.
    assert_eq!(rig.charges(&shop), [8000, 8000, 8000, 10_000]);
}

async fn a_stolen_card_is_not_tried_again_or_named(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    turn_card(rig, &acme, "pm_card_visa_chargeDeclinedStolenCard").await;
    shop.advance_to("2027-05-10").await;
    acme.list("payments?status=failed").await.has(json!({ "data": [{ "failure": "Your card was declined." }] }));
}

async fn a_renewal_whose_answer_is_lost_is_charged_once(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::DropWebhook, 1000, "");
    rig.stripe.script(Fault::LoseAnswer, 3, "POST /v1/payment_intents");
    shop.advance_to("2027-05-09").await;
    acme.state().await.has(json!({ "status": "active" }));
    assert_eq!(rig.charges(&shop), [1000, 1000]);
}

async fn a_renewal_waits_while_earlier_payments_cannot_be_listed_and_is_then_charged_once(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    rig.stripe.script(Fault::ErrorBefore, 1000, "GET /v1/payment_intents");

    shop.advance_to("2027-05-01").await;
    assert_eq!(rig.charges(&shop), [1000]);
    acme.state().await.has(json!({ "status": "active" }));

    rig.stripe.clear_faults();
    shop.reconcile().await;
    assert_eq!(rig.charges(&shop), [1000, 1000]);
    acme.list("invoices").await.has(json!({ "data": [{ "status": "paid" }, { "status": "paid" }] }));
}

async fn an_unknown_charge_that_is_no_longer_owed_is_watched_but_not_sent_again(rig: &Rig) {
    for (fault, soon, a_day_later, charges, balance) in [
        (Fault::ErrorBefore, "unknown", "failed", &[1000][..], "0"),
        (Fault::LoseAnswer, "succeeded", "succeeded", &[1000, 1000], "10.00"),
    ] {
        let (shop, acme) = card_holder(rig, "ten").await;
        rig.stripe.script(Fault::DropWebhook, 1000, "");
        // The look for an earlier payment is answered, so that the charge is sent. Nothing is answered after that.
        rig.stripe.script(Fault::Latency { millis: 0 }, 1, "GET /v1/payment_intents");
        rig.stripe.script(fault, 1000, "/v1/payment_intents");
        shop.advance_to("2027-05-01").await;
        cancel_with_credit(&acme).await;
        rig.stripe.clear_faults();
        for status in [soon, a_day_later] {
            shop.reconcile().await;
            acme.list("payments").await.has(json!({ "data": [{ "status": status }, {}] }));
            rig.skip(Duration::from_secs(86_400));
        }
        assert_eq!((rig.charges(&shop).as_slice(), acme.balance("USD").await.as_str()), (charges, balance));
    }
}

async fn periods_missed_in_an_outage_are_caught_up_in_order(rig: &Rig) {
    let shop = rig.live_merchant(FLAT).await;
    let (acme, started) = shop.subscribe("acme", json!({ "plan": "ten" })).await;
    rig.pay_by_card(&started.str("checkout_url")).await;
    rig.skip(Duration::from_secs(100 * 86_400));
    eventually("three periods are paid", async || count(&acme, "invoices?status=paid").await == 4).await;
    assert!(period_ends(&acme).await.is_sorted_by(|a, b| a < b));
    shop.post("clock", json!({ "now": "2999-01-01T00:00:00Z" })).await.fails(409, "not_a_sandbox");
}

async fn fourteen_months_with_each_provider(rig: &Rig) {
    for (provider, currency, unit) in [("stripe", "USD", 100), ("khalti", "NPR", 15_000), ("esewa", "NPR", 15_000)] {
        let shop = rig.sandbox(START, catalogs::SEATS).await;
        let acme = shop
            .bought("acme", json!({ "plan": "starter", "seats": 10, "currency": currency, "provider": provider }))
            .await;
        let pay_what_is_open = async || {
            for invoice in shop.all("invoices?status=open").await {
                shop.pay(invoice["pay_url"].as_str().unwrap(), provider).await;
            }
        };
        for month in 0..14 {
            let day = |day: u32| format!("{}-{:02}-{day:02}", 2027 + (month + 3) / 12, (month + 3) % 12 + 1);
            if month == 5 && provider == "stripe" {
                turn_card(rig, &acme, "pm_card_chargeCustomerFail").await;
            }
            shop.advance_to(&day(1)).await;
            if month == 5 {
                shop.advance_to(&day(3)).await;
                acme.state().await.has(json!({ "status": "past_due" }));
            }
            pay_what_is_open().await;
            acme.state().await.has(json!({ "status": "active" }));
            shop.advance_to(&day(16)).await;
            match month {
                0 => shop.pay(&acme.request_capacity(20).await.str("data.checkoutUrl"), provider).await,
                2 => shop.pay(&acme.change(json!({ "plan": "team" })).await.str("checkout_url"), provider).await,
                8 => drop(acme.change(json!({ "plan": "starter" })).await.has(json!({ "status": "scheduled" }))),
                13 => drop(shop.post(&acme.path("/cancel"), json!({})).await.is(200)),
                _ => {}
            }
        }
        shop.advance_to("2028-08-01").await;
        acme.state().await.has(json!({ "status": "canceled", "ended_at": "2028-06-01T00:00:00Z" }));
        // In seat-months at the starter price: a team seat is 7 of them in dollars, and 6 in rupees.
        let team = if currency == "USD" { 7 } else { 6 };
        let seat_months = 10 + 5 + 20 + 20 + 10 * (team - 1) + 6 * 20 * team + 5 * 20;
        let account = simulated_account(&shop.id);
        assert_eq!(
            rig.stripe.taken(&account, currency)
                + rig.khalti.taken(&account, currency)
                + rig.esewa.taken(&account, currency),
            seat_months * unit,
            "{provider}"
        );
    }
}

async fn a_renewal_that_fails_is_parked_and_holds_up_no_other(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    for name in ["ann", "bob", "cat"] {
        shop.bought(name, json!({ "plan": "ten" })).await;
    }
    let edit_bob = async |from: &str, to: &str| {
        let edit = format!("UPDATE customers SET doc = REPLACE(doc, '{from}', '{to}') WHERE external_id = 'bob'");
        assert_eq!(rig.database.execute(&edit).await, Ok(1));
    };
    edit_bob("profile", "damaged").await;
    shop.advance_to("2027-05-02").await;
    assert_eq!(rig.charges(&shop), [1000; 5]);
    assert_eq!(shop.get("parked-jobs").await["data"].as_array().unwrap().len(), 1);

    edit_bob("damaged", "profile").await;
    shop.post("parked-jobs/retry", json!({})).await.has(json!({ "revived": 1 }));
    shop.advance_to("2027-05-03").await;
    assert_eq!(rig.charges(&shop), [1000; 6]);
    assert_eq!(shop.get("parked-jobs").await["data"], json!([]));
}

async fn a_job_that_the_catalog_has_made_early_finds_its_true_time(rig: &Rig) {
    let catalog = |notice_days: u32| {
        let plan = json!({ "key": "p", "prices": [{ "currency": "USD", "interval": "year", "base": 5 }] });

        json!({ "billing": { "renewal_notice_days": notice_days }, "plans": [plan] })
    };
    let shop = rig.sandbox(START, &catalog(30).to_string()).await;
    let acme = shop.bought("acme", json!({ "plan": "p" })).await;

    shop.request("PUT", "catalog").json(catalog(0)).await.is(200);
    shop.advance_to("2028-04-02").await;

    assert_eq!(count(&acme, "events?type=subscription.renewal_upcoming").await, 0);
    assert_eq!(rig.charges(&shop), [500, 500]);
}

async fn renewals_that_queue_behind_a_slow_provider_are_charged_once(rig: &Rig) {
    let shop = rig.live_merchant(FLAT).await;
    for number in 0..12 {
        rig.pay_by_card(&shop.subscribe(&format!("c{number}"), json!({ "plan": "ten" })).await.1.str("checkout_url"))
            .await;
    }
    rig.stripe.script(Fault::Latency { millis: 1500 }, 8, "POST /v1/payment_intents");
    rig.skip(Duration::from_secs(32 * 86_400));
    eventually("all are invoiced", async || shop.all("invoices").await.len() == 24).await;
    // Long enough for the reconciler to take up the payments that are still waiting.
    rig.skip(Duration::from_secs(120));
    eventually("all are paid", async || shop.get("invoices?status=open").await["data"] == json!([])).await;
    assert_eq!(rig.stripe.charges(&format!("sk_live_{}", shop.id)).len(), 24);
}

#[tokio::test(flavor = "multi_thread")]
async fn two_workers_renew_a_thousand_subscriptions_once_each() {
    if !Engine::Postgres.is_available() {
        return;
    }
    let rig = Rig::start(Engine::Postgres).await;
    let mut options = rig.options.clone();
    options.role = NodeRole::Worker;
    let second = Server::start(options).await.unwrap();
    let shop = rig.live_merchant(FLAT).await;
    rig.stripe.script(Fault::DropWebhook, u32::MAX, "payment_intent");
    let buy = async |number| {
        let checkout = shop.subscribe(&format!("c{number}"), json!({ "plan": "ten" })).await.1.str("checkout_url");
        rig.stripe.act(&checkout, prorata_testkit::simulators::Outcome::Success).unwrap();
    };
    stream::iter(0..1000).for_each_concurrent(4, buy).await;
    eventually("all have started", async || {
        shop.get("subscriptions?status=incomplete&limit=1").await["data"] == json!([])
    })
    .await;

    rig.skip(Duration::from_secs(32 * 86_400));
    let charges = || rig.stripe.charges(&format!("sk_live_{}", shop.id)).len();
    eventually("all are charged", async || charges() >= 2000).await;
    second.stop().await;
    eventually("all are paid", async || shop.get("invoices?status=open&limit=1").await["data"] == json!([])).await;
    assert_eq!(
        (shop.all("invoices").await.iter().filter(|it| it["kind"] == "renewal").count(), charges() - 1000),
        (1000, 1000)
    );
    rig.assert_books_balance().await;
}
