//! Makes every call that the Stripe adapter can, and can write them down for checking against Stripe's own schema.

use std::collections::BTreeSet;

use prorata_domain::id::MerchantId;
use prorata_domain::payment::{Connection, Mode};
use prorata_stripe::account::{Account, Seen};
use prorata_testkit::simulators::{Exchange, Fault, Stripe};
use prorata_testkit::{Engine, Request, Rig, json};

use crate::{card_holder, turn_card};

#[tokio::test]
async fn the_adapter_makes_these_calls_and_no_others() {
    let rig = Rig::start(Engine::Sqlite).await;
    rig.stripe.record();
    let (shop, acme) = card_holder(&rig, "ten").await;
    acme.change(json!({ "plan": "hundred" })).await.is(201);
    for (card, plan) in [
        ("pm_card_chargeCustomerFail", "fifty"),
        ("pm_card_authenticationRequired", "hundred"),
        ("pm_card_visa", "fifty"),
    ] {
        turn_card(&rig, &acme, card).await;
        acme.change_by_card(json!({ "plan": plan })).await.is(201);
    }
    shop.post(&format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id")), json!({ "amount": "1" }))
        .await
        .is(201);
    acme.save_card("pm_card_visa").await;
    rig.stripe.script(Fault::ErrorAfter, 1, "POST /v1/payment_intents");
    rig.stripe.script(Fault::DropWebhook, 10, "");
    shop.advance_to("2027-05-01").await;
    turn_card(&rig, &acme, "requires_confirmation").await;
    acme.change_by_card(json!({ "plan": "hundred" })).await.is(201);
    rig.skip(std::time::Duration::from_hours(24));
    shop.reconcile().await;
    shop.request("DELETE", "customers/acme/payment-methods").await.is(200);
    rig.assert_books_balance().await;

    let exchanges = rig.stripe.record();
    let expected = [
        "GET checkout sessions ID",
        "GET payment_intents",
        "GET payment_intents ID",
        "GET refunds",
        "POST checkout sessions",
        "POST checkout sessions ID expire",
        "POST customers",
        "POST payment_intents",
        "POST payment_intents ID cancel",
        "POST payment_methods ID detach",
        "POST refunds",
    ];
    assert_eq!(routes(&exchanges), expected.map(str::to_owned).into());
    write_down("STRIPE_CALLS_FILE", &exchanges);
}

#[tokio::test]
async fn an_error_that_stripe_has_stored_is_not_asked_for_a_third_time() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (_, acme) = card_holder(&rig, "ten").await;

    // Each try meets the next of these, so the last is left over unless there is a third.
    for fault in [Fault::ErrorAfter, Fault::Latency { millis: 1 }, Fault::RateLimit] {
        rig.stripe.script(fault, 1, "POST /v1/payment_intents");
    }

    acme.change_by_card(json!({ "plan": "hundred" })).await;

    Request::new("POST", &format!("{}/v1/payment_intents", rig.stripe.url())).await.is(429);
    rig.assert_books_balance().await;
}

#[tokio::test]
async fn an_import_only_reads_and_makes_these_calls() {
    let stripe = Stripe::start().await;
    let call = async |method: &str, path: &str, form: &str| {
        let request = Request::new(method, &format!("{}/v1/{path}", stripe.url())).bearer("sk_test_shop");
        request.body(form).await.is(200).str("id")
    };
    stripe.record();

    let product = call("POST", "products", "name=Team").await;
    let monthly = format!("product={product}&currency=usd&recurring[interval]=month");
    let tiers = "billing_scheme=tiered&tiers_mode=volume&tiers[0][up_to]=5&tiers[0][flat_amount]=900&tiers[1][up_to]=inf&tiers[1][unit_amount]=200";
    let tiered = call("POST", "prices", &format!("{monthly}&{tiers}&tax_behavior=inclusive")).await;
    let archived = format!(
        "{monthly}&unit_amount=700&active=false&currency_options[eur][unit_amount]=600&transform_quantity[divide_by]=5&transform_quantity[round]=up"
    );
    let archived = call("POST", "prices", &archived).await;

    call(
        "POST",
        "coupons",
        &format!("id=A&percent_off=12.5&duration=repeating&duration_in_months=3&applies_to[products][0]={product}"),
    )
    .await;
    call("POST", "coupons", "amount_off=500&currency=usd").await;
    let details = "name=Acme&address[country]=DE&address[line1]=Weg+1&balance=-500&tax_id_data[0][type]=eu_vat&tax_id_data[0][value]=DE136695976\
        &payment_method=pm_card_visa&invoice_settings[default_payment_method]=pm_card_visa";
    let customer = call("POST", "customers", details).await;

    let both = format!("customer={customer}&items[0][price]={tiered}&items[1][price]={archived}&items[1][quantity]=3");
    let first =
        call("POST", "subscriptions", &format!("{both}&discounts[0][coupon]=A&default_payment_method=pm_card_amex"))
            .await;
    let second = call("POST", "subscriptions", &format!("{both}&trial_end=4000000000")).await;
    call("POST", &format!("subscriptions/{first}"), "cancel_at_period_end=true&pause_collection[behavior]=void").await;
    call("DELETE", &format!("subscriptions/{second}"), "").await;
    let mut exchanges = stripe.record();

    let mut settings = prorata_stripe::Settings::default();
    settings.test_url = stripe.url();
    let credentials = [("secret_key", "rk_test_readonly_shop")].into_iter().collect();
    let connection = Connection { merchant: MerchantId::mint(jiff::Timestamp::now()), mode: Mode::Test, credentials };

    let mut account = Account::open(settings, connection, None).await.unwrap();
    let acme = account.customers(None).await.unwrap().rows.remove(0);
    let subscriptions = account.subscriptions(None, &mut Seen::default()).await.unwrap().rows;
    assert_eq!(json!([acme["tax_id"], acme["debt"], acme["card_last4"]]), json!(["DE136695976", "-5", "4242"]));
    assert_eq!(json!([subscriptions[1]["list_amount"], subscriptions[1]["card_brand"]]), json!(["16", "amex"]));

    let reads = stripe.record();
    let expected = ["GET coupons", "GET customers", "GET prices", "GET prices ID", "GET subscriptions"];
    assert_eq!(routes(&reads), expected.map(str::to_owned).into());
    Request::new("POST", &format!("{}/v1/customers", stripe.url())).bearer("rk_test_readonly_shop").await.is(403);

    exchanges.extend(reads);
    write_down("STRIPE_BILLING_CALLS_FILE", &exchanges);
}

fn routes(exchanges: &[Exchange]) -> BTreeSet<String> {
    let route = |it: &Exchange| {
        let parts = it.path.split('/').skip(2).map(|part| if part.len() > 20 { "ID" } else { part });
        parts.fold(it.method.clone(), |route, part| route + " " + part)
    };

    exchanges.iter().map(route).collect()
}

fn write_down(variable: &str, exchanges: &[Exchange]) {
    if let Some(file) = std::env::var_os(variable) {
        let written = exchanges.iter().map(|it| json!({ "method": it.method, "path": it.path, "fields": it.fields, "status": it.status, "body": it.body }));
        std::fs::write(file, written.collect::<serde_json::Value>().to_string()).unwrap();
    }
}
