//! Exporting and erasing a customer's data.

use prorata_testkit::{Customer, Rig, Shop, catalogs, eventually, json, scenarios};

use super::page_of;
use crate::visitor::Visitor;
use crate::{MID, START, cancel_with_credit};

scenarios![
    an_export_holds_all_of_one_customer_and_nothing_of_another,
    erasing_leaves_their_details_on_invoices_and_nowhere_else,
    erasing_waits_until_nothing_is_running_or_owed,
];

/// Everything that is personal about them has this in it.
const MARK: &str = "zebra";

async fn with_a_past(rig: &Rig) -> (Shop, Customer) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    shop.customer("acme", json!({ "name": "zebra Ltd", "email": "pay@zebra.example", "address": "1 zebra Road" }))
        .await;

    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10, "metadata": { "contact": "zebra" } })).await;
    shop.post(&acme.path("/seats"), json!({ "user": "zebra-1", "email": "one@zebra.example" })).await.is(200);
    shop.advance_to(MID).await;

    (shop, acme)
}

async fn an_export_holds_all_of_one_customer_and_nothing_of_another(rig: &Rig) {
    let (shop, _) = with_a_past(rig).await;
    shop.subscribed("giraffe", json!({ "plan": "team" })).await;

    let export = shop.get("customers/acme/export").await.says("one@zebra.example").has(json!({
        "customer": { "details": { "name": "zebra Ltd" }, "payment_methods": [{ "card": { "last4": "4242" } }] },
        "subscriptions": [{ "plan": "team", "capacity": 10 }],
        "invoices": [{ "bill": { "total": { "amount": "70.00", "currency": "USD" } } }],
        "payments": [{ "status": "succeeded" }],
    }));

    assert!(!export.text().contains("giraffe") && !export.text().contains("sk_test"));
    shop.get("activity?action=customer.exported").await.has(json!({ "data": [{ "customer": "acme" }] }));
}

async fn erasing_leaves_their_details_on_invoices_and_nowhere_else(rig: &Rig) {
    let (shop, acme) = with_a_past(rig).await;
    let portal = Visitor::portal(&acme, json!(null)).await;
    let leaving = json!({ "timing": "immediately", "credit_unused": true, "reason": "zebra is closing" });
    shop.post(&acme.path("/cancel"), leaving).await.is(200);

    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));
    shop.post(&refunds, json!({ "amount": "30", "reason": "To zebra's bank" })).await.is(201);
    let rest = json!({ "currency": "USD", "amount": "-5", "reason": "zebra waives it" });
    shop.post("customers/acme/balance", rest).await.is(200);
    eventually("they have been emailed", async || !rig.inbox().is_empty()).await;

    let kept = async || (acme.list("invoices").await.says(MARK).json, shop.get("reports/revenue").await.json);
    let before = kept().await;

    shop.post("customers/acme/erase", json!({})).await.is(200);
    assert_eq!(kept().await, before);

    for table in
        ["customers", "subscriptions", "seats", "changes", "charges", "payments", "events", "deliveries", "activity"]
    {
        let holding = format!("DELETE FROM {table} WHERE doc LIKE '%{MARK}%'");

        assert_eq!(rig.database.execute(&holding).await, Ok(0), "{table}");
    }

    let console = Visitor::console(&shop).await;
    assert!(console.read(&format!("/console/search?text={MARK}")).await.contains("Nothing matches that."));
    assert!(console.read(&page_of(&shop, "acme").await).await.contains("was erased on 16 Apr 2027"));

    portal.request("GET", "/portal").await.is(401);
    shop.get("customers/acme/payment-methods").await.has(json!({ "data": [] }));
    acme.list("events?type=customer.erased").await.has(json!({ "data": [{}] }));
}

async fn erasing_waits_until_nothing_is_running_or_owed(rig: &Rig) {
    let (shop, acme) = with_a_past(rig).await;
    let erase = || shop.post("customers/acme/erase", json!({}));

    erase().await.is(409).says("cancel it first");

    cancel_with_credit(&acme).await;
    erase().await.is(409).says("they have a balance");
    shop.get("customers/acme").await.has(json!({ "name": "zebra Ltd" }));

    shop.post(&format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id")), json!({ "amount": "35" }))
        .await
        .is(201);
    erase().await.is(200);
}
