//! March to June 2027 in a sandbox of format 1, which goes on billing those whom it has locked out.
//! Each customer is named for what they are or will do, and the clock stops on 16 June.

use prorata_testkit::{Shop, json};

use super::Site;

pub(super) const DUMP: &str = "0.1-in-arrears";
pub(super) const CATALOG: &str = include_str!("in_arrears.toml");

const DECLINING: &str = "pm_card_chargeCustomerFail";

pub(super) async fn play(site: &Site, shop: &Shop) {
    for name in ["returning", "leaving", "absent"] {
        let customer = shop.bought(name, json!({ "plan": "fifty" })).await;
        site.turn_card(&customer, DECLINING).await;
    }
    shop.subscribed("never_paid", json!({ "plan": "tried", "provider": "stripe" })).await;
    shop.bought("discounted", json!({ "plan": "fifty", "coupon": "HALF" })).await;

    // April stays unpaid, and May and June are charged all the same.
    let paying = shop.bought("paying_in_vain", json!({ "plan": "fifty" })).await;
    site.turn_card(&paying, DECLINING).await;
    shop.advance_to("2027-04-20").await;
    site.turn_card(&paying, "pm_card_visa").await;

    shop.advance_to("2027-05-10").await;
    let falling = shop.bought("falling", json!({ "plan": "fifty" })).await;
    site.turn_card(&falling, DECLINING).await;

    shop.advance_to("2027-06-16").await;
    site.stripe.webhooks_settled().await;
}
