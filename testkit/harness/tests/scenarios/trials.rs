//! Who gets a trial, and when it starts.

use prorata_testkit::{Rig, Shop, json, scenarios};

use crate::{MID, START};

scenarios![
    a_trial_that_needs_a_card_starts_once_one_is_saved,
    no_change_gets_round_the_card,
    a_move_that_is_scheduled_begins_the_trial_on_its_date,
    a_trial_uses_none_of_a_coupon,
];

const CATALOG: &str = r#"
plans = [
  { key = "free", prices = [{ currency = "USD", interval = "month" }] },
  { key = "open", rank = 1, trial_days = 14, prices = [{ currency = "USD", interval = "month", base = 30 }] },
  { key = "carded", rank = 2, trial_days = 7, trial_needs_card = true, prices = [{ currency = "USD", interval = "month", base = 90 }] },
]
coupons = [{ code = "HALF", percent_off = 50, periods = 1 }]
"#;

async fn shop(rig: &Rig) -> Shop {
    rig.sandbox(START, CATALOG).await
}

async fn a_trial_that_needs_a_card_starts_once_one_is_saved(rig: &Rig) {
    for collection in ["checkout", "invoice"] {
        let shop = shop(rig).await;
        let (acme, started) = shop.subscribe("acme", json!({ "plan": "carded", "collection": collection })).await;
        acme.state().await.has(json!({ "status": "incomplete" }));

        rig.pay_by_card(&started.str("checkout_url")).await;
        acme.state().await.has(json!({ "status": "trialing", "period_end": "2027-04-08T00:00:00Z" }));

        shop.advance_to("2027-04-08").await;
        assert_eq!(rig.charges(&shop), [9000]);
    }
}

async fn no_change_gets_round_the_card(rig: &Rig) {
    for (first, trial_ends) in [("free", "2027-04-08T00:00:00Z"), ("open", "2027-04-15T00:00:00Z")] {
        let acme = shop(rig).await.subscribed("acme", json!({ "plan": first })).await;

        let change = acme.change(json!({ "plan": "carded" })).await.has(json!({ "status": "awaiting_payment" }));
        acme.state().await.has(json!({ "plan": first }));

        rig.pay_by_card(&change.str("checkout_url")).await;
        acme.state().await.has(json!({ "status": "trialing", "plan": "carded", "period_end": trial_ends }));
    }
}

async fn a_move_that_is_scheduled_begins_the_trial_on_its_date(rig: &Rig) {
    let shop = shop(rig).await;
    let acme = shop.subscribed("acme", json!({ "plan": "free" })).await;
    shop.advance_to(MID).await;
    acme.quote(json!({ "plan": "open" })).await.has(json!({ "trial_days": 14, "due_now": "0.00" }));

    acme.change(json!({ "plan": "open", "timing": "end_of_period" })).await.has(json!({ "status": "scheduled" }));
    shop.advance_to("2027-05-01").await;

    acme.state().await.has(json!({ "status": "trialing", "plan": "open", "period_end": "2027-05-15T00:00:00Z" }));
}

async fn a_trial_uses_none_of_a_coupon(rig: &Rig) {
    let shop = shop(rig).await;
    shop.bought("acme", json!({ "plan": "open", "coupon": "HALF" })).await;

    shop.advance_to("2027-05-15").await;

    assert_eq!(rig.charges(&shop), [1500, 3000]);
}
