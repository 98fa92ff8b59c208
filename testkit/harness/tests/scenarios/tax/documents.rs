//! What invoices and credit notes show, and that they go on showing it.

use prorata_testkit::{Request, scenarios};

use super::*;
use crate::{MID, count};

scenarios!(
    a_document_stays_as_it_was_issued_whatever_changes,
    a_void_issues_a_credit_note_that_its_dry_run_has_shown,
    an_offer_that_lapses_is_taken_back_by_a_credit_note,
    the_audit_finds_a_rates_tax_or_a_voids_note_that_does_not_add_up,
    nepals_documents_have_its_dates_the_pan_and_the_total_in_words,
    tax_in_a_foreign_currency_is_also_given_in_the_sellers_own,
    a_document_that_is_no_e_invoice_is_a_plain_pdf_and_says_why,
    a_clearance_number_is_recorded_for_each_document_by_the_merchant_alone,
);

async fn a_document_stays_as_it_was_issued_whatever_changes(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, french_business(), json!({ "plan": "basic" })).await;
    let invoice = last_invoice(&acme).await;
    let pdf = below(&shop, &invoice.json, "pdf").await.bytes;

    shop.patch("merchant", json!({ "seller": seller_in("NP") })).await.is(200);
    shop.patch("customers/acme", json!({ "name": "Other", "country": "DE", "tax_id": null })).await.is(200);
    apply(&shop, &catalog(INCLUDED, RISE)).await;
    shop.advance_to(MID).await;

    assert_eq!(last_invoice(&acme).await.json, invoice.json);
    assert!(below(&shop, &invoice.json, "pdf").await.bytes == pdf);

    let note = credit_note(&shop, &invoice, json!({ "amount": "10.00" })).await.has(sums("10.00", "0.00", "10.00"));
    assert_holds(
        &printed(&shop, &note.json).await,
        &[
            "Corrects INV-EUR-2027-000001 Invoice date 1 Apr 2027",
            "Beispiel Software GmbH",
            "Musterstraße 12",
            "10115 Berlin",
            "VAT ID DE136695976",
            "Acme SARL",
            "VAT ID FR40303265045",
            "Reverse charge: the buyer accounts for the VAT",
        ],
    );
}

async fn a_void_issues_a_credit_note_that_its_dry_run_has_shown(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, german_business(), json!({ "plan": "basic" })).await;
    shop.advance_to("2027-05-01").await;
    let renewal = last_invoice(&acme).await.str("id");
    let void = format!("invoices/{renewal}/void");

    let dry = shop.post(&format!("{void}?dry_run=true"), json!({})).await.is(200);
    let dry = dry.has(json!({ "lines": [{ "amount": "-29.00" }], "tax": "-5.51" }));
    assert_eq!(count(&acme, "credit-notes").await, 0);

    shop.post(&void, json!({ "quote": dry["token"] })).await.is(200).has(json!({ "status": "void", "total": "34.51" }));
    shop.post(&void, json!({})).await.is(409);
    assert_holds(&printed(&shop, &last_invoice(&acme).await.json).await, &["Voided -€34.51 Amount due €0.00"]);
    acme.list("credit-notes").await.has(json!({ "data": [
        { "invoice": renewal, "number": "CN-EUR-2027-000001", "subtotal": "29.00", "tax": "5.51", "total": "34.51" },
    ] }));
}

async fn an_offer_that_lapses_is_taken_back_by_a_credit_note(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, german_business(), json!({ "plan": "lite" })).await;
    shop.advance_to(MID).await;
    acme.change(json!({ "plan": "pro", "interval": "year", "collection": "invoice" })).await.is(201);
    let offer = last_invoice(&acme).await.has(sums("485.00", "92.15", "577.15"));

    shop.advance_to("2027-04-20").await;

    acme.list("credit-notes").await.has(json!({ "data": [{ "lines": offer["lines"], "total": "577.15" }] }));
    acme.state().await.has(json!({ "plan": "lite" }));
    assert_eq!(acme.balance("EUR").await, "0");
}

async fn the_audit_finds_a_rates_tax_or_a_voids_note_that_does_not_add_up(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, german_business(), json!({ "plan": "basic" })).await;
    shop.advance_to("2027-05-01").await;
    shop.post(&format!("invoices/{}/void", last_invoice(&acme).await.str("id")), json!({})).await.is(200);

    let set_tax = |from, to| {
        format!(r#"UPDATE invoices SET doc = REPLACE(doc, '"amount":{{"minor":{from},', '"amount":{{"minor":{to},')"#)
    };
    rig.database.execute(&set_tax(551, 552)).await.unwrap();
    shop.get("audit").await.says("the invoice's tax is not that of its rates");
    rig.database.execute(&set_tax(552, 551)).await.unwrap();

    // A credit note cannot be edited or removed, so the books of a merchant that nobody else audits get a second one.
    let other = rig.deployment.sandbox(START, &catalog(ADDED, "")).await;
    let acme = subscribed(&other, german_business(), json!({ "plan": "pro", "interval": "month" })).await;
    other.advance_to("2027-05-01").await;
    other.post(&format!("invoices/{}/void", last_invoice(&acme).await.str("id")), json!({})).await.is(200);

    let second = "INSERT INTO credit_notes
        SELECT merchant_id, invoice_id, customer_id, invoice_id, 2, 1, doc FROM credit_notes WHERE total = 5831";
    assert_eq!(rig.database.execute(second).await, Ok(1));
    other.get("audit").await.says("the credit note for a void differs");
}

async fn nepals_documents_have_its_dates_the_pan_and_the_total_in_words(rig: &Rig) {
    let shop = shop_of(rig, seller_in("NP"), &catalog(INCLUDED, "")).await;
    let buyer = json!({ "name": "हिमाल ट्रेडर्स", "address": "Lalitpur 3", "country": "NP", "tax_id": "609 876 543" });
    let acme = subscribed(&shop, buyer, json!({ "plan": "team", "seats": 10, "currency": "NPR" })).await;
    shop.advance_to(MID).await;
    let change = acme.change(json!({ "seats": 15, "provider": "khalti" })).await.is(201);
    shop.pay(&change.str("checkout_url"), "khalti").await;
    let invoice = last_invoice(&acme).await;

    // The year 2084 begins on 14 April 2027.
    assert_holds(
        &printed(&shop, &invoice.json).await,
        &[
            "Tax Invoice",
            "Transaction date 2084-01-03 BS Issue date 2084-01-03 BS Fiscal year 2083/84 Payment Online, by Khalti",
            "PAN 301234567",
            "PAN 609876543",
            "VAT 13% on NPR 1,991.15 NPR 258.85",
            "Total in words: Two thousand two hundred fifty rupees only.",
            "Seller's signature",
        ],
    );
    Request::new("GET", &invoice.str("pay_url")).await.says("2084-01-03 BS").says("Two thousand two hundred fifty");
    keep_sample("nepal.pdf", &below(&shop, &invoice.json, "pdf").await.bytes);

    shop.advance_to("2027-04-20").await;
    let note = credit_note(&shop, &invoice, json!({ "amount": "113.50" })).await;
    let words = "One hundred thirteen rupees and fifty paisa only";
    assert_holds(&printed(&shop, &note.json).await, &["Issue date 2084-01-07 BS", "PAN 609876543", words]);
}

async fn tax_in_a_foreign_currency_is_also_given_in_the_sellers_own(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, german_business(), json!({ "plan": "world", "currency": "USD" })).await;
    let without = below(&shop, &last_invoice(&acme).await.json, "filing").await;
    without.has(json!({ "e_invoice": true, "shortcomings": [{ "code": "no_exchange_rate" }] }));

    let at_rate = |rate: &str| shop.patch("merchant", json!({ "seller": { "exchange_rates": { "usd": rate } } }));
    at_rate("0").await.is(422).says("seller.exchange_rates.USD");
    at_rate("0.925").await.has(json!({ "seller": { "exchange_rates": { "USD": "0.925" } } }));
    shop.advance_to("2027-05-01").await;
    let invoice = last_invoice(&acme).await;
    assert_holds(&printed(&shop, &invoice.json).await, &["Tax in EUR: €8.61, at 1 USD = 0.925 EUR."]);
    keep_sample("foreign-currency.pdf", &below(&shop, &invoice.json, "pdf").await.bytes);

    at_rate("2").await.is(200);
    let note = credit_note(&shop, &invoice, json!({})).await;
    below(&shop, &note.json, "xml").await.says(r#"<ram:TaxTotalAmount currencyID="EUR">8.61<"#);
}

async fn a_document_that_is_no_e_invoice_is_a_plain_pdf_and_says_why(rig: &Rig) {
    let cases = [
        ("no-seller", json!({}), buyer_in("DE"), "USD", "`seller.address` was not set"),
        ("no-country", german_seller(), json!({}), "USD", "`customer.country` was not set"),
        ("stacked", seller_in("CA"), in_british_columbia(), "CAD", "several taxes"),
        ("three-decimals", german_seller(), buyer_in("KW"), "KWD", "two decimals"),
        ("unknown-country", german_seller(), buyer_in("QQ"), "USD", "BR-CL-14"),
    ];

    for (name, seller, buyer, currency, why) in cases {
        let shop = shop_of(rig, seller, &catalog(ADDED, "")).await;
        let acme = subscribed(&shop, buyer, json!({ "plan": "world", "currency": currency })).await;
        let invoice = last_invoice(&acme).await.json;

        below(&shop, &invoice, "xml").await.fails(409, "no_e_invoice").says(why);
        below(&shop, &invoice, "filing").await.has(json!({ "e_invoice": false })).says(why);

        let pdf = below(&shop, &invoice, "pdf").await.is(200);
        assert!(pdf.text().contains("<pdfaid:part>3") && !pdf.text().contains("factur-x.xml"), "{name}");
        keep_sample(&format!("plain-{name}.pdf"), &pdf.bytes);
    }
}

async fn a_clearance_number_is_recorded_for_each_document_by_the_merchant_alone(rig: &Rig) {
    let shop = german_shop(rig, ADDED).await;
    let acme = subscribed(&shop, german_business(), json!({ "plan": "basic" })).await;
    let invoice = last_invoice(&acme).await;
    let note = credit_note(&shop, &invoice, json!({ "amount": "1.00" })).await;
    let of_invoice = format!("invoices/{}/filing", invoice.str("id"));
    let of_note = format!("credit-notes/{}/filing", note.str("id"));

    shop.patch(&of_invoice, json!({ "clearance_number": "KS-41" })).await.has(json!({ "clearance_number": "KS-41" }));
    shop.patch(&of_note, json!({ "clearance_number": "KS-42" })).await.is(200);
    shop.patch(&of_note, json!({})).await.has(json!({ "clearance_number": "KS-42" }));
    assert_holds(&printed(&shop, &invoice.json).await, &["Clearance no. KS-41"]);
    below(&shop, &note.json, "xml").await.says("Clearance no.: KS-42");

    shop.patch(&of_invoice, json!({ "clearance_number": null })).await.has(json!({ "clearance_number": null }));
    assert_eq!(count(&acme, "events?type=invoice.filed").await, 3);

    let token = acme.token(Value::Null).await;
    shop.deployment.request("GET", &of_invoice).bearer(&token).await.is(403);
    shop.deployment.request("GET", &of_invoice.replace("filing", "xml")).bearer(&token).await.is(200);
    german_shop(rig, ADDED).await.patch(&of_note, json!({ "clearance_number": "x" })).await.is(404);
}
