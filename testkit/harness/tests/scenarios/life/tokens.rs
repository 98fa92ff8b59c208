//! What a customer's own token may do in a subscription's life, and the places of a coupon.

use prorata_testkit::{Rig, json, scenarios};
use serde_json::Value;

use super::{act, ten_by_card, workshop};

scenarios![
    a_token_enters_a_coupon_pauses_and_unpauses_and_does_nothing_else,
    a_token_cannot_withdraw_what_the_merchant_has_scheduled,
    cancelling_and_resuming_does_not_shake_off_a_scheduled_price,
    a_coupon_that_is_entered_in_a_trial_covers_the_first_paid_period,
    a_change_holds_its_coupons_place_until_it_is_withdrawn_or_undone,
];

async fn a_token_enters_a_coupon_pauses_and_unpauses_and_does_nothing_else(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let token = acme.token(Value::Null).await;
    let post = |path: &str, body| rig.deployment.request("POST", path).bearer(&token).json(body);

    let fields = json!({
        "coupon": null, "custom_price": { "base": 0 }, "latest_price": true, "trial_end": "now",
        "billing_date": "2027-05-10", "prorate": false, "effective_at": "2027-04-20T00:00:00Z",
    });
    for (field, value) in fields.as_object().unwrap() {
        post(&acme.path("/changes"), json!({ "seats": 15, field: value })).await.is(403);
    }
    post("subscriptions", json!({ "customer": "acme", "plan": "team", "trial_end": "2028-01-01T00:00:00Z" }))
        .await
        .is(403);
    post("invoices?dry_run=true", workshop("acme")).await.is(403);
    post(&acme.path("/pause"), json!({ "timing": "immediately" })).await.is(403);

    post(&acme.path("/changes"), json!({ "coupon": "fifth" }))
        .await
        .has(json!({ "status": "scheduled", "coupon": "FIFTH" }));
    post(&acme.path("/pause"), json!({}))
        .await
        .has(json!({ "status": "active", "pause": { "since": "2027-05-01T00:00:00Z" } }));
    shop.advance_to("2027-06-10").await;

    let unpausing = post(&acme.path("/unpause"), json!({})).await.has(json!({ "status": "suspended" }));
    shop.pay(&unpausing.str("checkout_url"), "stripe").await;
    rig.deployment
        .request("GET", &acme.path("/upcoming-invoice"))
        .bearer(&token)
        .await
        .has(json!({ "total": "56.00" }));
    assert_eq!(rig.charges(&shop), [7000, 5600]);
}

async fn a_token_cannot_withdraw_what_the_merchant_has_scheduled(rig: &Rig) {
    let (_, acme) = ten_by_card(rig).await;
    let token = acme.token(Value::Null).await;
    let rise = acme.change(json!({ "custom_price": { "per_seat": 9 }, "timing": "end_of_period" })).await;

    rig.deployment.request("DELETE", &format!("changes/{}", rise.str("id"))).bearer(&token).await.is(403);

    let fewer = rig.deployment.request("POST", &acme.path("/changes")).bearer(&token).json(json!({ "seats": 8 })).await;
    fewer.has(json!({ "status": "scheduled", "recurring": { "gross": "72.00" } }));
}

async fn cancelling_and_resuming_does_not_shake_off_a_scheduled_price(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let rise = json!({ "custom_price": { "per_seat": 9 }, "timing": "end_of_period" });
    acme.change(rise).await.is(201);

    act(&acme, "cancel", json!({})).await.is(200);
    act(&acme, "resume", json!({})).await.is(200);
    shop.advance_to("2027-05-01").await;

    let rise = acme.change(json!({ "custom_price": { "per_seat": 11 }, "timing": "end_of_period" })).await;
    act(&acme, "cancel", json!({})).await.is(200);
    shop.advance_to("2027-06-01").await;

    shop.get(&format!("changes/{}", rise.str("id"))).await.has(json!({ "status": "withdrawn" }));
    assert_eq!(rig.charges(&shop), [7000, 9000]);
}

async fn a_coupon_that_is_entered_in_a_trial_covers_the_first_paid_period(rig: &Rig) {
    let shop = rig.sandbox(crate::START, super::CATALOG).await;
    let acme = shop.subscribed("acme", json!({ "plan": "tried", "seats": 10 })).await;

    acme.change(json!({ "coupon": "ONCE" })).await.has(json!({ "status": "applied" }));

    acme.change(json!({ "trial_end": "now", "collection": "external" })).await.has(json!({ "due_now": "35.00" }));
}

async fn a_change_holds_its_coupons_place_until_it_is_withdrawn_or_undone(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let other = shop.subscribed("other", json!({ "plan": "team", "seats": 10 })).await;
    let once = json!({ "coupon": "ONCE" });

    acme.change(once.clone()).await.is(201);
    let joined = acme.change(json!({ "coupon": "ONCE", "seats": 8 })).await.is(201);
    other.quote(once.clone()).await.fails(422, "coupon_not_applicable").says("has been used up");
    shop.request("DELETE", &format!("changes/{}", joined.str("id"))).await.is(200);

    let applied = other.change(json!({ "coupon": "ONCE", "timing": "immediately" })).await.is(201);
    acme.change(once.clone()).await.fails(422, "coupon_not_applicable");
    super::undo(&other, &applied, json!({})).await.is(200);

    acme.change(once.clone()).await.is(201);
    shop.advance_to("2027-06-02").await;
    act(&acme, "changes", once).await.is(422).says("has been used by this customer already");
    assert_eq!(rig.charges(&shop), [7000, 3500, 7000]);
}
