//! Payment terms, invoices by hand, write-offs, the balance, and invoice numbers.

use prorata_testkit::{Rig, eventually, json, scenarios};

use super::{CATALOG, act, ten_by_card, undo, workshop};
use crate::{MID, START};

scenarios![
    an_invoice_on_terms_is_paid_in_parts_and_falls_overdue_only_at_its_date,
    a_change_on_terms_applies_at_once_and_its_undo_leaves_what_was_owed_before,
    a_one_off_invoice_is_taxed_and_paid_on_its_page,
    a_one_off_invoice_needs_a_subscription_in_its_currency,
    a_write_off_keeps_what_was_paid_and_lets_the_subscription_recover,
    money_that_is_taken_off_the_balance_can_still_be_refunded,
    invoice_numbers_take_a_prefix_and_only_go_up,
];

async fn an_invoice_on_terms_is_paid_in_parts_and_falls_overdue_only_at_its_date(rig: &Rig) {
    let shop = rig.sandbox(START, CATALOG).await;
    shop.customer("acme", json!({ "payment_terms_days": 14, "email": "pay@acme.example" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;

    shop.advance_to("2027-05-14").await;
    let renewal =
        acme.list("invoices").await.has(json!({ "data": [{ "due_at": "2027-05-15T00:00:00Z" }, {}] })).str("data.0.id");
    shop.post(&format!("invoices/{renewal}/payments"), json!({ "amount": "30" })).await.is(201);
    acme.state().await.has(json!({ "status": "active", "overdue": null }));
    eventually("they are asked", async || {
        rig.inbox().iter().any(|mail| mail.body.contains("pay $70.00 before 15 May 2027"))
    })
    .await;

    shop.advance_to("2027-05-15").await;
    acme.state().await.has(json!({ "status": "past_due", "overdue": { "amount_due": "40.00" } }));
    for days in [-1, 366] {
        let refused = shop.patch("customers/acme", json!({ "payment_terms_days": days })).await;
        refused.is(422).has(json!({ "field": "payment_terms_days" })).says("365");
    }
}

async fn a_change_on_terms_applies_at_once_and_its_undo_leaves_what_was_owed_before(rig: &Rig) {
    let shop = rig.sandbox(START, CATALOG).await;
    shop.customer("acme", json!({ "payment_terms_days": 30 })).await;
    let (acme, started) = shop.subscribe("acme", json!({ "plan": "team", "seats": 10, "collection": "invoice" })).await;
    started.has(json!({ "status": "active" }));
    let owed = async || {
        let open = shop.all("invoices?status=open").await;
        open.iter().map(|invoice| invoice["amount_due"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };

    shop.advance_to(MID).await;
    let change =
        acme.change(json!({ "plan": "business", "collection": "invoice" })).await.has(json!({ "status": "applied" }));
    assert_eq!(owed().await, ["110.00", "35.00"]);
    shop.assert_books_balance().await;

    undo(&acme, &change, json!({})).await.is(200);
    assert_eq!((owed().await, acme.balance("USD").await), (vec!["35.00".to_owned(); 2], "0".to_owned()));
}

async fn a_one_off_invoice_is_taxed_and_paid_on_its_page(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    shop.patch("customers/acme", json!({ "country": "DE" })).await.is(200);
    let issue = || shop.post("invoices", workshop("acme")).header("Idempotency-Key", "k");

    let invoice = issue().await.is(201).has(json!({ "kind": "one_off", "tax": "57.00", "amount_due": "357.00" }));
    issue().await.has(json!({ "id": invoice["id"] }));
    shop.advance_to("2027-05-02").await;
    acme.state().await.has(json!({ "status": "active" }));

    shop.pay(&invoice.str("pay_url"), "stripe").await;
    assert_eq!(rig.charges(&shop), [7000, 8330, 35_700]);
}

async fn a_one_off_invoice_needs_a_subscription_in_its_currency(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    shop.customer("new", json!({})).await;
    let with = |customer, field: &str, value| {
        let mut asked = workshop(customer);
        asked[field] = value;
        shop.post("invoices", asked)
    };

    shop.post("invoices", workshop("new")).await.fails(409, "no_subscription_in_currency");
    with("acme", "currency", json!("EUR")).await.fails(409, "no_subscription_in_currency");
    with("acme", "subscription", json!("x")).await.is(422).says("send the record's own `id`");
    with("new", "subscription", json!(acme.subscription)).await.fails(404, "subscription_not_found");

    act(&acme, "cancel", json!({ "timing": "immediately" })).await.is(200);
    with("acme", "collection", json!("saved_card"))
        .await
        .has(json!({ "status": "paid", "subscription": acme.subscription }));
}

async fn a_write_off_keeps_what_was_paid_and_lets_the_subscription_recover(rig: &Rig) {
    let shop = rig.sandbox(START, CATALOG).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to("2027-05-03").await;
    let invoice = format!("invoices/{}", acme.list("invoices").await.str("data.0.id"));
    shop.post(&format!("{invoice}/payments"), json!({ "amount": "30" })).await.is(201);

    let written_off = shop.post(&format!("{invoice}/write-off"), json!({ "reason": "Insolvent" })).await;

    written_off.has(json!({ "amount_paid": "30.00", "written_off": "40.00", "amount_due": "0.00" }));
    acme.list("credit-notes").await.has(json!({ "data": [{ "total": "40.00", "reason": "Insolvent" }] }));
    acme.state().await.has(json!({ "status": "active" }));
    shop.post(&format!("{invoice}/write-off"), json!({})).await.fails(409, "invoice_closed");
}

async fn money_that_is_taken_off_the_balance_can_still_be_refunded(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    crate::cancel_with_credit(&acme).await;
    let adjust = |amount| {
        shop.post("customers/acme/balance", json!({ "currency": "USD", "amount": amount, "reason": "A mistake" }))
    };

    adjust("10").await.has(json!({ "balances": { "USD": "45.00" } }));
    adjust("-45.01").await.fails(422, "exceeds_remainder").says("only $45.00 is on the balance");
    adjust("-30").await.has(json!({ "balances": { "USD": "15.00" } }));
    shop.assert_books_balance().await;

    let payment = acme.list("payments").await.str("data.0.id");
    shop.post(&format!("payments/{payment}/refunds"), json!({})).await.has(json!({ "amount": "70.00" }));
    assert_eq!(acme.balance("USD").await, "0.00");
}

async fn invoice_numbers_take_a_prefix_and_only_go_up(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let set = |prefix, next| shop.patch("merchant", json!({ "invoice_prefix": prefix, "next_invoice_number": next }));

    set("a/b", 9000).await.is(422).has(json!({ "field": "invoice_prefix" }));
    set("ACME", 5000).await.has(json!({ "invoice_prefix": "ACME", "next_invoice_number": 5000 }));
    shop.advance_to("2027-05-01").await;
    set("OTHER", 5000).await.is(422).says("only goes up, and is 5001");

    let numbers = json!([{ "number": "ACME-USD-2027-005000" }, { "number": "INV-USD-2027-000001" }]);
    acme.list("invoices").await.has(json!({ "data": numbers }));
    shop.get("merchant").await.has(json!({ "invoice_prefix": "ACME" }));

    // Any other gap is still found.
    let renumber = |by| format!("UPDATE invoices SET sequence = sequence + {by} WHERE sequence > 1");
    rig.database.execute(&renumber(1)).await.unwrap();
    shop.get("audit").await.says("a number is missing before this invoice");
    rig.database.execute(&renumber(-1)).await.unwrap();
}
