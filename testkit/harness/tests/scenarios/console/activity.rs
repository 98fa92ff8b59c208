//! Who did what.

use prorata_testkit::{Rig, json, scenarios};

use super::{page_of, restricted};
use crate::visitor::{Visitor, assert_says};
use crate::{MID, card_holder};

scenarios![
    a_member_a_key_and_the_customer_are_each_named_in_the_log_and_the_timeline,
    what_is_refused_run_dry_or_replayed_is_not_logged,
    the_database_refuses_to_rewrite_the_log,
];

async fn a_member_a_key_and_the_customer_are_each_named_in_the_log_and_the_timeline(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    let (finance, page) = (Visitor::member(&shop, "finance").await, page_of(&shop, "acme").await);
    shop.advance_to(MID).await;

    let refund = format!("{page}/payments/{}/refund", acme.list("payments").await.str("data.0.id"));
    finance.post(&refund, &[("amount", "2.50")]).await.is(303);

    let app = restricted(&shop, &["subscriptions:write"]).await;
    app.post(&acme.path("/changes"), json!({ "plan": "fifty", "collection": "saved_card" })).await.is(201);

    let token = acme.token(json!(null)).await;
    shop.deployment.request("POST", &acme.path("/cancel")).bearer(&token).json(json!({})).await.is(200);

    let log = acme.list("activity?since=2027-04-16T00:00:00Z").await.has(json!({ "data": [
        { "action": "subscription.canceled", "actor": { "kind": "customer" }, "customer": "acme" },
        { "action": "change.made", "detail": "fifty, once it is paid", "actor": { "kind": "key" }, "at": "2027-04-16T00:00:00Z" },
        { "action": "payment.refunded", "actor": { "kind": "member", "label": "finance@shop.example" } },
    ] }));

    let only_refund = json!({ "data": [{ "action": "payment.refunded" }] });
    acme.list(&format!("activity?actor={}", log.str("data.2.actor.id"))).await.has(only_refund.clone());
    shop.get("activity?action=payment.refunded").await.has(only_refund);
    shop.get("activity?action=payment.refunded&before=2027-04-16T00:00:00Z").await.has(json!({ "data": [] }));
    shop.get("activity?action=payment.refund").await.is(422).says("did you mean `payment.refunded`");

    let timeline = finance.read(&page).await;
    assert_says(&timeline, "Refunded: $2.50 of a payment of $10.00 · by finance@shop.example");
    assert_says(&timeline, "from ten to fifty · by Web app");
    assert_says(
        &finance.read("/console/activity?action=payment.refunded").await,
        "finance@shop.example Refunded · $2.50",
    );

    let other = rig.sandbox(MID, crate::FLAT).await;
    other.get("activity?action=payment.refunded").await.has(json!({ "data": [] }));
}

async fn what_is_refused_run_dry_or_replayed_is_not_logged(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "fifty").await;
    let refunds = format!("payments/{}/refunds", acme.list("payments").await.str("data.0.id"));

    shop.post(&refunds, json!({ "amount": "51" })).await.is(422);
    shop.post(&format!("{refunds}?dry_run=true"), json!({ "amount": "5" })).await.is(200);

    for _ in 0..2 {
        shop.post(&refunds, json!({ "amount": "5" })).header("idempotency-key", "k").await.is(201);
    }

    shop.get("activity?action=payment.refunded")
        .await
        .has(json!({ "data": [{ "detail": "$5.00 of a payment of $50.00" }] }));
}

async fn the_database_refuses_to_rewrite_the_log(rig: &Rig) {
    let (shop, _) = card_holder(rig, "ten").await;
    let before = shop.all("activity").await;

    for statement in ["UPDATE activity SET action = 'x'", "DELETE FROM activity"] {
        assert_says(&rig.database.execute(statement).await.unwrap_err(), "only added");
    }

    assert_eq!(shop.all("activity").await, before);
}
