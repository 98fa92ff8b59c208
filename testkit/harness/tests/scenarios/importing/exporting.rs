//! An export is one instant, and imports again to the same subscriptions.

use prorata_domain::import::{FindingKind, ImportRequest};
use prorata_tables::{Format, Table};
use prorata_testkit::{Rig, json, scenarios};

use super::{CATALOG, Desk, layouts};

const TABLES: [Table; 3] = [Table::Customers, Table::Subscriptions, Table::Seats];

scenarios!(an_export_imports_to_the_same_subscriptions_and_the_same_bills, a_snapshot_shows_nothing_that_came_after_it);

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
