//! An export is one instant, and imports again to the same subscriptions.

use std::collections::BTreeMap;

use prorata_domain::import::{FindingKind, ImportRequest};
use prorata_tables::{Format, Table};
use prorata_testkit::{Rig, json, scenarios};

use super::{CATALOG, Desk, layouts};

const TABLES: [Table; 3] = [Table::Customers, Table::Subscriptions, Table::Seats];

scenarios![
    an_export_imports_to_the_same_subscriptions_and_the_same_bills,
    what_was_agreed_comes_along_whatever_the_catalog_has_since_become,
    a_snapshot_shows_nothing_that_came_after_it,
];

/// Every state that the layouts bring, and those that only come about here.
async fn varied(rig: &Rig) -> Desk<'_> {
    let desk = Desk::open(rig).await;
    let shop = &desk.shop;
    desk.run(&layouts::ALL, "", ImportRequest::default()).await.written();
    desk.import("customer,plan,period_end\nkestrel,relay,2027-04-20\n").await.written();

    shop.customer(
        "abroad",
        json!({ "timezone": "Asia/Kathmandu", "payment_terms_days": 30, "metadata": { "tier": 1 } }),
    )
    .await;
    let abroad = shop
        .subscribed("abroad", json!({ "plan": "crew", "seats": 5, "items": { "vault": 2 }, "coupon": "THIRD" }))
        .await;
    abroad.allocate(1..=3).await.is(200);
    abroad.change(json!({ "seats": 3 })).await.is(201);

    let pausing = shop.subscribed("pausing", json!({ "plan": "solo", "custom_price": { "base": "11.11" } })).await;
    shop.post(&pausing.path("/pause"), json!({ "timing": "end_of_period", "resumes_at": "2027-06-10T00:00:00Z" }))
        .await
        .is(200);

    let resting = shop.subscribed("resting", json!({ "plan": "crew", "interval": "month", "seats": 4 })).await;
    resting.change(json!({ "seats": 2 })).await.is(201);
    shop.post(&resting.path("/pause"), json!({ "resumes_at": "2027-06-01T00:00:00Z" })).await.is(200);

    shop.customer("later", json!({})).await;
    let mut later = json!({ "customer": "later", "plan": "solo", "coupon": "THIRD", "collection": "invoice" });
    later["starts_at"] = json!("2027-05-05T00:00:00Z");
    shop.post("subscriptions", later).await.is(201);

    // Everybody on `crew` is now on an earlier price than the catalog's.
    raise_price(&desk).await;
    desk
}

async fn raise_price(desk: &Desk<'_>) {
    let request = desk.shop.request("PUT", "catalog").header("content-type", "application/toml");

    request.body(CATALOG.replace("\"8.50\"", "\"9.50\"")).await.is(200);
}

/// What is invoiced after the day of the export.
async fn bills(desk: &Desk<'_>) -> Vec<String> {
    desk.shop.advance_to("2027-07-20").await;
    let invoices = desk.shop.all("invoices").await;

    let later = invoices.iter().filter(|it| it["issued_at"].as_str() > Some("2027-04-17"));
    let mut bills: Vec<_> =
        later.map(|it| format!("{} {} {}", it["customer"], it["period_end"], it["total"])).collect();
    bills.sort();
    bills
}

async fn an_export_imports_to_the_same_subscriptions_and_the_same_bills(rig: &Rig) {
    rig.stripe.adopt_unknown_cards();
    let first = varied(rig).await;
    let mut copies = Vec::new();

    for format in [Format::Csv, Format::JsonLines] {
        let mut files = Vec::new();
        for table in TABLES {
            files.push(first.export(table, format).await);
        }

        let back = first.run(&files, "", ImportRequest::default()).await.written();
        assert_eq!((back.named(FindingKind::Differs), back.summary.completed), (vec![], 0));

        let copy = Desk::open(rig).await;
        raise_price(&copy).await;
        copy.run(&files, "", ImportRequest::default()).await.written();

        for table in TABLES {
            assert_eq!(copy.rows(table).await, first.rows(table).await);
        }
        copies.push(copy);
    }

    let expected = bills(&first).await;
    assert!(expected.len() > 15, "{expected:?}");
    assert_eq!(bills(&copies[0]).await, expected);
}

const AS_AGREED: &str = r#"
coupons = [{ code = "FIFTH", percent_off = 20 }, { code = "GONE", percent_off = 10 }, { code = "HALF", percent_off = 50, periods = 2 }]
plans = [
  { key = "old", rank = 1, prices = [{ currency = "USD", interval = "month", base = 10 }] },
  { key = "big", rank = 2, prices = [{ currency = "USD", interval = "month", base = 50 }, { currency = "USD", interval = "year", base = 500 }] },
]"#;

const SINCE_EDITED: &str = r#"
coupons = [{ code = "FIFTH", percent_off = 5 }, { code = "HALF", percent_off = 50, periods = 1 }]
plans = [
  { key = "old", rank = 1, archived = true, prices = [{ currency = "USD", interval = "month", base = 12 }] },
  { key = "big", rank = 2, prices = [{ currency = "USD", interval = "month", base = 50 }, { currency = "USD", interval = "year", base = 600 }] },
]"#;

async fn what_was_agreed_comes_along_whatever_the_catalog_has_since_become(rig: &Rig) {
    let first = Desk::selling(rig, AS_AGREED).await;
    let big = async |customer: &str, coupon: Option<&str>| {
        first.shop.subscribed(customer, json!({ "plan": "big", "interval": "month", "coupon": coupon })).await
    };

    big("edited", Some("FIFTH")).await;
    big("removed", Some("GONE")).await;
    big("raised", None).await.change(json!({ "interval": "year", "timing": "end_of_period" })).await.is(201);
    big("archived", None).await.change(json!({ "plan": "old" })).await.is(201);
    big("shortened", None).await.change(json!({ "coupon": "HALF", "timing": "end_of_period" })).await.is(201);

    first.shop.customer("later", json!({})).await;
    let later = json!({ "customer": "later", "plan": "old", "coupon": "GONE", "starts_at": "2027-05-05T00:00:00Z" });
    first.shop.post("subscriptions", later).await.is(201);
    first.shop.request("PUT", "catalog").header("content-type", "application/toml").body(SINCE_EDITED).await.is(200);

    let copy = Desk::selling(rig, SINCE_EDITED).await;
    copy.import(&first.export(Table::Subscriptions, Format::Csv).await).await.written();
    assert_eq!(copy.rows(Table::Subscriptions).await, first.rows(Table::Subscriptions).await);

    copy.shop.advance_to("2027-05-17").await;
    let invoices = copy.shop.all("invoices").await;
    let totals: BTreeMap<_, _> = invoices.iter().map(|it| (it["customer"].as_str().unwrap(), &it["total"])).collect();

    assert_eq!(
        json!(totals),
        json!({ "edited": "40.00", "removed": "45.00", "raised": "500.00", "archived": "10.00", "shortened": "25.00", "later": "9.00" })
    );
    assert!(copy.standing().await.iter().any(|line| line.starts_with("shortened") && line.ends_with(" 25.00")));
}

async fn a_snapshot_shows_nothing_that_came_after_it(rig: &Rig) {
    let desk = Desk::open(rig).await;
    let acme = desk.shop.subscribed("acme", json!({ "plan": "crew", "seats": 2 })).await;
    let mut before = Vec::new();
    let tables = [Table::Customers, Table::Subscriptions, Table::Invoices, Table::Ledger, Table::Seats];
    for table in tables {
        before.push(desk.export(table, Format::Csv).await);
    }

    let snapshot = rig.server.services().history.snapshot(&desk.caller).await.unwrap();
    acme.change(json!({ "seats": 3, "collection": "external" })).await.is(201);
    acme.allocate(1..=1).await.is(200);
    desk.shop.patch("customers/acme", json!({ "name": "Renamed" })).await.is(200);

    for (table, before) in tables.into_iter().zip(before) {
        let mut out = Vec::new();
        prorata_tables::export_from(&snapshot, &desk.caller, table, Format::Csv, &mut out).await.unwrap();

        assert_eq!(String::from_utf8(out).unwrap(), before);
        assert_ne!(desk.export(table, Format::Csv).await, before);
    }
}
