//! Whether a new subscription may start with a coupon.

use jiff::Timestamp;

use crate::model::{Catalog, Coupon, Discount, Redemptions, Terms};
use crate::value::Refusal;

/// Finds the coupon with this code, which must cover the terms.
pub(crate) fn redeem_coupon(catalog: &Catalog, code: &str, terms: &Terms) -> Result<Discount, Refusal> {
    let coupon = catalog.coupon(code).ok_or_else(|| refusal(code, "is not in the catalog"))?;
    if !coupon.covers(&terms.plan, terms.currency(), terms.interval()) {
        return Err(refusal(code, "does not cover this plan, currency and interval"));
    }

    Ok(Discount::new(coupon.clone(), terms.interval()))
}

/// Refuses a coupon that has expired, is used up, or is not for this customer.
pub(crate) fn require_within_limits(coupon: &Coupon, earlier: Redemptions, now: Timestamp) -> Result<(), Refusal> {
    let limits = [
        (coupon.expires_at.is_some_and(|end| end <= now), "has expired"),
        (coupon.is_once_per_customer() && earlier.by_customer > 0, "has been used by this customer already"),
        (coupon.new_customers_only && earlier.has_subscribed, "is only for new customers"),
        (coupon.max_redemptions.is_some_and(|most| earlier.by_all >= most.into()), "has been used up"),
    ];

    match limits.into_iter().find(|(is_reached, _)| *is_reached) {
        Some((_, why)) => Err(refusal(&coupon.code, why)),
        None => Ok(()),
    }
}

fn refusal(code: &str, why: &str) -> Refusal {
    Refusal::CouponNotApplicable(format!("coupon `{code}` {why}; check the code, or leave it out"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, discount, terms};
    use crate::value::builders::day;

    fn refusal_of(coupon: &Coupon, earlier: Redemptions) -> String {
        require_within_limits(coupon, earlier, day("2027-04-01")).map_or_else(|why| why.to_string(), |()| String::new())
    }

    #[test]
    fn a_code_is_matched_in_any_case_and_must_cover_the_plan() {
        let redeem = |code, plan| redeem_coupon(&catalog(), code, &terms(plan, 1)).map_err(|why| why.to_string());

        assert_eq!(redeem("team", "team"), Ok(discount("TEAM", 0)));
        assert!(redeem("TEAM", "ten").unwrap_err().contains("does not cover this plan"));
        assert!(redeem("NONE", "ten").unwrap_err().contains("is not in the catalog"));
    }

    #[test]
    fn a_coupon_without_limits_can_be_redeemed_again_by_anyone() {
        assert_eq!(refusal_of(&discount("FIVE", 0).coupon, Redemptions::new(1000, 5, true)), "");
    }

    #[test]
    fn each_limit_holds_from_its_very_edge() {
        let plain = discount("FIVE", 0).coupon;
        let ten_places = Coupon { max_redemptions: Some(10), ..plain.clone() };
        let expiring = |date| Coupon { expires_at: Some(day(date)), ..plain.clone() };

        assert_eq!(refusal_of(&ten_places, Redemptions::new(9, 0, false)), "");
        assert!(refusal_of(&ten_places, Redemptions::new(10, 0, false)).contains("has been used up"));
        assert_eq!(refusal_of(&expiring("2027-04-02"), Redemptions::default()), "");
        assert!(refusal_of(&expiring("2027-04-01"), Redemptions::default()).contains("has expired"));
    }

    #[test]
    fn a_customers_own_past_can_rule_it_out() {
        let welcome = Coupon { new_customers_only: true, ..discount("FIVE", 0).coupon };

        assert!(refusal_of(&welcome, Redemptions::new(0, 0, true)).contains("only for new customers"));
        assert!(refusal_of(&discount("FIFTH", 0).coupon, Redemptions::new(0, 1, false)).contains("by this customer"));
    }
}
