//! Prepaid credits.

use futures_util::future::join_all;
use prorata_testkit::{Customer, Request, Rig, Shop, catalogs, json, scenarios};

use crate::{MID, START, count, turn_card};

scenarios![
    each_pool_of_a_yearly_plan_is_refilled_as_it_says,
    the_overage_of_a_yearly_pool_waits_for_the_renewal_on_a_plan_without_it,
    concurrent_spends_never_overdraw_or_count_a_key_twice,
    pools_reset_roll_over_or_go_below_zero,
    the_soonest_to_expire_is_spent_first,
    an_upgrade_grants_its_share_and_going_back_and_forth_gains_nothing,
    a_recharge_comes_once_for_each_fall_and_stops_after_a_decline,
    overage_is_billed_next_and_stops_at_its_cap,
    a_pack_is_bought_through_a_wallet,
];

fn spend(shop: &Shop, pool: &str, amount: u32, key: impl ToString) -> Request {
    shop.post("customers/acme/credits/spends", json!({ "pool": pool, "amount": amount, "key": key.to_string() }))
}

async fn on_core(rig: &Rig, settings: serde_json::Value) -> (Shop, Customer) {
    let shop = rig.sandbox(START, catalogs::WORKSPACES).await;
    shop.customer("acme", settings).await;
    let acme = shop.bought("acme", json!({ "plan": "core" })).await;
    (shop, acme)
}

async fn held(shop: &Shop) -> Vec<i64> {
    shop.all("customers/acme/credits").await.iter().map(|pool| pool["total"].as_i64().unwrap()).collect()
}

async fn concurrent_spends_never_overdraw_or_count_a_key_twice(rig: &Rig) {
    let (shop, _) = on_core(rig, json!({})).await;
    let replies = join_all((0..100).map(|index| spend(&shop, "credits", 70, index / 2).into_future())).await;
    let fresh = replies
        .into_iter()
        .map(|reply| reply.is(200))
        .filter(|reply| reply["result"] == "allowed" && reply["replayed"] == false)
        .count();
    assert_eq!((fresh, held(&shop).await), (28, vec![40]));
}

async fn pools_reset_roll_over_or_go_below_zero(rig: &Rig) {
    let pools = json!([{ "key": "reset", "per_period": 100 }, { "key": "kept", "per_period": 100, "rollover": true, "rollover_cap": 150 }, { "key": "soft", "per_period": 100, "soft": true }]);
    let shop = rig.sandbox(START, &json!({ "plans": [{ "key": "p", "credit_pools": pools, "prices": [{ "currency": "USD", "interval": "month" }] }] }).to_string()).await;
    shop.subscribed("acme", json!({ "plan": "p" })).await;
    spend(&shop, "soft", 130, 1).await.has(json!({ "result": "warning", "remaining": -30 }));
    shop.advance_to("2027-05-01").await;
    assert_eq!(held(&shop).await, [100, 200, 100]);
    shop.advance_to("2027-06-01").await;
    assert_eq!(held(&shop).await, [100, 250, 100]);
}

async fn the_soonest_to_expire_is_spent_first(rig: &Rig) {
    let (shop, _) = on_core(rig, json!({})).await;
    for expires_at in [None, Some("2027-04-20T00:00:00Z")] {
        shop.post(
            "customers/acme/credits/grants",
            json!({ "pool": "credits", "credits": 100, "expires_at": expires_at }),
        )
        .await
        .is(200);
    }
    spend(&shop, "credits", 2060, 1).await.has(json!({ "remaining": 140 }));
    shop.advance_to("2027-04-21").await;
    assert_eq!(held(&shop).await, [100]);
}

async fn an_upgrade_grants_its_share_and_going_back_and_forth_gains_nothing(rig: &Rig) {
    let (shop, acme) = on_core(rig, json!({})).await;
    shop.advance_to(MID).await;
    let switch = async |plan: &str| {
        acme.change_by_card(json!({ "plan": plan, "timing": "immediately" })).await.has(json!({ "status": "applied" }))
    };
    switch("scale").await;
    assert_eq!(held(&shop).await, [6000]);
    spend(&shop, "credits", 6000, 1).await.has(json!({ "result": "allowed" }));
    switch("core").await;
    switch("scale").await;

    // 4,000 of the spent credits were paid for on the way down, at the plan's BRL 299 for 10,000, and so come again.
    assert_eq!((held(&shop).await, rig.charges(&shop)), (vec![4000], vec![9900, 10_000, 1960, 10_000]));
}

async fn a_recharge_comes_once_for_each_fall_and_stops_after_a_decline(rig: &Rig) {
    let (shop, acme) = on_core(
        rig,
        json!({ "auto_recharge_enabled": true, "auto_recharge_trigger": 500, "auto_recharge_amount": 5000 }),
    )
    .await;
    join_all((0..20).map(|key| spend(&shop, "credits", 90, key).into_future())).await;
    assert_eq!((rig.charges(&shop), held(&shop).await), (vec![9900, 20_000], vec![5200]));
    turn_card(rig, &acme, "pm_card_chargeCustomerFail").await;
    for (amount, key) in [(4800, "a"), (100, "b")] {
        spend(&shop, "credits", amount, key).await.has(json!({ "result": "allowed" }));
    }
    assert_eq!(
        (count(&acme, "payments?status=failed").await, count(&acme, "events?type=credits.recharge_stopped").await),
        (1, 1)
    );
    acme.state().await.has(json!({ "status": "active" }));
}

async fn overage_is_billed_next_and_stops_at_its_cap(rig: &Rig) {
    let (shop, _) = on_core(rig, json!({ "billing_strategy": "POSTPAID", "overage_cap_amount": 20 })).await;
    spend(&shop, "credits", 2500, 1).await.has(json!({ "result": "warning", "remaining": 0 }));
    spend(&shop, "credits", 1, 2).await.has(json!({ "result": "blocked" }));
    shop.advance_to("2027-06-01").await;
    assert_eq!(rig.charges(&shop), [9900, 11_900, 9900]);
}

async fn a_pack_is_bought_through_a_wallet(rig: &Rig) {
    let shop = rig.sandbox(START, &catalogs::WORKSPACES.replace("BRL", "NPR")).await;
    shop.subscribed("acme", json!({ "plan": "core" })).await;
    for provider in ["khalti", "esewa"] {
        shop.pay(
            &shop
                .post("customers/acme/credits/purchases", json!({ "pack": "thousand", "provider": provider }))
                .await
                .str("checkout_url"),
            provider,
        )
        .await;
    }
    assert_eq!(held(&shop).await, [4000]);
}

async fn each_pool_of_a_yearly_plan_is_refilled_as_it_says(rig: &Rig) {
    let plan = |key, rank, credits| {
        let pools = ["month", "period"].map(|refill| json!({ "key": refill, "per_period": credits, "refill": refill }));
        let prices = [json!({ "currency": "USD", "interval": "year", "base": credits })];

        json!({ "key": key, "rank": rank, "credit_pools": pools, "prices": prices })
    };
    let shop = rig.sandbox(START, &json!({ "plans": [plan("low", 1, 366), plan("high", 2, 732)] }).to_string()).await;
    let acme = shop.bought("acme", json!({ "plan": "low" })).await;
    let totals = |month: u32, period: u32| json!({ "data": [{ "total": month }, { "total": period }] });
    for pool in ["month", "period"] {
        shop.post("customers/acme/credits/spends", json!({ "pool": pool, "amount": 100, "key": pool })).await.is(200);
    }

    shop.advance_to("2027-05-01").await;
    shop.get("customers/acme/credits").await.has(totals(366, 266));

    // All of October is left, and 183 of the year's 366 days.
    shop.advance_to("2027-10-01").await;
    acme.change_by_card(json!({ "plan": "high" })).await.is(201);
    shop.get("customers/acme/credits").await.has(totals(732, 449));

    shop.advance_to("2028-04-01").await;
    shop.get("customers/acme/credits").await.has(totals(732, 732));
}

async fn the_overage_of_a_yearly_pool_waits_for_the_renewal_on_a_plan_without_it(rig: &Rig) {
    let prices = |base| json!([{ "currency": "USD", "interval": "year", "base": base }]);
    let catalog = json!({
        "plans": [
            { "key": "with", "prices": prices(100), "credit_pools": [{ "key": "credits", "per_period": 1000 }] },
            { "key": "without", "rank": 1, "prices": prices(500) },
        ],
        "credit_packs": [{ "key": "pack", "pool": "credits", "credits": 1000, "currency": "USD", "amount": 40 }],
    });
    let shop = rig.sandbox(START, &catalog.to_string()).await;
    shop.customer("acme", json!({ "billing_strategy": "postpaid" })).await;
    let acme = shop.bought("acme", json!({ "plan": "with" })).await;
    shop.post("customers/acme/credits/spends", json!({ "pool": "credits", "amount": 1500, "key": "all" }))
        .await
        .is(200);
    acme.change_by_card(json!({ "plan": "without" })).await.has(json!({ "status": "applied" }));

    shop.advance_to("2028-04-01").await;

    acme.list("invoices").await.has(json!({ "data": [{ "kind": "renewal", "total": "520.00" }, {}, {}] }));
}
