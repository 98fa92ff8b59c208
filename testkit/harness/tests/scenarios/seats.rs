//! Buying seats through Stripe, and filling them.

use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::join_all;
use prorata_testkit::simulators::{Fault, Outcome};
use prorata_testkit::{Rig, catalogs, json, scenarios};

use crate::{START, ten_seats_at_mid};

scenarios![
    seats_arrive_only_with_the_signed_webhook,
    stripe_is_sent_yen_as_yen,
    three_cents_wait_for_the_renewal,
    a_superseded_checkout_is_closed,
    a_superseded_checkout_paid_all_the_same_goes_to_the_balance,
    an_abandoned_checkout_expires_and_frees_the_balance,
    overlapping_batches_never_overfill,
    the_service_key_finds_the_one_live_merchant,
    the_audit_catches_a_damaged_database,
];

async fn seats_arrive_only_with_the_signed_webhook(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    let url =
        acme.request_capacity(15).await.has(json!({ "data": { "prorationAmount": 1750 } })).str("data.checkoutUrl");
    assert_eq!(rig.stripe.object(&url).unwrap()["metadata"]["event_type"], "seat_proration");
    acme.allocate(1..=11).await.is(207);

    rig.pay_by_card(&url).await;
    acme.state().await.has(json!({ "seats": 15 }));
    acme.allocate(1..=11).await.is(200);
    assert_eq!(rig.charges(&shop), [1750]);
}

async fn stripe_is_sent_yen_as_yen(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10, "currency": "JPY" })).await;
    for (day, seats, yen) in [("2027-04-21", 11, 333), ("2027-04-28", 12, 100)] {
        shop.advance_to(day).await;
        rig.pay_by_card(
            &acme
                .request_capacity(seats)
                .await
                .has(json!({ "data": { "prorationAmount": yen } }))
                .str("data.checkoutUrl"),
        )
        .await;
    }
    assert_eq!(rig.charges(&shop), [333, 100]);
}

async fn three_cents_wait_for_the_renewal(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.bought("acme", json!({ "plan": "starter", "seats": 10 })).await;
    shop.advance_to("2027-04-30").await;
    acme.quote(json!({ "seats": 11 })).await.has(json!({ "net": "0.03", "carried": "0.03", "due_now": "0.00" }));
    acme.request_capacity(11).await.has(json!({ "data": { "requiresPayment": false, "prorationAmount": 0 } }));
    shop.advance_to("2027-05-01").await;
    assert_eq!(rig.charges(&shop), [1000, 1103]);
}

async fn a_superseded_checkout_is_closed(rig: &Rig) {
    let (_, acme) = ten_seats_at_mid(rig).await;
    let first = acme.request_capacity(15).await.str("data.checkoutUrl");
    acme.request_capacity(20).await.is(200);
    assert!(rig.stripe.act(&first, Outcome::Success).is_err());
    acme.list("changes")
        .await
        .has(json!({ "data": [{ "status": "awaiting_payment" }, { "status": "superseded" }, {}] }));
}

async fn a_superseded_checkout_paid_all_the_same_goes_to_the_balance(rig: &Rig) {
    let (_, acme) = ten_seats_at_mid(rig).await;
    let first = acme.request_capacity(15).await.str("data.checkoutUrl");
    rig.stripe.script(Fault::ErrorBefore, 3, "/expire");
    acme.request_capacity(20).await.is(200);
    rig.pay_by_card(&first).await;
    acme.state().await.has(json!({ "seats": 10 }));
    assert_eq!(acme.balance("USD").await, "17.50");
    acme.request_capacity(16).await.has(json!({ "data": { "prorationAmount": 350 } }));
}

async fn an_abandoned_checkout_expires_and_frees_the_balance(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    acme.change(json!({ "seats": 8, "timing": "immediately" })).await.has(json!({ "to_balance": "7.00" }));
    let change =
        acme.request_capacity(15).await.has(json!({ "data": { "prorationAmount": 1750 } })).str("data.prorationId");
    assert_eq!(acme.balance("USD").await, "0.00");
    rig.skip(Duration::from_secs(13 * 3600));
    shop.reconcile().await;
    shop.get(&format!("changes/{change}")).await.has(json!({ "status": "expired" }));
    assert_eq!(acme.balance("USD").await, "7.00");
}

async fn overlapping_batches_never_overfill(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 150 })).await;
    let replies = join_all((0..64).map(|batch| acme.allocate(batch * 3..batch * 3 + 20).into_future())).await;
    assert!(replies.iter().all(|reply| matches!(reply.status, 200 | 207)));
    let seated: Vec<_> =
        replies.iter().flat_map(|reply| reply["data.allocated"].as_array().unwrap()).map(ToString::to_string).collect();
    assert_eq!((seated.len(), seated.iter().collect::<HashSet<_>>().len()), (150, 150));
    assert_eq!(shop.all(&acme.path("/seats")).await.len(), 150);
}

async fn the_service_key_finds_the_one_live_merchant(rig: &Rig) {
    rig.live_merchant(catalogs::SEATS).await.subscribed("acme", json!({ "plan": "team" })).await;
    let batch = json!({ "requestingEntityId": "acme", "users": [{ "externalUserId": "a" }] });
    let allocate = || {
        rig.deployment
            .request("POST", "/api/public/capacity/bulk-allocate")
            .header("x-service-key", &rig.deployment.service_key)
            .json(batch.clone())
    };
    allocate().await.is(200);
    rig.live_merchant(catalogs::SEATS).await;
    allocate().await.fails(400, "MISSING_REQUIRED_FIELDS");
}

async fn the_audit_catches_a_damaged_database(rig: &Rig) {
    let (shop, acme) = ten_seats_at_mid(rig).await;
    rig.pay_by_card(&acme.request_capacity(15).await.str("data.checkoutUrl")).await;
    shop.advance_to("2027-05-01").await;
    let damage = [
        ("invoices SET tax = tax", "invoices_add_up"),
        ("invoices SET paid = paid", "payments_accounted_for"),
        ("subscriptions SET seats_used = seats_used", "seats_fit"),
        ("periods SET starts_at = starts_at", "periods_join"),
        ("changes SET total = total", "charges_match_quotes"),
        ("customers SET event_sequence = event_sequence", "events_recorded"),
        ("invoices SET outstanding = outstanding", "balances_match_ledger"),
        ("charges SET net_given_back = net_given_back", "nothing_given_back_twice"),
        ("charges SET tax_given_back = tax_given_back", "nothing_given_back_twice"),
        ("payments SET lost = lost", "nothing_given_back_twice"),
    ];
    for (edit, invariant) in damage {
        rig.database.execute(&format!("UPDATE {edit} + 1")).await.unwrap();
        shop.get("audit").await.has(json!({ "ok": false })).says(invariant);
        rig.database.execute(&format!("UPDATE {edit} - 1")).await.unwrap();
    }
    let damage_to_renewals = [
        ("subscriptions SET period_end = period_end - 3000000000", "has not renewed"),
        (
            "events SET kind = 'subscription.suspended' WHERE kind = 'subscription.created'",
            "renewed while it was suspended",
        ),
    ];
    for (edit, complaint) in damage_to_renewals {
        rig.database.execute(&format!("UPDATE {edit}")).await.unwrap();
        shop.get("audit").await.says("renewals_follow_standing").says(complaint);
    }
    for repair in [
        "subscriptions SET period_end = period_end + 3000000000",
        "events SET kind = 'subscription.created' WHERE kind = 'subscription.suspended'",
    ] {
        rig.database.execute(&format!("UPDATE {repair}")).await.unwrap();
    }

    assert!(rig.database.execute("DELETE FROM ledger_entries").await.unwrap_err().contains("only added"));
    assert!(rig.database.execute("UPDATE subscriptions SET seats_used = capacity + 1").await.is_err());
}
