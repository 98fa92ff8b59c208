//! Moving a plan's subscribers to a new price.

use prorata_testkit::{Rig, eventually, json, scenarios};

use super::{raise_the_price, ten_by_card, upcoming};

scenarios![
    subscribers_are_told_and_move_after_the_notice_and_a_custom_price_stays,
    a_withdrawal_holds_before_anyone_has_been_told_of_it,
];

async fn subscribers_are_told_and_move_after_the_notice_and_a_custom_price_stays(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    shop.subscribed("small", json!({ "plan": "team", "seats": 5 })).await;
    shop.subscribed("other", json!({ "plan": "business" })).await;
    let agreed = shop.subscribed("agreed", json!({ "plan": "team", "custom_price": { "per_seat": 5 } })).await;
    let rise = json!({ "plan": "team", "notice_days": 30 });

    let too_early = shop.post("price-migrations?dry_run=true", rise.clone()).await.has(json!({ "subscribers": 0 }));
    raise_the_price(&shop).await;
    let bound_by = |dry: &prorata_testkit::Reply| {
        shop.post("price-migrations", json!({ "plan": "team", "notice_days": 30, "quote": dry["token"] }))
    };
    bound_by(&too_early).await.fails(409, "quote_stale");

    let lines = json!([{ "subscribers": 2, "old_amount": "105.00", "new_amount": "135.00" }]);
    let dry = shop
        .post("price-migrations?dry_run=true", rise.clone())
        .await
        .has(json!({ "custom_prices": 1, "lines": lines }));
    shop.get("price-migrations").await.has(json!({ "data": [] }));

    let migration = format!("price-migrations/{}", bound_by(&dry).await.is(201).str("id"));
    eventually("the worker has told them", async || shop.get(&migration).await["status"] == "completed").await;
    shop.get(&migration).await.has(json!({ "subscribers": 2, "notified": 2 }));
    bound_by(&dry).await.fails(409, "quote_stale");
    shop.post("price-migrations", rise).await.has(json!({ "subscribers": 0 }));

    let told = json!({ "old_amount": "70.00", "new_amount": "90.00", "effective_at": "2027-06-01T00:00:00Z" });
    acme.state().await.has(json!({ "price_change": told }));
    shop.advance_to("2027-05-01").await;
    acme.list("events?type=subscription.price_change_announced").await.has(json!({ "data": [{ "data": told }] }));
    let words = "costs $70.00 a month now. From your first renewal on or after 1 June 2027, it will cost $90.00";
    eventually("the email arrives", async || rig.inbox().iter().any(|mail| mail.body.contains(words))).await;

    upcoming(&acme).await.has(json!({ "total": "90.00" }));
    shop.advance_to("2027-06-01").await;
    assert_eq!(rig.charges(&shop), [7000, 7000, 9000]);
    acme.state().await.has(json!({ "price_change": null, "price_version": 2 }));
    agreed.state().await.has(json!({ "price_change": null, "custom_price": { "per_seat": "5.00" } }));
}

async fn a_withdrawal_holds_before_anyone_has_been_told_of_it(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    raise_the_price(&shop).await;
    let started = shop.post("price-migrations", json!({ "plan": "team", "notice_days": 0 })).await;
    let migration = format!("price-migrations/{}", started.str("id"));
    shop.reconcile().await;
    upcoming(&acme).await.has(json!({ "total": "90.00" }));

    shop.request("DELETE", &migration).await.has(json!({ "status": "withdrawing" }));
    upcoming(&acme).await.has(json!({ "total": "70.00" }));

    shop.advance_to("2027-05-01").await;
    shop.request("DELETE", &migration).await.has(json!({ "status": "withdrawn", "notified": 1 }));
    acme.list("events?type=subscription.price_change_withdrawn").await.has(json!({ "data": [{}] }));
    assert_eq!(rig.charges(&shop), [7000, 7000]);
}
