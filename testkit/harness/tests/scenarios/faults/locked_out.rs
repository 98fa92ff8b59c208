//! Time that was charged for while its customer was locked out.

use prorata_testkit::{Customer, Rig, Shop, json, scenarios};

use super::{bought, flat, taken};
use crate::{DECLINING, count, turn_card};

scenarios![
    a_card_that_recovers_after_the_retries_is_not_charged_for_a_suspended_subscription,
    a_new_card_after_months_pays_for_one_month,
    a_renewal_that_failed_is_not_collected_after_a_cancellation,
];

/// April is paid for, and the card will be declined on 1 May.
async fn about_to_fail(rig: &Rig, price: u32, behaviour: &str) -> (Shop, Customer) {
    let (shop, acme) = bought(rig, &json!({ "plans": [flat("plan", price)] }), json!({ "plan": "plan" })).await;
    turn_card(rig, &acme, behaviour).await;

    (shop, acme)
}

async fn a_card_that_recovers_after_the_retries_is_not_charged_for_a_suspended_subscription(rig: &Rig) {
    let (shop, acme) = about_to_fail(rig, 30, DECLINING).await;
    shop.advance_to("2027-05-20").await;

    turn_card(rig, &acme, "pm_card_visa").await;
    shop.advance_to("2027-08-02").await;

    acme.state().await.has(json!({ "status": "suspended" }));
    assert_eq!(rig.charges(&shop), [3000]);
    assert_eq!(count(&acme, "invoices").await, 2);
}

async fn a_new_card_after_months_pays_for_one_month(rig: &Rig) {
    let (shop, acme) = about_to_fail(rig, 30, "pm_card_chargeDeclinedExpiredCard").await;
    shop.advance_to("2027-09-10").await;

    acme.save_card("pm_card_visa").await;

    acme.state().await.has(json!({ "status": "active", "period_end": "2027-10-10T00:00:00Z" }));
    assert_eq!(rig.charges(&shop), [3000, 3000]);
}

async fn a_renewal_that_failed_is_not_collected_after_a_cancellation(rig: &Rig) {
    for request in [json!({}), json!({ "timing": "end_of_period" })] {
        let (shop, acme) = about_to_fail(rig, 31, DECLINING).await;
        shop.advance_to("2027-05-01T01:00:00Z").await;

        shop.post(&acme.path("/cancel"), request).await.has(json!({ "status": "canceled" }));
        turn_card(rig, &acme, "pm_card_visa").await;
        shop.advance_to("2027-07-01").await;

        assert_eq!(taken(rig, &shop), 3100);
        assert_eq!(count(&acme, "invoices?status=open").await, 0);
    }
}
