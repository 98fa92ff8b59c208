//! A line for use is a charge like any other.

use prorata_testkit::{Rig, catalogs, eventually, json, scenarios};

use super::{RENEWAL, billed, call, event, metered, newest_invoice, report};
use crate::tax::german_seller;
use crate::{MID, START};

scenarios![
    use_takes_the_coupon_and_the_tax_and_can_be_refunded,
    the_final_invoice_bills_the_use_and_what_is_late_follows,
    a_dry_runs_token_holds_while_use_goes_on,
    a_subscriber_is_told_when_only_the_price_of_use_rises,
];

async fn use_takes_the_coupon_and_the_tax_and_can_be_refunded(rig: &Rig) {
    let more = "coupons = [{ code = 'FIFTH', percent_off = 20 }]\ntax_rates = [{ country = 'DE', name = 'VAT', percent = 19 }]";
    let shop = rig.sandbox(START, &format!("{more}\n{}", catalogs::USAGE)).await;
    shop.patch("merchant", json!({ "seller": german_seller() })).await.is(200);
    shop.customer("acme", json!({ "name": "Acme", "address": "Markt 2", "country": "DE" })).await;
    let acme = shop.bought("acme", json!({ "plan": "basic", "coupon": "FIFTH" })).await;

    call(&shop, 2000).await;
    shop.advance_to(RENEWAL).await;

    // $10.00 for the plan and $20.00 for the calls, less a fifth, and 19% on that.
    assert_eq!(billed(&acme, "calls").await, ["16.00"]);
    assert_eq!(rig.charges(&shop), [952, 2856]);

    let invoice = format!("invoices/{}", newest_invoice(&acme).await["id"].as_str().unwrap());
    shop.get(&format!("{invoice}/pdf")).await.is(200);
    shop.get(&format!("{invoice}/xml")).await.is(200).says("API calls");

    let payment = acme.list("payments").await.str("data.0.id");
    shop.post(&format!("payments/{payment}/refunds"), json!({})).await.is(201).has(json!({ "amount": "28.56" }));

    // Use that has been refunded is not billed again.
    shop.advance_to("2027-06-01").await;
    assert_eq!(rig.charges(&shop), [952, 2856, -2856, 952]);
}

async fn the_final_invoice_bills_the_use_and_what_is_late_follows(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    call(&shop, 1500).await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "end_of_period" })).await.is(200);

    shop.advance_to("2027-05-03").await;
    assert_eq!(rig.charges(&shop), [1000, 1000]);

    report(&shop, [event("calls", 100, Some("2027-04-30T00:00:00Z")), event("calls", 9000, None)]).await;
    shop.advance_to("2027-07-01").await;
    assert_eq!(rig.charges(&shop), [1000, 1000, 200]);
}

async fn a_dry_runs_token_holds_while_use_goes_on(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    shop.advance_to(MID).await;
    call(&shop, 1500).await;

    let dry = shop.post(&acme.path("/cancel?dry_run=true"), json!({ "timing": "immediately" })).await.is(200);
    call(&shop, 100).await;
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately", "quote": dry["token"] })).await.is(200);
    assert_eq!(billed(&acme, "calls").await, ["10.00"]);

    shop.advance_to(RENEWAL).await;
    assert_eq!(rig.charges(&shop), [1000, 1000, 200]);
}

async fn a_subscriber_is_told_when_only_the_price_of_use_rises(rig: &Rig) {
    let (shop, acme) = metered(rig, "basic").await;
    shop.request("PUT", "catalog").body(catalogs::USAGE.replace("0.02", "0.03")).await.is(200);
    shop.post("price-migrations", json!({ "plan": "basic", "notice_days": 30 })).await.is(201);

    let words = "API calls: 1,000 a month included, then $0.03 each (now 1,000 a month included, then $0.02 each).";
    eventually("the email arrives", async || rig.inbox().iter().any(|mail| mail.body.contains(words))).await;
    acme.state().await.has(json!({ "price_change": { "changes_use": true, "effective_at": "2027-05-01T00:00:00Z" } }));

    // The renewal that brings the new price bills April's use at the old.
    for (renewal, amount) in [(RENEWAL, "10.00"), ("2027-06-01", "15.00")] {
        call(&shop, 1500).await;
        shop.advance_to(renewal).await;

        assert_eq!(billed(&acme, "calls").await, [amount]);
    }
}
