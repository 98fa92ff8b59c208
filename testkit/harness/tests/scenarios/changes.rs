//! The money rules of a change.

use prorata_testkit::{Rig, catalogs, json, scenarios};

use crate::{FLAT, MID, START, card_holder, count, ten_seats_at_mid};

scenarios![
    an_upgrade_by_checkout_leaves_one_subscription_that_renews_once,
    the_provider_takes_the_discounted_amount,
    an_amount_off_counts_once_a_period,
    going_up_and_down_and_up_gains_nothing,
    every_api_asks_the_same_amount_for_the_same_change,
    a_trial_costs_nothing_to_change_and_comes_once,
    credit_bears_the_tax_that_was_billed,
    a_provider_chosen_after_the_quote_carries_what_it_cannot_take,
    a_quote_shows_what_its_collection_will_take,
    graduated_seats_are_each_priced_by_their_own_tier,
    a_scheduled_reduction_stops_at_the_seats_in_use,
    a_scheduled_plan_that_is_too_small_lapses,
    a_switch_and_then_a_cancellation_is_billed_on_a_final_invoice,
    seats_that_an_override_would_withhold_are_not_sold,
    what_recurs_leaves_out_a_coupon_that_will_have_ended,
];

async fn an_upgrade_by_checkout_leaves_one_subscription_that_renews_once(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    shop.advance_to(MID).await;
    rig.pay_by_card(&acme.change(json!({ "plan": "fifty" })).await.str("checkout_url")).await;
    shop.advance_to("2027-05-20").await;
    assert_eq!(count(&acme, "subscriptions").await, 1);
    assert_eq!(rig.charges(&shop), [1000, 2000, 5000]);
}

async fn the_provider_takes_the_discounted_amount(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let acme = shop.bought("acme", json!({ "plan": "hundred", "coupon": "fifth" })).await;
    acme.list("invoices")
        .await
        .has(json!({ "data": [{ "lines": [{ "amount": "100.00" }, { "amount": "-20.00" }], "total": "80.00" }] }));
    shop.advance_to("2027-07-01").await;
    assert_eq!(rig.charges(&shop), [8000, 8000, 8000, 10_000]);
}

async fn an_amount_off_counts_once_a_period(rig: &Rig) {
    let shop = rig.sandbox(START, FLAT).await;
    let acme = shop.subscribed("acme", json!({ "plan": "ten", "coupon": "FIVE" })).await;
    shop.advance_to(MID).await;
    acme.quote(json!({ "plan": "fifty" }))
        .await
        .has(json!({ "credit": "2.50", "charge": "22.50", "recurring": { "net": "45.00" } }));
}

async fn going_up_and_down_and_up_gains_nothing(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "ten").await;
    for (day, plan) in [("2027-04-11", "fifty"), ("2027-04-11", "ten"), ("2027-04-11", "fifty"), ("2027-04-21", "ten")]
    {
        shop.advance_to(day).await;
        acme.change_by_card(json!({ "plan": plan, "timing": "immediately" })).await.has(json!({ "status": "applied" }));
    }
    // Ten days of `fifty` cost 13.33 more than `ten`.
    assert_eq!((rig.charges(&shop), acme.balance("USD").await.as_str()), (vec![1000, 2666], "13.34"));
}

async fn every_api_asks_the_same_amount_for_the_same_change(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    acme.quote(json!({ "seats": 15 })).await.has(json!({ "due_now": "17.50" }));
    let upgrade = |plan: &str, seats: u32| {
        shop.get(&format!("/v1/billing/upgrade/preview?newPlan={plan}&newSeats={seats}&newCycle=monthly"))
            .header("X-Organization-Id", "acme")
    };
    upgrade("team", 15).await.has(json!({ "data": { "amountDueToday": 17.5 } }));
    acme.request_capacity(15).await.has(json!({ "data": { "prorationAmount": 1750 } }));

    acme.quote(json!({ "plan": "business" }))
        .await
        .has(json!({ "credit": "35.00", "charge": "75.00", "due_now": "40.00" }));
    upgrade("business", 10).await.has(json!({ "data": { "amountDueToday": 40 } }));
    shop.post(&format!("/api/customer/{}", acme.path("/plan-tier-preview")), json!({ "planTierId": "business" }))
        .await
        .has(json!({ "creditAmount": "35.00", "chargeAmount": "75.00" }));
    let moved = shop
        .patch(
            "/v3/billing/subscription?workspaceId=acme",
            json!({ "plan": "BUSINESS", "returnUrl": "https://app.example" }),
        )
        .await;
    rig.pay_by_card(&moved.str("checkoutUrl")).await;
    assert_eq!(rig.charges(&shop), [4000]);
}

async fn a_trial_costs_nothing_to_change_and_comes_once(rig: &Rig) {
    let (shop, acme) = card_holder(rig, "tried").await;
    shop.advance_to("2027-04-05").await;
    acme.change(json!({ "plan": "fifty", "timing": "immediately" }))
        .await
        .has(json!({ "status": "applied", "lines": [] }));
    acme.state().await.has(json!({ "status": "trialing", "period_end": "2027-04-15T00:00:00Z" }));
    shop.advance_to("2027-04-12").await;
    shop.advance_to(MID).await;
    acme.state().await.has(json!({ "status": "active", "period_end": "2027-05-15T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [5000]);
    assert!(rig.inbox().iter().any(|mail| mail.subject.contains("Your trial ends on 15 April 2027")));
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately" })).await.is(200);
    shop.subscribe("acme", json!({ "plan": "tried" })).await.1.has(json!({ "status": "incomplete" }));
}

async fn credit_bears_the_tax_that_was_billed(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::TIERS).await;
    shop.customer("acme", json!({ "country": "de" })).await;
    let acme = shop.subscribed("acme", json!({ "plan": "basic" })).await;
    shop.advance_to(MID).await;
    acme.quote(json!({ "plan": "pro" })).await.has(json!({ "tax": "1.90", "due_now": "11.90" }));
    shop.patch("customers/acme", json!({ "tax_exempt": true })).await.is(200);
    acme.quote(json!({ "plan": "pro" }))
        .await
        .has(json!({ "tax": "-2.76", "due_now": "7.24", "recurring": { "tax": "0.00" } }));
}

async fn a_provider_chosen_after_the_quote_carries_what_it_cannot_take(rig: &Rig) {
    let shop = rig
        .sandbox(
            START,
            r#"plans = [{ key = "p", prices = [{ currency = "KWD", interval = "month", per_seat = "1.234" }] }]"#,
        )
        .await;
    let acme = shop.subscribed("acme", json!({ "plan": "p" })).await;
    let quote = acme.quote(json!({ "seats": 2 })).await.has(json!({ "due_now": "1.234", "carried": "0.000" }));
    let change = acme
        .change(json!({ "quote": quote["token"] }))
        .await
        .has(json!({ "net": "1.234", "due_now": "1.230", "carried": "0.004" }));
    rig.pay_by_card(&change.str("checkout_url")).await;
    acme.quote(json!({ "seats": 3 })).await.has(json!({ "due_now": "1.230", "carried": "0.004" }));
}

async fn a_quote_shows_what_its_collection_will_take(rig: &Rig) {
    let catalog = r#"plans = [{ key = "p", prices = [{ currency = "USD", interval = "month", per_seat = "0.60" }] }]"#;
    let shop = rig.sandbox(START, catalog).await;
    let acme = shop.bought("acme", json!({ "plan": "p" })).await;
    shop.advance_to(MID).await;
    acme.quote(json!({ "seats": 2 })).await.has(json!({ "due_now": "0.00", "carried": "0.30" }));
    for (seats, collection, due_now, carried) in [(2, "external", "0.30", "0.00"), (6, "next_invoice", "0.00", "1.20")]
    {
        let split = json!({ "due_now": due_now, "carried": carried });
        let quote = acme.quote(json!({ "seats": seats, "collection": collection })).await.has(split.clone());
        acme.change(json!({ "quote": quote["token"], "collection": collection })).await.has(split);
    }
    shop.advance_to("2027-05-01").await;
    assert_eq!(rig.charges(&shop), [60, 480], "what was paid outside is not asked for again");
}

async fn graduated_seats_are_each_priced_by_their_own_tier(rig: &Rig) {
    let price = json!({ "currency": "USD", "interval": "month", "seat_tier_mode": "graduated", "seat_tiers": [{ "up_to": 10, "amount": 8 }, { "amount": 5 }] });
    let shop = rig.sandbox(START, &json!({ "plans": [{ "key": "steps", "prices": [price] }] }).to_string()).await;
    let acme = shop.subscribed("acme", json!({ "plan": "steps", "seats": 8 })).await;
    shop.advance_to(MID).await;
    acme.quote(json!({ "seats": 14 }))
        .await
        .has(json!({ "lines": [{ "amount": "18.00" }], "recurring": { "net": "100.00" } }));
}

async fn a_scheduled_reduction_stops_at_the_seats_in_use(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    acme.change(json!({ "seats": 4 })).await.has(json!({ "status": "scheduled" }));
    acme.allocate(1..=6).await.is(200);
    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "seats": 6, "seats_used": 6 }));
    assert_eq!(count(&acme, "events?type=change.adjusted").await, 1);
}

async fn a_scheduled_plan_that_is_too_small_lapses(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::WORKSPACES).await;
    let acme = shop.subscribed("acme", json!({ "plan": "scale" })).await;
    let change = acme.change(json!({ "plan": "core" })).await.str("id");
    acme.allocate(1..=4).await.is(200);
    shop.advance_to("2027-05-01").await;
    acme.state().await.has(json!({ "plan": "scale", "seats_used": 4 }));
    shop.get(&format!("changes/{change}")).await.has(json!({ "status": "failed" }));
}

async fn a_switch_and_then_a_cancellation_is_billed_on_a_final_invoice(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::TIERS).await;
    let acme = shop.bought("acme", json!({ "plan": "basic" })).await;
    shop.advance_to(MID).await;
    shop.post(&format!("/api/customer/{}", acme.path("/switch-plan-tier")), json!({ "planTierId": "pro" }))
        .await
        .is(200);
    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    shop.advance_to("2027-06-15").await;
    acme.list("invoices").await.has(json!({ "data": [{ "kind": "final", "total": "10.00", "status": "paid" }, {}] }));
    assert_eq!(rig.charges(&shop), [2900, 1000]);
}

async fn seats_that_an_override_would_withhold_are_not_sold(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    shop.patch("customers/acme", json!({ "overrides": { "seats": 20 } })).await.is(200);
    acme.change(json!({ "seats": 30 })).await.fails(422, "capacity_overridden");
}

async fn what_recurs_leaves_out_a_coupon_that_will_have_ended(rig: &Rig) {
    let shop = rig
        .sandbox(START, &format!("{}\n[[coupons]]\ncode = \"ONCE\"\npercent_off = 50\nperiods = 1", catalogs::SEATS))
        .await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10, "coupon": "ONCE" })).await;
    shop.advance_to(MID).await;
    acme.quote(json!({ "seats": 15 }))
        .await
        .has(json!({ "net": "8.75", "recurring": { "net": "105.00" }, "warnings": [] }));
    shop.post(&acme.path("/cancel"), json!({})).await.is(200);
    // The half month that is left of the coupon is 50% of 1/24 of the year.
    acme.quote(json!({ "interval": "year" })).await.has(
        json!({ "charge": "685.42", "recurring": { "net": "700.00" }, "warnings": ["subscription_will_not_renew"] }),
    );
}
