//! Figures that were worked out by hand, each followed to the card.

use prorata_testkit::{Rig, json, scenarios};

use super::{CATALOG, act, raise_the_price, ten_by_card, undo, upcoming};
use crate::MID;

scenarios![
    a_coupon_at_once_puts_its_share_on_the_balance,
    a_custom_price_holds_until_it_is_removed,
    a_billing_date_moves_every_later_renewal,
    a_new_subscription_can_renew_on_a_chosen_date,
    a_pause_bills_nothing_until_it_is_ended,
    an_undo_gives_back_all_that_the_change_cost,
    what_was_not_charged_is_not_credited,
    a_start_and_a_change_that_wait_for_their_times_charge_the_card_then,
    an_undo_finds_the_charges_and_payments_of_a_change_of_interval,
];

async fn a_coupon_at_once_puts_its_share_on_the_balance(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;

    let change = acme.change(json!({ "coupon": "FIFTH", "timing": "immediately" })).await;
    change.has(json!({ "status": "applied", "net": "-7.00", "to_balance": "7.00", "recurring": { "gross": "56.00" } }));
    upcoming(&acme).await.has(json!({ "total": "56.00", "amount_due": "49.00", "issued_at": "2027-05-01T00:00:00Z" }));

    shop.advance_to("2027-05-02").await;
    acme.change(json!({ "coupon": null })).await.has(json!({ "status": "scheduled", "coupon": null }));
    shop.advance_to("2027-06-01").await;
    assert_eq!(rig.charges(&shop), [7000, 4900, 7000]);
}

async fn a_custom_price_holds_until_it_is_removed(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;

    let change = acme.change(json!({ "custom_price": { "per_seat": "5.00" }, "timing": "immediately" })).await;
    change.has(json!({ "net": "-10.00", "recurring": { "gross": "50.00" } }));
    acme.state().await.has(json!({ "custom_price": { "base": "0.00", "per_seat": "5.00" } }));
    acme.quote(json!({ "plan": "business" })).await.has(json!({ "warnings": ["custom_price_will_be_lost"] }));

    raise_the_price(&shop).await;
    shop.advance_to("2027-05-01").await;
    acme.change_by_card(json!({ "custom_price": null }))
        .await
        .has(json!({ "status": "applied", "custom_price": null }));
    assert_eq!(rig.charges(&shop), [7000, 4000, 4000]);
}

async fn a_billing_date_moves_every_later_renewal(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;

    let quote = acme.quote(json!({ "billing_date": "2027-05-10" })).await;
    let quote = quote.has(json!({ "credit": "35.00", "charge": "56.00", "due_now": "21.00" }));
    acme.change_by_card(json!({ "quote": quote["token"] })).await.has(json!({ "status": "applied" }));

    shop.advance_to("2027-05-10").await;
    acme.state().await.has(json!({ "period_end": "2027-06-10T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [7000, 2100, 7000]);
}

async fn a_new_subscription_can_renew_on_a_chosen_date(rig: &Rig) {
    let shop = rig.sandbox(MID, CATALOG).await;
    let acme = shop.bought("acme", json!({ "plan": "team", "seats": 10, "billing_date": "2027-05-01" })).await;
    shop.get("customers/acme/credits").await.has(json!({ "data": [{ "total": 1500 }] }));

    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "period_end": "2027-06-01T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [3500, 7000]);
}

async fn a_pause_bills_nothing_until_it_is_ended(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    acme.allocate(1..=3).await.is(200);

    let pause = json!({ "since": "2027-04-16T00:00:00Z", "resumes_at": null });
    act(&acme, "pause", json!({})).await.has(json!({ "status": "suspended", "pause": pause, "overdue": null }));
    assert_eq!(acme.balance("USD").await, "35.00");

    shop.advance_to("2027-06-10").await;
    shop.assert_books_balance().await;
    upcoming(&acme).await.has(json!({ "lines": [], "issued_at": null }));

    let unpaused = act(&acme, "unpause", json!({ "collection": "saved_card" })).await;
    unpaused.has(json!({ "status": "active", "pause": null, "seats_used": 3, "period_end": "2027-07-10T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [7000, 3500]);
}

async fn an_undo_gives_back_all_that_the_change_cost(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let change = acme.change_by_card(json!({ "seats": 15 })).await;
    shop.advance_to("2027-04-18").await;
    acme.state().await.has(json!({ "last_change": change["id"] }));

    undo(&acme, &change, json!({ "refund": true })).await.has(json!({ "undone_at": "2027-04-18T00:00:00Z" }));

    acme.state().await.has(json!({ "seats": 10, "last_change": null }));
    assert_eq!((rig.charges(&shop), acme.balance("USD").await.as_str()), (vec![7000, 1750, -1750], "0.00"));
    undo(&acme, &change, json!({})).await.fails(409, "not_undoable").says("undone already");
}

async fn what_was_not_charged_is_not_credited(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;

    let more = acme.change(json!({ "seats": 15, "prorate": false })).await;
    more.has(json!({ "status": "applied", "lines": [], "due_now": "0.00", "recurring": { "gross": "105.00" } }));

    acme.change(json!({ "seats": 10, "timing": "immediately" }))
        .await
        .has(json!({ "credit": "0.00", "to_balance": "0.00" }));
    assert_eq!(rig.charges(&shop), [7000]);
}

async fn a_start_and_a_change_that_wait_for_their_times_charge_the_card_then(rig: &Rig) {
    let (shop, first) = ten_by_card(rig).await;
    act(&first, "cancel", json!({ "timing": "immediately" })).await.is(200);

    let (acme, started) =
        shop.subscribe("acme", json!({ "plan": "team", "seats": 10, "starts_at": "2027-06-01T00:00:00Z" })).await;
    started.has(json!({ "status": "incomplete", "starts_at": "2027-06-01T00:00:00Z", "checkout_url": null }));
    upcoming(&acme).await.has(json!({ "total": "70.00", "issued_at": "2027-06-01T00:00:00Z" }));

    shop.advance_to("2027-06-02").await;
    let later = acme.change(json!({ "seats": 15, "effective_at": "2027-06-16T00:00:00Z" })).await;
    later.has(json!({ "status": "scheduled", "net": "17.50", "due_now": "0.00" }));

    shop.advance_to("2027-06-30").await;
    acme.state().await.has(json!({ "status": "active", "seats": 15, "scheduled_change": null }));
    assert_eq!(rig.charges(&shop), [7000, 7000, 1750]);
}

async fn an_undo_finds_the_charges_and_payments_of_a_change_of_interval(rig: &Rig) {
    let (shop, acme) = ten_by_card(rig).await;
    let change = acme.change(json!({ "interval": "year", "collection": "invoice" })).await;
    shop.pay(&change.str("checkout_url"), "stripe").await;
    shop.advance_to("2027-04-20").await;

    undo(&acme, &change, json!({ "refund": true })).await.is(200);

    shop.get("customers/acme/credits").await.has(json!({ "data": [{ "total": 3000 }] }));
    shop.advance_to("2027-05-01").await;
    assert_eq!(rig.charges(&shop), [7000, 66_500, -66_500, 7000]);
}
