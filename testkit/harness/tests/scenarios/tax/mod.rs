//! Tax, VAT ids, and the documents that show them.

mod documents;
mod e_invoices;
mod fonts;
mod rates;
mod vat_ids;
mod worked;

use prorata_testkit::{Customer, Reply, Rig, Shop, json};
use serde_json::Value;

use crate::START;

pub(crate) const FRENCH_ID: &str = "FR40303265045";

pub(crate) const ADDED: &str = "tax_treatment = 'by_seller'";
pub(crate) const INCLUDED: &str = "tax_treatment = 'by_seller', prices_include_tax = true";

/// An invented rise of Germany's rate.
const RISE: &str = "{ country = 'DE', name = 'VAT', percent = 21, from = 2027-04-10 }";

pub(crate) fn catalog(billing: &str, more_rates: &str) -> String {
    format!(
        r#"
billing = {{ {billing} }}
plans = [
  {{ key = "lite", name = "Lite", rank = 1, prices = [{{ currency = "EUR", interval = "month", base = "9.99" }}] }},
  {{ key = "basic", name = "Basic", rank = 2, prices = [{{ currency = "EUR", interval = "month", base = 29 }}] }},
  {{ key = "pro", name = "Pro", rank = 3, prices = [
    {{ currency = "EUR", interval = "month", base = 49 }}, {{ currency = "EUR", interval = "year", base = 490 }},
  ] }},
  {{ key = "team", name = "Team", rank = 4, prices = [
    {{ currency = "EUR", interval = "month", per_seat = 7 }}, {{ currency = "NPR", interval = "month", per_seat = 900 }},
  ] }},
  {{ key = "world", name = "World", family = "world", credit_pools = [{{ key = "credits", per_period = 100 }}], prices = [
    {{ currency = "CAD", interval = "month", base = "10.50" }}, {{ currency = "INR", interval = "month", base = 999 }},
    {{ currency = "USD", interval = "month", base = 49 }}, {{ currency = "KWD", interval = "month", base = "3.125" }},
    {{ currency = "JPY", interval = "month", base = 1980 }},
  ] }},
]
coupons = [{{ code = "FIFTH", percent_off = 20 }}]
credit_packs = [{{ key = "more", name = "100 credits", pool = "credits", credits = 100, currency = "USD", amount = 10 }}]
tax_rates = [
  {{ country = "DE", name = "VAT", percent = 19 }},
  {{ country = "FR", name = "VAT", percent = 20 }},
  {{ country = "NP", name = "VAT", percent = 13 }},
  {{ country = "JP", name = "JCT", percent = 10 }},
  {{ country = "IN", name = "CGST", percent = 9 }},
  {{ country = "IN", name = "SGST", percent = 9 }},
  {{ country = "CA", name = "GST", percent = 5 }},
  {{ country = "CA", region = "ON", name = "HST", percent = 13 }},
  {{ country = "CA", region = "BC", name = "GST", percent = 5 }},
  {{ country = "CA", region = "BC", name = "PST", percent = 7 }},
  {more_rates}
]"#
    )
}

pub(crate) fn german_seller() -> Value {
    json!({
        "name": "Beispiel Software GmbH", "address": "Musterstraße 12", "postal_code": "10115", "city": "Berlin",
        "country": "DE", "tax_id": "DE136695976", "email": "billing@beispiel.example",
    })
}

fn seller_in(country: &str) -> Value {
    json!({ "name": "Example Software", "address": "1 Main Road", "country": country, "tax_id": "301234567" })
}

fn buyer_in(country: &str) -> Value {
    json!({ "name": "Acme", "address": "2 Market Square", "country": country })
}

fn german_business() -> Value {
    json!({
        "name": "Acme GmbH", "address": "Marktplatz 2", "postal_code": "80331", "city": "München", "country": "DE",
        "tax_id": "DE123456788",
    })
}

pub(crate) fn french_business() -> Value {
    json!({
        "name": "Acme SARL", "address": "2 place du Marché", "postal_code": "69002", "city": "Lyon", "country": "FR",
        "tax_id": FRENCH_ID,
    })
}

fn in_british_columbia() -> Value {
    json!({ "name": "Acme Ltd", "address": "2 Market Square", "city": "Victoria", "region": "BC", "country": "CA" })
}

pub(crate) async fn shop_of(rig: &Rig, seller: Value, catalog: &str) -> Shop {
    let shop = rig.sandbox(START, catalog).await;
    shop.patch("merchant", json!({ "seller": seller })).await.is(200);

    shop
}

pub(crate) async fn german_shop(rig: &Rig, billing: &str) -> Shop {
    shop_of(rig, german_seller(), &catalog(billing, "")).await
}

/// `acme`, whose April is paid outside.
async fn subscribed(shop: &Shop, buyer: Value, terms: Value) -> Customer {
    shop.customer("acme", buyer).await;

    shop.subscribed("acme", terms).await
}

async fn last_invoice(customer: &Customer) -> Reply {
    let id = customer.list("invoices").await.str("data.0.id");

    customer.shop.get(&format!("invoices/{id}")).await.is(200)
}

/// The invoice for a change that is paid outside.
async fn changed(customer: &Customer, mut target: Value) -> Reply {
    target["collection"] = "external".into();
    customer.change(target).await.is(201);

    last_invoice(customer).await
}

async fn credit_note(shop: &Shop, invoice: &Reply, request: Value) -> Reply {
    shop.post(&format!("invoices/{}/credit-notes", invoice.str("id")), request).await.is(201)
}

async fn one_off(shop: &Shop, currency: &str, lines: Vec<Value>) -> Reply {
    let request = json!({ "customer": "acme", "currency": currency, "lines": lines, "collection": "invoice" });

    shop.post("invoices", request).await.is(201)
}

fn sold(description: &str, quantity: u32, unit_amount: &str) -> Value {
    json!({ "description": description, "quantity": quantity, "unit_amount": unit_amount })
}

async fn apply(shop: &Shop, catalog: &str) -> Reply {
    shop.request("PUT", "catalog").header("content-type", "application/toml").body(catalog).await.is(200)
}

fn sums(net: &str, tax: &str, total: &str) -> Value {
    json!({ "subtotal": net, "tax": tax, "total": total })
}

/// The `pdf`, `xml` or `filing` of an invoice or a credit note.
async fn below(shop: &Shop, document: &Value, what: &str) -> Reply {
    let list = if document["invoice"].is_string() { "credit-notes" } else { "invoices" };

    shop.get(&format!("{list}/{}/{what}", document["id"].as_str().unwrap())).await
}

/// The text of a document's PDF, with single spaces.
async fn printed(shop: &Shop, document: &Value) -> String {
    let text = pdf_extract::extract_text_from_mem(&below(shop, document, "pdf").await.is(200).bytes).unwrap();

    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_holds(text: &str, expected: &[&str]) {
    for words in expected {
        assert!(text.contains(words), "`{words}` is not in {text}");
    }
}

/// Leaves a file for `.ci/e-invoices` to validate, where that is going to run.
fn keep_sample(name: &str, bytes: &[u8]) {
    if let Some(folder) = std::env::var_os("E_INVOICE_SAMPLES") {
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(std::path::Path::new(&folder).join(name), bytes).unwrap();
    }
}
