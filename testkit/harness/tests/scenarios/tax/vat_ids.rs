//! VAT ids: their form at once, and VIES in the background.

use std::time::Duration;

use prorata_database::{Database, EncryptionKey};
use prorata_testkit::simulators::{Fault, Outcome};
use prorata_testkit::{Engine, Request, eventually, scenarios};

use super::*;
use crate::count;

scenarios!(
    a_malformed_id_is_refused_and_a_good_one_is_tidied,
    the_worker_checks_an_id_and_keeps_the_proof,
    an_id_that_lapses_is_noticed_within_a_quarter_and_later_charges_are_taxed,
    an_outage_changes_nothing_and_is_waited_out,
    a_refusal_of_the_sellers_own_id_is_shown_to_the_merchant,
    a_checkout_without_tax_is_withdrawn_when_its_id_proves_invalid,
    saving_an_invalid_id_again_has_it_checked_again,
    checks_are_claimed_apart_from_billing,
    ids_that_were_there_already_are_checked_once_tax_depends_on_them,
);

async fn status(shop: &Shop) -> Value {
    shop.get("customers/acme").await["tax_id_status"].clone()
}

async fn a_malformed_id_is_refused_and_a_good_one_is_tidied(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let entered = |id: &str| shop.post("customers", json!({ "external_id": "acme", "country": "FR", "tax_id": id }));

    entered("FR41303265045").await.is(422).says("tax_id").says("check digit");
    entered("DE136695976").await.is(422).says("does not begin with FR");
    shop.get("customers/acme").await.is(404);

    entered("fr 40.303.265-045").await.is(201).has(json!({ "tax_id": FRENCH_ID, "tax_id_status": "unchecked" }));
    shop.patch("customers/acme", json!({ "tax_id_status": "valid" })).await.is(422);
    shop.patch("customers/acme", json!({ "country": "DE" })).await.is(422).says("does not begin with DE");
    shop.patch("customers/acme", json!({ "tax_id": null }))
        .await
        .has(json!({ "tax_id_status": null, "tax_id_check": null }));
}

async fn the_worker_checks_an_id_and_keeps_the_proof(rig: &Rig) {
    let shop = rig.live_merchant(&catalog(ADDED, "")).await;
    shop.patch("merchant", json!({ "seller": german_seller() })).await.is(200);
    shop.customer("acme", french_business()).await;

    eventually("the id is confirmed", async || status(&shop).await == "valid").await;
    shop.get("customers/acme").await.has(json!({
        "tax_id_check": { "checked_at": "<time>", "consultation_number": "<string>", "address": null, "problem": null },
    }));

    shop.subscribed("acme", json!({ "plan": "basic" })).await.quote(json!({ "plan": "pro" })).await.is(200);
    assert_eq!(rig.vies.checks(FRENCH_ID), 1);
}

async fn an_id_that_lapses_is_noticed_within_a_quarter_and_later_charges_are_taxed(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    shop.customer("acme", french_business()).await;
    shop.patch("customers/acme", json!({ "email": "pay@acme.example" })).await.is(200);
    let acme = shop.bought("acme", json!({ "plan": "basic" })).await;
    assert_eq!(status(&shop).await, "valid");

    let control = format!("{}/_control/ids/{FRENCH_ID}", rig.vies.url());
    Request::new("POST", &control).json(json!({ "valid": false })).await.is(200);
    shop.advance_to("2027-07-01").await;

    assert_eq!(status(&shop).await, "invalid");
    assert_eq!(rig.charges(&shop), [2900, 2900, 2900, 3480]);
    assert_eq!(count(&acme, "events?type=customer.tax_id_invalid").await, 1);
    assert!(rig.inbox().iter().any(|mail| mail.subject.ends_with("Your VAT id could not be confirmed")));
    acme.list("invoices").await.has(json!({ "data": [
        { "tax_notice": null }, { "tax_notice": "Reverse charge" }, "<any>", "<any>",
    ] }));
}

async fn an_outage_changes_nothing_and_is_waited_out(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    rig.vies.set_valid(FRENCH_ID, false);
    rig.vies.begin_outage("FR", "MS_UNAVAILABLE");
    let acme = subscribed(&shop, french_business(), json!({ "plan": "basic" })).await;

    // More failures than would park any other job, and of every kind.
    for fault in [Fault::ErrorBefore, Fault::RateLimit, Fault::LoseAnswer, Fault::ErrorAfter, Fault::ErrorBefore] {
        rig.vies.script(fault, 1, "");
        shop.reconcile().await;
    }
    shop.get("customers/acme").await.has(json!({ "tax_id_status": "unchecked" })).says("MS_UNAVAILABLE");
    acme.quote(json!({ "plan": "pro" })).await.has(json!({ "tax_notice": "Reverse charge" }));

    rig.vies.end_outage("FR");
    rig.skip(Duration::from_secs(13 * 3600));
    eventually("the worker asks again", async || status(&shop).await == "invalid").await;
}

async fn a_refusal_of_the_sellers_own_id_is_shown_to_the_merchant(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    rig.vies.set_valid("DE136695976", false);
    shop.customer("acme", french_business()).await;

    shop.reconcile().await;

    shop.get("customers/acme").await.has(json!({ "tax_id_status": "unchecked" })).says("correct `seller.tax_id`");
}

async fn a_checkout_without_tax_is_withdrawn_when_its_id_proves_invalid(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    rig.vies.set_valid(FRENCH_ID, false);
    rig.vies.begin_outage("all", "SERVICE_UNAVAILABLE");
    shop.customer("acme", french_business()).await;
    let (acme, started) = shop.subscribe("acme", json!({ "plan": "pro", "interval": "year" })).await;

    rig.vies.end_outage("all");
    shop.reconcile().await;

    acme.list("changes").await.has(json!({ "data": [{ "status": "withdrawn" }] }));
    assert!(rig.stripe.act(&started.str("checkout_url"), Outcome::Success).is_err());
    shop.bought("acme", json!({ "plan": "pro", "interval": "year" })).await;
    assert_eq!(rig.charges(&shop), [58_800]);
}

async fn saving_an_invalid_id_again_has_it_checked_again(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    rig.vies.set_valid(FRENCH_ID, false);
    shop.customer("acme", french_business()).await;
    shop.reconcile().await;

    rig.vies.set_valid(FRENCH_ID, true);
    shop.patch("customers/acme", json!({ "tax_id": FRENCH_ID })).await.has(json!({ "tax_id_status": "invalid" }));

    eventually("the id is confirmed", async || status(&shop).await == "valid").await;
}

/// A slow registry would otherwise take the places of renewals.
async fn checks_are_claimed_apart_from_billing(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    rig.vies.begin_outage("all", "SERVICE_UNAVAILABLE");
    shop.customer("acme", french_business()).await;
    shop.reconcile().await;

    let key = EncryptionKey::parse(&rig.options.encryption_key).unwrap();
    let jobs = Database::open(rig.database.url(), key, 2).await.unwrap().stores().jobs;
    let tomorrow = jiff::Timestamp::now() + Duration::from_secs(86_400);

    assert_eq!(jobs.claim(tomorrow, tomorrow, 10).await.unwrap(), []);
    assert_eq!(jobs.claim_vat_checks(tomorrow, tomorrow, 10).await.unwrap().len(), 1);
}

async fn ids_that_were_there_already_are_checked_once_tax_depends_on_them(rig: &Rig) {
    let shop = german_shop(rig, "").await;
    subscribed(&shop, french_business(), json!({ "plan": "basic" })).await;

    apply(&shop, &catalog(ADDED, "")).await;
    shop.advance_to("2027-05-01").await;
    assert_eq!(status(&shop).await, "valid");

    let asked = rig.vies.checks(FRENCH_ID);
    apply(&shop, &catalog("", "")).await;
    shop.advance_to("2028-01-01").await;
    assert_eq!(rig.vies.checks(FRENCH_ID), asked);
}

#[tokio::test(flavor = "multi_thread")]
async fn without_a_registry_an_id_counts_and_the_merchant_is_told_why_it_is_unchecked() {
    let rig = Rig::start_with(Engine::Sqlite, |options| options.vat_registry = None).await;
    let shop = german_shop(&rig, ADDED).await;
    let acme = subscribed(&shop, french_business(), json!({ "plan": "basic" })).await;

    shop.advance_to("2027-05-01").await;

    last_invoice(&acme).await.has(json!({ "tax_notice": "Reverse charge" }));
    shop.get("customers/acme").await.has(json!({ "tax_id_status": "unchecked" })).says("no registry");
    rig.assert_books_balance().await;
}
