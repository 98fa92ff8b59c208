//! A change of tax rate or of time zone, which must not reach back into what was sold before it.

use prorata_testkit::{Customer, Request, Rig, Shop, json, scenarios};
use serde_json::Value;

use super::{apply_catalog, balance, bought, flat, taken};
use crate::MID;

scenarios![
    only_the_added_seat_bears_the_new_tax,
    a_whole_refund_after_a_rise_in_tax_is_the_whole_payment,
    a_subscription_keeps_its_time_zone,
    a_document_keeps_its_dates,
];

async fn raise_tax_to_a_fifth(shop: &Shop, mut catalog: Value) {
    catalog["tax_rates"] = json!([{ "country": "GB", "name": "VAT", "percent": 20 }]);

    apply_catalog(shop, &catalog).await;
    shop.patch("customers/acme", json!({ "country": "GB" })).await.is(200);
}

fn in_zone(zone: &str) -> Value {
    json!({ "billing": { "timezone": zone }, "plans": [flat("low", 30), flat("high", 90)] })
}

async fn begun_at(rig: &Rig, when: &str) -> (Shop, Customer) {
    let shop = rig.sandbox(when, &in_zone("UTC").to_string()).await;
    let acme = shop.bought("acme", json!({ "plan": "low" })).await;

    (shop, acme)
}

async fn only_the_added_seat_bears_the_new_tax(rig: &Rig) {
    let catalog =
        json!({ "plans": [{ "key": "team", "prices": [{ "currency": "USD", "interval": "year", "per_seat": 70 }] }] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "team", "seats": 100 })).await;
    raise_tax_to_a_fifth(&shop, catalog).await;

    acme.change_by_card(json!({ "seats": 101 })).await.has(json!({ "due_now": "84.00" }));

    // The newest seat goes back with its tax, and the one before it with none.
    let removal = acme.change(json!({ "seats": 99, "timing": "immediately" })).await;
    removal.has(json!({ "lines": [{ "amount": "-70.00" }, { "amount": "-70.00" }], "to_balance": "154.00" }));
}

async fn a_whole_refund_after_a_rise_in_tax_is_the_whole_payment(rig: &Rig) {
    let catalog = json!({ "plans": [flat("low", 40), flat("high", 100)] });
    let (shop, acme) = bought(rig, &catalog, json!({ "plan": "high" })).await;
    shop.advance_to(MID).await;
    raise_tax_to_a_fifth(&shop, catalog).await;
    acme.change(json!({ "plan": "low", "timing": "immediately" })).await.has(json!({ "to_balance": "26.00" }));

    let payment = acme.list("payments").await.str("data.0.id");
    shop.post(&format!("payments/{payment}/refunds"), json!({})).await.has(json!({ "amount": "100.00" }));

    assert_eq!((taken(rig, &shop), balance(&acme, "USD").await.as_str()), (0, "0.00"));
    acme.list("credit-notes").await.has(json!({ "data": [{ "total": "24.00", "tax": "4.00" }, { "total": "50.00" }] }));
}

async fn a_subscription_keeps_its_time_zone(rig: &Rig) {
    let (shop, acme) = begun_at(rig, "2027-03-01T02:00:00Z").await;
    shop.advance_to("2027-03-16T12:00:00Z").await;

    apply_catalog(&shop, &in_zone("America/Los_Angeles")).await;

    acme.quote(json!({ "plan": "high" })).await.has(json!({ "due_now": "30.97" }));
    shop.advance_to("2027-04-02").await;
    acme.state().await.has(json!({ "period_end": "2027-05-01T02:00:00Z" }));
}

async fn a_document_keeps_its_dates(rig: &Rig) {
    let (shop, acme) = begun_at(rig, "2027-04-01T02:00:00Z").await;
    let invoice = acme.list("invoices").await;
    let notes = format!("invoices/{}/credit-notes", invoice.str("data.0.id"));
    shop.post(&notes, json!({ "amount": "1" })).await.is(201);

    apply_catalog(&shop, &in_zone("America/Los_Angeles")).await;

    let page = Request::new("GET", &invoice.str("data.0.pay_url")).await.says("1 Apr 2027");
    assert!(!page.text().contains("31 Mar 2027"), "{page}");

    let pdf = shop.get(&format!("credit-notes/{}/pdf", acme.list("credit-notes").await.str("data.0.id"))).await;
    let text = pdf_extract::extract_text_from_mem(&pdf.bytes).unwrap();
    assert!(text.contains("1 Apr 2027") && !text.contains("31 Mar 2027"), "{text}");
}
