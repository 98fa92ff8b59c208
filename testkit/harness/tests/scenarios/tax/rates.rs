//! Which rates a charge bears, as catalogs and customers change.

use prorata_testkit::scenarios;

use super::*;
use crate::{MID, cancel_with_credit};

scenarios!(
    a_catalog_without_the_new_keys_taxes_by_country_alone,
    a_running_subscription_keeps_its_price_without_tax_until_it_is_migrated,
    a_new_rate_begins_at_midnight_in_the_merchants_zone_and_bills_nothing_by_itself,
    a_deferred_line_keeps_the_rate_that_was_quoted,
    stacked_taxes_go_back_rate_for_rate,
    a_discounted_price_with_tax_in_it_is_refunded_and_undone_to_the_cent,
    packs_and_overage_include_tax_as_the_catalog_did_when_they_were_had,
    the_merchant_is_warned_of_a_buyer_in_the_eu_who_is_not_taxed,
);

async fn a_catalog_without_the_new_keys_taxes_by_country_alone(rig: &Rig) {
    let shop = german_shop(rig, "").await;
    let acme = subscribed(&shop, french_business(), json!({ "plan": "basic" })).await;
    shop.reconcile().await;

    last_invoice(&acme).await.has(sums("29.00", "5.80", "34.80")).has(json!({ "tax_notice": null }));
    assert_eq!(rig.vies.checks(FRENCH_ID), 0);

    let any_text = json!({ "tax_id": "fr 123" });
    shop.patch("customers/acme", any_text.clone()).await.is(200).has(any_text);
}

async fn a_running_subscription_keeps_its_price_without_tax_until_it_is_migrated(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let buyer = json!({ "country": "DE", "email": "pay@acme.example" });
    shop.customer("acme", buyer).await;
    let acme = shop.bought("acme", json!({ "plan": "basic" })).await;

    apply(&shop, &catalog(INCLUDED, "")).await.has(json!({ "revision": 2 }));
    shop.advance_to("2027-05-01").await;
    last_invoice(&acme).await.has(sums("29.00", "5.51", "34.51"));

    let migration = json!({ "plan": "basic", "notice_days": 7 });
    let moved =
        json!({ "old_amount": "29.00", "new_amount": "29.00", "old_includes_tax": false, "new_includes_tax": true });
    shop.post("price-migrations?dry_run=true", migration.clone()).await.has(json!({ "lines": [moved] }));
    shop.post("price-migrations", migration).await.is(201);
    shop.reconcile().await;
    acme.state().await.has(json!({ "price_change": moved }));

    shop.advance_to("2027-06-01").await;
    last_invoice(&acme).await.has(sums("24.37", "4.63", "29.00"));
    assert!(rig.inbox().iter().any(|mail| mail.body.contains("added to the old amount, and included in the new")));
}

async fn a_new_rate_begins_at_midnight_in_the_merchants_zone_and_bills_nothing_by_itself(rig: &Rig) {
    let in_berlin = format!("{ADDED}, timezone = 'Europe/Berlin'");
    let shop = shop_of(rig, german_seller(), &catalog(&in_berlin, RISE)).await;
    let buyer = json!({ "country": "DE", "timezone": "America/Los_Angeles" });
    let acme = subscribed(&shop, buyer, json!({ "plan": "team", "seats": 10, "currency": "EUR" })).await;
    let at_rate = |percent: &str| json!({ "lines": [{ "tax_rates": [{ "percent": percent }] }] });

    // The renewal lies after the rise, and is foreseen at the new rate.
    shop.advance_to("2027-04-09T21:59:59Z").await;
    acme.quote(json!({ "seats": 20 })).await.has(at_rate("19")).has(json!({ "recurring": { "tax": "29.40" } }));
    shop.get(&acme.path("/upcoming-invoice")).await.has(sums("70.00", "14.70", "84.70"));

    shop.advance_to("2027-04-09T22:00:00Z").await;
    acme.quote(json!({ "seats": 20 })).await.has(at_rate("21"));
    acme.list("invoices").await.has(json!({ "data": [{ "total": "83.30" }] }));
}

async fn a_deferred_line_keeps_the_rate_that_was_quoted(rig: &Rig) {
    let shop = shop_of(rig, german_seller(), &catalog(INCLUDED, RISE)).await;
    let acme = subscribed(&shop, buyer_in("DE"), json!({ "plan": "team", "seats": 10, "currency": "EUR" })).await;
    shop.advance_to("2027-04-07").await;
    acme.change(json!({ "seats": 15, "collection": "next_invoice" })).await.is(201);

    shop.advance_to("2027-05-01").await;

    // 105.00 × 21/121, and 35.00 × 24/30 × 19/119.
    last_invoice(&acme).await.has(json!({ "total": "133.00", "taxes": [
        { "percent": "21", "amount": "18.22" }, { "percent": "19", "amount": "4.47" },
    ] }));
}

async fn stacked_taxes_go_back_rate_for_rate(rig: &Rig) {
    let shop = shop_of(rig, seller_in("CA"), &catalog(ADDED, "")).await;
    let acme = subscribed(&shop, in_british_columbia(), json!({ "plan": "world", "currency": "CAD" })).await;
    let invoice = last_invoice(&acme).await;
    let taxes = |gst: &str, pst: &str| json!({ "taxes": [{ "amount": gst }, { "amount": pst }] });

    shop.patch("customers/acme", json!({ "region": "Ontario" })).await.is(422).says("send one such as BC");
    shop.patch("customers/acme", json!({ "region": "on" })).await.is(200);
    credit_note(&shop, &invoice, json!({ "amount": "1.00" })).await.has(taxes("0.05", "0.06"));

    shop.advance_to(MID).await;
    cancel_with_credit(&acme).await;
    last_invoice(&acme).await.has(taxes("-0.26", "-0.37"));

    // That leaves exactly 0.53 − 0.05 − 0.26 of the one, and 0.74 − 0.06 − 0.37 of the other.
    credit_note(&shop, &invoice, json!({ "lines": [0] })).await.has(taxes("0.22", "0.31"));
}

async fn a_discounted_price_with_tax_in_it_is_refunded_and_undone_to_the_cent(rig: &Rig) {
    let shop = german_shop(rig, INCLUDED).await;
    shop.customer("acme", buyer_in("DE")).await;
    let acme = shop.bought("acme", json!({ "plan": "basic", "coupon": "FIFTH" })).await;
    let first = last_invoice(&acme).await.has(sums("19.50", "3.70", "23.20"));
    first.has(json!({ "lines": [{ "amount": "24.37" }, { "kind": "discount", "amount": "-4.87" }] }));

    shop.advance_to(MID).await;
    let change = acme.change_by_card(json!({ "plan": "pro" })).await.is(201);
    shop.post(&format!("changes/{}/undo", change.str("id")), json!({})).await.is(200);
    assert_eq!(acme.balance("EUR").await, "8.00");

    cancel_with_credit(&acme).await;
    assert_eq!(acme.balance("EUR").await, "19.60");
    assert_eq!(rig.charges(&shop), [2320, 800]);
}

async fn packs_and_overage_include_tax_as_the_catalog_did_when_they_were_had(rig: &Rig) {
    let shop = german_shop(rig, INCLUDED).await;
    let buyer = json!({ "country": "DE", "billing_strategy": "postpaid" });
    let acme = subscribed(&shop, buyer, json!({ "plan": "world", "currency": "USD" })).await;

    let packs = json!({ "pack": "more", "quantity": 3, "collection": "external" });
    shop.post("customers/acme/credits/purchases", packs).await.is(201);
    last_invoice(&acme).await.has(sums("25.21", "4.79", "30.00"));

    let spend = async |amount: u32| {
        let request = json!({ "pool": "credits", "amount": amount, "key": amount.to_string() });
        shop.post("customers/acme/credits/spends", request).await.is(200);
    };
    spend(500).await;
    apply(&shop, &catalog(ADDED, "")).await;
    spend(200).await;

    // The plan and the first 100 credits keep their tax in them, and the other 200 have it added.
    shop.advance_to("2027-05-01").await;
    last_invoice(&acme).await.has(json!({ "total": "82.80" }));
}

async fn the_merchant_is_warned_of_a_buyer_in_the_eu_who_is_not_taxed(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, buyer_in("IT"), json!({ "plan": "basic" })).await;

    let invoice = last_invoice(&acme).await.has(json!({ "tax": "0.00", "tax_notice": "Not subject to VAT" }));
    below(&shop, &invoice.json, "filing")
        .await
        .has(json!({ "shortcomings": [{ "code": "no_tax_rate_for_eu_buyer" }] }));
    acme.quote(json!({ "plan": "pro" })).await.has(json!({ "warnings": ["no_tax_rate_for_eu_buyer"] }));

    shop.patch("merchant", json!({ "seller": { "eu_small_seller": true } })).await.is(200);
    acme.quote(json!({ "plan": "pro" })).await.has(json!({ "warnings": [], "tax": "9.31" }));
}
