//! The XML of each kind of document. CI also gives what is made here to veraPDF and to the standard's own rules.

use prorata_testkit::Engine;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::MID;

/// The text of every element of this name, in order.
fn all(xml: &str, element: &str) -> Vec<String> {
    let opened = xml.split('<').filter_map(|tag| tag.strip_prefix(&format!("ram:{element}")));

    opened.filter(|rest| rest.starts_with(['>', ' '])).map(|rest| rest.split_once('>').unwrap().1.to_owned()).collect()
}

/// A document's XML, once its PDF is seen to hold one too.
async fn sample(shop: &Shop, name: &str, document: &Reply) -> String {
    let xml = below(shop, &document.json, "xml").await.is(200);
    let pdf = below(shop, &document.json, "pdf").await.is(200);
    assert_eq!(xml.header("content-type"), "application/xml");
    assert!(pdf.text().contains("factur-x.xml"));

    keep_sample(&format!("{name}.xml"), &xml.bytes);
    keep_sample(&format!("{name}.pdf"), &pdf.bytes);
    xml.text().into_owned()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invoice_a_proration_and_a_credit_note_say_what_their_pages_do() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = shop_of(&rig, german_seller(), &catalog(ADDED, RISE)).await;
    let acme = subscribed(&shop, german_business(), json!({ "plan": "basic" })).await;
    let first = last_invoice(&acme).await;

    // A logo with transparency must not cost these samples their PDF/A.
    crate::console::dress(&shop).await;

    let xml = sample(&shop, "invoice", &first).await;
    assert_holds(
        &xml,
        &["urn:cen.eu:en16931:2017", "<ram:TypeCode>380<", "INV-EUR-2027-000001", "DE136695976", "München"],
    );
    assert_eq!([all(&xml, "GrandTotalAmount"), all(&xml, "DuePayableAmount")], [["34.51"], ["0.00"]]);

    shop.advance_to(MID).await;
    let proration = changed(&acme, json!({ "plan": "pro" })).await;
    let xml = sample(&shop, "proration", &proration).await;
    assert_eq!(all(&xml, "BilledQuantity"), ["-1", "1"]);
    assert_eq!(all(&xml, "ChargeAmount"), ["14.5", "24.5"]);
    assert_eq!(all(&xml, "CalculatedAmount"), ["-2.76", "5.15"]);
    assert_holds(
        &printed(&shop, &proration.json).await,
        &["-1 €14.50 19% -€14.50", "1 €24.50 21% €24.50", "Total €12.39"],
    );

    // The proration has left 14.50 and 2.75 of that invoice, and a credit is split as those are.
    let note = credit_note(&shop, &first, json!({ "amount": "10.00", "reason": "An outage" })).await;
    let xml = sample(&shop, "credit-note", &note).await;
    assert_holds(&xml, &["<ram:TypeCode>381<", "<ram:IssuerAssignedID>INV-EUR-2027-000001<", "Reason: An outage"]);
    assert_eq!([all(&xml, "BasisAmount"), all(&xml, "GrandTotalAmount")], [["8.41"], ["10.00"]]);

    let downgrade = changed(&acme, json!({ "plan": "lite", "timing": "immediately" })).await;
    assert_eq!(all(&sample(&shop, "negative", &downgrade).await, "GrandTotalAmount"), ["-23.60"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sale_without_tax_has_its_category_its_reason_and_only_the_ids_that_it_may() {
    let rig = Rig::start(Engine::Sqlite).await;
    let exempt = json!({ "name": "Acme", "country": "DE", "tax_exempt": true, "tax_exempt_reason": "§ 4 Nr. 7 UStG" });
    let cases = [
        ("reverse-charge", german_seller(), french_business(), "AE", vec!["VATEX-EU-AE", "Reverse charge", FRENCH_ID]),
        ("reverse-charge-from-abroad", seller_in("US"), french_business(), "AE", vec![r#"schemeID="FC">301234567"#]),
        ("exempt", german_seller(), exempt, "E", vec!["§ 4 Nr. 7 UStG"]),
        ("out-of-scope", german_seller(), buyer_in("US"), "O", vec!["VATEX-EU-O", "Not subject to VAT"]),
        ("export-from-nepal", seller_in("NP"), buyer_in("US"), "Z", vec!["Total in words"]),
    ];

    for (name, seller, buyer, category, expected) in cases {
        let shop = shop_of(&rig, seller, &catalog(ADDED, "")).await;
        let acme = subscribed(&shop, buyer, json!({ "plan": "basic" })).await;

        let xml = sample(&shop, name, &last_invoice(&acme).await).await;

        assert_eq!(all(&xml, "CategoryCode"), [category; 2]);
        assert_holds(&xml, &expected);
        assert!(category != "O" || !xml.contains(r#"schemeID="VA""#));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_discount_is_an_allowance_and_what_is_brought_forward_comes_off_the_prepaid_amount() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = german_shop(&rig, INCLUDED).await;
    shop.customer("acme", german_business()).await;
    let acme = shop.bought("acme", json!({ "plan": "basic", "coupon": "FIFTH" })).await;

    // The balance leaves less of May's renewal than a card can be charged, so that is carried to June's.
    let goodwill = json!({ "currency": "EUR", "amount": "23.00", "reason": "Goodwill" });
    shop.post("customers/acme/balance", goodwill).await.is(200);
    shop.advance_to("2027-05-02").await;
    crate::turn_card(&rig, &acme, crate::DECLINING).await;
    shop.advance_to("2027-06-01").await;
    let invoice = last_invoice(&acme).await.has(json!({ "total": "23.40", "amount_due": "23.40" }));

    let xml = sample(&shop, "brought-forward", &invoice).await;

    let sums = ["AllowanceTotalAmount", "GrandTotalAmount", "TotalPrepaidAmount", "DuePayableAmount"];
    assert_eq!(sums.map(|sum| all(&xml, sum).concat()), ["4.87", "23.20", "-0.20", "23.40"]);
    assert_holds(&printed(&shop, &invoice.json).await, &["Without it, the total is €23.20."]);
}

#[tokio::test(flavor = "multi_thread")]
async fn two_hundred_lines_and_any_typed_text_reach_both_the_page_and_the_xml() {
    const TYPED: &str = "<b>&amp;]]> \"R&D\" \u{fffe}\u{feff}\u{e000}\u{202e}";
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = german_shop(&rig, INCLUDED).await;
    subscribed(&shop, german_business(), json!({ "plan": "basic" })).await;

    let lines = (1..=200).map(|number| sold(&format!("Training session {number}"), number % 7 + 1, "9.99")).collect();
    let long = one_off(&shop, "EUR", lines).await.has(json!({ "total": "7972.02" }));
    assert_eq!(all(&sample(&shop, "two-hundred-lines", &long).await, "LineID").len(), 200);
    assert_holds(&printed(&shop, &long.json).await, &["200 Training session 200", "Total €7,972.02"]);

    shop.patch("merchant", json!({ "seller": { "name": TYPED, "registration_number": TYPED } })).await.is(200);
    shop.patch("customers/acme", json!({ "name": TYPED, "address": TYPED, "city": TYPED })).await.is(200);
    let typed = one_off(&shop, "EUR", vec![sold(TYPED, 3, "1.00"), sold(&"W".repeat(255), 1, "99999999.99")]).await;
    let xml = sample(&shop, "typed-text", &typed).await;
    assert!(xml.contains("&lt;b&gt;&amp;amp;]]&gt;") && !xml.contains("<b>"));
}

/// One step of a history in which a customer moves, changes their id, and is billed and credited in every way.
async fn take_step(acme: &Customer, day: &mut jiff::civil::Date, random: &mut StdRng) {
    let shop = &acme.shop;
    let collection = *["external", "invoice", "next_invoice"].choose(random).unwrap();
    let plan = *["lite", "basic", "pro", "team"].choose(random).unwrap();
    let invoice = acme.list("invoices").await["data"].as_array().unwrap().choose(random).unwrap()["id"].clone();
    let invoice = format!("invoices/{}", invoice.as_str().unwrap());
    let places = [("DE", None), ("FR", None), ("FR", Some(FRENCH_ID)), ("JP", None)];
    let (country, tax_id) = *places.choose(random).unwrap();

    let request = match random.random_range(0..8) {
        0 | 1 => acme.change(json!({ "plan": plan, "timing": "immediately", "collection": collection })),
        2 => acme
            .change(json!({ "seats": random.random_range(1..30), "timing": "immediately", "collection": collection })),
        3 => shop.patch(
            "customers/acme",
            json!({ "country": country, "tax_id": tax_id, "tax_exempt": random.random_ratio(1, 6) }),
        ),
        4 => shop.post(
            &format!("{invoice}/credit-notes"),
            json!({ "amount": format!("{}.07", random.random_range(0..20)) }),
        ),
        5 => shop.post(&format!("{invoice}/{}", ["void", "payments"].choose(random).unwrap()), json!({})),
        _ => {
            *day = day.checked_add(jiff::Span::new().days(random.random_range(1..9))).unwrap();
            shop.post("clock", json!({ "now": format!("{day}T00:00:00Z") }))
        }
    };

    let reply = request.await;
    assert!(reply.status < 500, "{reply}");
}

#[tokio::test(flavor = "multi_thread")]
async fn every_document_of_a_random_history_is_an_e_invoice_with_the_documents_own_figures() {
    let rig = Rig::start(Engine::Sqlite).await;
    let mut written = 0;

    for seed in 0..12 {
        let mut random = StdRng::seed_from_u64(seed);
        let shop = shop_of(&rig, german_seller(), &catalog([ADDED, INCLUDED][seed as usize % 2], RISE)).await;
        let terms =
            json!({ "plan": "team", "seats": 7, "currency": "EUR", "coupon": (seed % 3 == 0).then_some("FIFTH") });
        let acme = subscribed(&shop, german_business(), terms).await;

        let mut day = jiff::civil::date(2027, 4, 1);
        for _ in 0..40 {
            take_step(&acme, &mut day, &mut random).await;
        }

        for document in [shop.all("invoices").await, shop.all("credit-notes").await].concat() {
            let xml = below(&shop, &document, "xml").await.is(200);
            let due = if document["amount_due"].is_null() { &document["total"] } else { &document["amount_due"] };

            assert_eq!(all(&xml.text(), "TaxTotalAmount"), [document["tax"].as_str().unwrap()], "{xml}");
            assert_eq!(all(&xml.text(), "DuePayableAmount"), [due.as_str().unwrap()], "{xml}");
            keep_sample(&format!("history-{seed}-{}.xml", document["number"].as_str().unwrap()), &xml.bytes);
            written += 1;
        }
    }

    assert!(written > 80, "only {written} documents were issued");
    rig.assert_books_balance().await;
}
