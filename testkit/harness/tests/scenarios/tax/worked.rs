//! Figures that were worked out with exact fractions. Changes are on 16 April, with 15 of 30 days left.

use prorata_testkit::scenarios;

use super::*;
use crate::MID;

scenarios!(
    a_business_at_home_is_taxed_and_its_credit_note_keeps_the_invoices_rate,
    a_business_abroad_pays_the_advertised_price_with_the_charge_reversed,
    a_consumer_abroad_pays_it_with_their_own_rate_in_it,
    three_lines_with_tax_in_them_add_up_exactly,
    british_columbias_two_taxes_are_added_on_the_same_net,
    indias_two_taxes_are_taken_out_of_the_same_price,
    seats_in_nepal_are_prorated_with_their_tax_in_them,
    after_a_rise_the_credit_has_the_old_rate_and_the_charge_the_new,
    after_a_rise_a_price_with_tax_in_it_costs_the_buyer_no_more,
    after_a_rise_only_added_seats_bear_it,
    a_consumer_who_gives_an_id_gets_back_the_tax_on_unused_time,
);

async fn with_rise(rig: &Rig, billing: &str, terms: Value) -> Customer {
    let shop = shop_of(rig, german_seller(), &catalog(billing, RISE)).await;
    let acme = subscribed(&shop, german_business(), terms).await;
    shop.advance_to(MID).await;

    acme
}

async fn a_business_at_home_is_taxed_and_its_credit_note_keeps_the_invoices_rate(rig: &Rig) {
    let acme = with_rise(rig, ADDED, json!({ "plan": "pro", "interval": "month" })).await;

    let invoice = last_invoice(&acme).await.has(sums("49.00", "9.31", "58.31")).has(json!({ "tax_notice": null }));

    let note = credit_note(&acme.shop, &invoice, json!({ "amount": "20.00" })).await;
    note.has(sums("16.81", "3.19", "20.00")).has(json!({ "taxes": [{ "percent": "19" }] }));
}

async fn a_business_abroad_pays_the_advertised_price_with_the_charge_reversed(rig: &Rig) {
    let acme = subscribed(&german_shop(rig, INCLUDED).await, french_business(), json!({ "plan": "lite" })).await;

    last_invoice(&acme).await.has(sums("9.99", "0.00", "9.99")).has(json!({
        "tax_notice": "Reverse charge", "taxes": [], "lines": [{ "tax_category": "reverse_charge" }],
    }));
}

async fn a_consumer_abroad_pays_it_with_their_own_rate_in_it(rig: &Rig) {
    let acme = subscribed(&german_shop(rig, INCLUDED).await, buyer_in("FR"), json!({ "plan": "lite" })).await;

    let invoice = last_invoice(&acme).await.has(sums("8.32", "1.67", "9.99"));
    invoice.has(json!({ "lines": [{ "calculation": "€9.99, less €1.67 tax", "amount": "8.32" }] }));
}

async fn three_lines_with_tax_in_them_add_up_exactly(rig: &Rig) {
    let shop = german_shop(rig, INCLUDED).await;
    subscribed(&shop, buyer_in("DE"), json!({ "plan": "lite" })).await;

    let invoice = one_off(&shop, "EUR", vec![sold("A book", 1, "9.99"); 3]).await.has(sums("25.18", "4.79", "29.97"));
    invoice.has(json!({ "lines": [{ "amount": "8.39" }, { "amount": "8.40" }, { "amount": "8.39" }] }));
}

async fn british_columbias_two_taxes_are_added_on_the_same_net(rig: &Rig) {
    let shop = shop_of(rig, seller_in("CA"), &catalog(ADDED, "")).await;
    let acme = subscribed(&shop, in_british_columbia(), json!({ "plan": "world", "currency": "CAD" })).await;

    last_invoice(&acme).await.has(sums("10.50", "1.27", "11.77")).has(json!({ "taxes": [
        { "name": "GST", "region": "BC", "base": "10.50", "amount": "0.53" },
        { "name": "PST", "region": "BC", "base": "10.50", "amount": "0.74" },
    ] }));
}

async fn indias_two_taxes_are_taken_out_of_the_same_price(rig: &Rig) {
    let shop = shop_of(rig, seller_in("IN"), &catalog(INCLUDED, "")).await;
    let acme = subscribed(&shop, buyer_in("IN"), json!({ "plan": "world", "currency": "INR" })).await;

    let invoice = last_invoice(&acme).await.has(sums("846.62", "152.38", "999.00"));
    invoice.has(json!({ "taxes": [{ "amount": "76.19" }, { "amount": "76.19" }] }));
}

async fn seats_in_nepal_are_prorated_with_their_tax_in_them(rig: &Rig) {
    let shop = shop_of(rig, seller_in("NP"), &catalog(INCLUDED, "")).await;
    let acme = subscribed(&shop, buyer_in("NP"), json!({ "plan": "team", "seats": 10, "currency": "NPR" })).await;
    shop.advance_to(MID).await;

    changed(&acme, json!({ "seats": 15 })).await.has(sums("1991.15", "258.85", "2250.00"));
}

async fn after_a_rise_the_credit_has_the_old_rate_and_the_charge_the_new(rig: &Rig) {
    let acme = with_rise(rig, ADDED, json!({ "plan": "basic" })).await;

    changed(&acme, json!({ "plan": "pro" })).await.has(sums("10.00", "2.39", "12.39")).has(json!({ "taxes": [
        { "percent": "19", "base": "-14.50", "amount": "-2.76" }, { "percent": "21", "base": "24.50", "amount": "5.15" },
    ] }));
}

async fn after_a_rise_a_price_with_tax_in_it_costs_the_buyer_no_more(rig: &Rig) {
    let acme = with_rise(rig, INCLUDED, json!({ "plan": "basic" })).await;

    changed(&acme, json!({ "plan": "pro" })).await.has(sums("8.07", "1.93", "10.00")).has(json!({ "taxes": [
        { "percent": "19", "base": "-12.18", "amount": "-2.32" }, { "percent": "21", "base": "20.25", "amount": "4.25" },
    ] }));
}

async fn after_a_rise_only_added_seats_bear_it(rig: &Rig) {
    let acme = with_rise(rig, ADDED, json!({ "plan": "team", "seats": 10, "currency": "EUR" })).await;

    changed(&acme, json!({ "seats": 15 })).await.has(sums("17.50", "3.68", "21.18"));
}

async fn a_consumer_who_gives_an_id_gets_back_the_tax_on_unused_time(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, buyer_in("FR"), json!({ "plan": "basic" })).await;
    shop.advance_to(MID).await;
    shop.patch("customers/acme", json!({ "tax_id": FRENCH_ID })).await.is(200);

    acme.quote(json!({ "plan": "pro" })).await.has(json!({ "due_now": "7.10", "tax_notice": "Reverse charge" }));
    changed(&acme, json!({ "plan": "pro" })).await.has(sums("10.00", "-2.90", "7.10"));
}
