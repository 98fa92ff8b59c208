//! Editing the catalog by form and as text.

use prorata_testkit::{Engine, Reply, Rig, catalogs, json, scenarios};

use crate::visitor::{Visitor, assert_says, between, unescaped, words};
use crate::{FLAT, START, tax};

scenarios![a_form_says_who_is_affected_and_changes_nothing_until_it_is_applied, a_draft_of_an_older_catalog_is_refused];

/// The first plan of the catalog of seats, with a new price in dollars and without its feature.
const STARTER: &[(&str, &str)] = &[
    ("place", "0"),
    ("revision", "1"),
    ("name", "Starter"),
    ("family", "team"),
    ("rank", "1"),
    ("price_0_currency", "USD"),
    ("price_0_interval", "month"),
    ("price_0_per_seat", "2.00"),
    ("price_1_currency", "NPR"),
    ("price_1_interval", "month"),
    ("price_1_per_seat", "150.00"),
];

async fn apply(console: &Visitor<'_>, review: &Reply) -> String {
    let hidden = review.hidden_fields();
    let field = |name: &str| unescaped(&hidden.iter().find(|(each, _)| each == name).unwrap().1);

    console
        .submit("/console/catalog", &[("file", &field("file")), ("revision", &field("revision")), ("apply", "yes")])
        .await
}

async fn a_form_says_who_is_affected_and_changes_nothing_until_it_is_applied(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "starter", "seats": 10 })).await;
    shop.subscribed("rupees", json!({ "plan": "starter", "currency": "NPR" })).await;
    shop.subscribed("other", json!({ "plan": "team" })).await;

    let console = Visitor::console(&shop).await;
    let review = console.post("/console/catalog/plans", STARTER).await;

    assert_says(&between(&review, "<del", "</del>"), "projects");
    assert_says(&between(&review, "<ins", "</ins>"), "2.00");
    assert_says(&words(&review), "Starter: they lose projects at once. 2 subscriptions");
    assert_says(
        &words(&review),
        "they keep their USD monthly price, until you move them to the new one. 1 subscription",
    );
    shop.get("catalog").await.has(json!({ "revision": 1 }));

    assert_says(&apply(&console, &review).await, "The catalog is applied.");
    assert_says(&console.read("/console/catalog").await, "$2.00");
    shop.get(&acme.path("/upcoming-invoice")).await.has(json!({ "total": "10.00" }));
}

async fn a_draft_of_an_older_catalog_is_refused(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let console = Visitor::console(&shop).await;
    let review = console.post("/console/catalog/plans", STARTER).await;

    let coupon = console.post("/console/catalog/coupons", &[("code", "TEN"), ("percent_off", "10")]).await;
    apply(&console, &coupon).await;

    assert_says(&apply(&console, &review).await, "has changed");
    console.post("/console/catalog/plans", STARTER).await.is(409);
    shop.get("catalog").await.has(json!({ "revision": 2, "coupons": [{ "code": "TEN" }] }));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_text_that_is_shown_is_the_present_catalog_and_a_mistake_keeps_what_was_typed() {
    let rig = Rig::start(Engine::Sqlite).await;
    let taxed = tax::catalog(tax::INCLUDED, "");

    for catalog in
        [catalogs::SEATS, catalogs::MAILBOXES, catalogs::WORKSPACES, catalogs::TIERS, catalogs::USAGE, FLAT, &taxed]
    {
        let shop = rig.sandbox(START, catalog).await;
        let console = Visitor::console(&shop).await;

        let text = between(
            &console.request("GET", "/console/catalog/text").await,
            "spellcheck=\"false\" required>",
            "</textarea>",
        );
        let as_browsers_send_it = text.replace('\n', "\r\n");
        assert_says(
            &console.submit("/console/catalog", &[("file", &as_browsers_send_it)]).await,
            "Nothing would change.",
        );

        let mistaken = console.post("/console/catalog/coupons", &[("code", "BIG"), ("percent_off", "120")]).await;
        mistaken.says("Mend these first").says("percent_off").says("value=\"BIG\"");
    }
}
