//! Lists, search, and the timeline.

use prorata_testkit::{Rig, json, scenarios};

use super::page_of;
use crate::visitor::{Visitor, assert_says, attributes};
use crate::{DECLINING, FLAT, MID, START, card_holder, turn_card};

scenarios![
    a_search_finds_by_name_email_id_and_number_and_only_its_own_merchants,
    each_list_shows_its_columns_and_is_narrowed_by_status,
    a_long_list_is_paged_without_gaps,
    a_timeline_has_one_row_for_each_thing_with_its_ledger_inside,
];

async fn a_search_finds_by_name_email_id_and_number_and_only_its_own_merchants(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let id = shop.customer("c-17", json!({ "name": "Éclair 100% Ltd", "email": "Pay@bakery.example" })).await.str("id");
    shop.customer("other", json!({ "name": "Other Ltd" })).await;
    let customer = shop.bought("c-17", json!({ "plan": "ten" })).await;

    let (invoice, payment) = (customer.list("invoices").await, customer.list("payments").await.str("data.0.id"));
    let (number, invoice) = (invoice.str("data.0.number"), invoice.str("data.0.id"));

    let other_shop = rig.sandbox(START, FLAT).await;
    let (console, stranger) = (Visitor::console(&shop).await, Visitor::console(&other_shop).await);

    for text in [
        "%C3%A9CLAIR",
        "100%25",
        "pay@BAKERY",
        "c-17",
        &id,
        &number,
        &number.to_lowercase(),
        &invoice,
        &payment,
        &customer.subscription,
    ] {
        let search = format!("/console/search?text={text}");
        let found = console.read(&search).await;

        assert!(found.contains("Éclair 100% Ltd") && !found.contains("Other Ltd"), "{text}: {found}");
        assert_says(&stranger.read(&search).await, "Nothing matches that.");
    }

    for wildcard in ["_", "O%25d", "'", "%5C"] {
        assert_says(&console.read(&format!("/console/search?text={wildcard}")).await, "Nothing matches that.");
    }

    stranger.request("GET", &format!("/console/invoices/{invoice}")).await.is(404);
    stranger.request("GET", &format!("/console/payments/{payment}")).await.is(404);
}

async fn each_list_shows_its_columns_and_is_narrowed_by_status(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    shop.bought("punctual", json!({ "plan": "ten" })).await;
    turn_card(rig, &acme, DECLINING).await;
    shop.advance_to("2027-05-01").await;

    let console = Visitor::console(&shop).await;
    assert_says(&console.read("/console/customers").await, "acme pay@acme.example fifty Past due 1 Apr 2027 $50.00");

    for (list, shown, hidden) in [
        ("customers?status=past_due", "acme", "punctual"),
        ("subscriptions?status=active", "punctual", "acme"),
        ("invoices?status=open", "acme", "punctual"),
        ("invoices?search=punct", "punctual", "acme"),
        ("payments?status=failed", "acme", "punctual"),
        ("payments?search=acme&status=succeeded", "Succeeded $50.00", "Failed $50.00"),
    ] {
        let page = console.read(&format!("/console/{list}")).await;

        assert!(page.contains(shown) && !page.contains(hidden), "{list}: {page}");
    }
}

async fn a_long_list_is_paged_without_gaps(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    for number in 0..70 {
        shop.customer(&format!("n{number}"), json!({})).await;
    }

    let console = Visitor::console(&shop).await;
    let (mut next, mut customers) = (Some("?search=n".to_owned()), Vec::new());

    while let Some(query) = next {
        let links = attributes(&console.request("GET", &format!("/console/customers{query}")).await, "href");

        next = links.iter().find(|link| link.contains("cursor=")).cloned();
        customers.extend(links.into_iter().filter(|link| link.starts_with("/console/customers/")));
    }

    assert!(customers.is_sorted_by(|newer, older| newer > older));
    assert_eq!(customers.len(), 70);
}

async fn a_timeline_has_one_row_for_each_thing_with_its_ledger_inside(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    shop.advance_to(MID).await;
    acme.change_by_card(json!({ "plan": "fifty" })).await.is(201);

    let page = Visitor::console(&shop).await.request("GET", &page_of(&shop, "acme").await).await;
    let count = |text: &str| page.text().matches(text).count();

    assert_eq!(["Change", "Invoice", "Payment"].map(|kind| count(&format!("<strong>{kind}</strong>"))), [2, 2, 2]);
    assert_eq!(count("<summary class=\"line\">"), 6);
    assert_eq!(count("scope=\"rowgroup\""), acme.list("ledger").await["data"].as_array().unwrap().len());
}
