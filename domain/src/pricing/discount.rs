//! Coupons: what they take off, and for how long.

use crate::model::{Catalog, Coupon, Discount, Subscription, Terms};
use crate::value::{Exact, Refusal};

/// Finds a coupon that a new subscription may start with.
pub(crate) fn redeem_coupon(catalog: &Catalog, code: &str, terms: &Terms) -> Result<Discount, Refusal> {
    let refuse = |why| Refusal::CouponNotApplicable(format!("coupon `{code}` {why}; check the code, or leave it out"));

    let found = catalog.coupons.iter().find(|coupon| coupon.code.eq_ignore_ascii_case(code));
    let coupon = found.ok_or_else(|| refuse("is not in the catalog"))?;
    if !coupon.covers(&terms.plan, terms.currency()) {
        return Err(refuse("does not cover this plan and currency"));
    }

    Ok(Discount { coupon: coupon.clone(), periods_used: 0 })
}

/// What a coupon takes off one period's `price`. It is never more than that price.
pub(super) fn amount_off(coupon: &Coupon, price: Exact) -> Result<Exact, Refusal> {
    match coupon.percent_off {
        Some(percent) => price.percent(percent.0),
        None => Ok(price.min(coupon.amount_off.unwrap_or_default().0.into())),
    }
}

/// The subscription's discount, if its coupon covers these terms too.
pub(super) fn discount_on(subscription: &Subscription, terms: &Terms) -> Option<Discount> {
    subscription.discount.clone().filter(|discount| discount.coupon.covers(&terms.plan, terms.currency()))
}

/// The discount for a period that is about to start, unless it has run out.
pub(super) fn for_next_period(discount: Option<Discount>) -> Option<Discount> {
    let discount = discount?;
    let has_periods_left = discount.coupon.periods.is_none_or(|periods| discount.periods_used < periods);

    has_periods_left.then(|| Discount { periods_used: discount.periods_used + 1, ..discount })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, discount, terms};
    use crate::value::builders::{currency, usd};

    #[test]
    fn a_code_is_matched_in_any_case_and_must_cover_the_plan() {
        let redeem = |code, plan| redeem_coupon(&catalog(), code, &terms(plan, 1)).map_err(|why| why.to_string());

        assert_eq!(redeem("team", "team"), Ok(discount("TEAM", 0)));
        assert!(redeem("TEAM", "ten").unwrap_err().contains("does not cover this plan"));
        assert!(redeem("NONE", "ten").unwrap_err().contains("is not in the catalog"));
    }

    #[test]
    fn an_amount_off_never_exceeds_the_price() {
        assert_eq!(amount_off(&discount("FIVE", 0).coupon, usd("3.00").into()), Ok(usd("3.00").into()));
    }

    #[test]
    fn an_amount_off_covers_only_its_own_currency() {
        assert!(!discount("FIVE", 0).coupon.covers("hundred", currency("EUR")));
        assert!(discount("FIFTH", 0).coupon.covers("hundred", currency("EUR")));
    }

    #[test]
    fn a_discount_lasts_its_periods_and_one_without_any_lasts_for_ever() {
        assert_eq!(for_next_period(Some(discount("FIFTH", 2))), Some(discount("FIFTH", 3)));
        assert_eq!(for_next_period(Some(discount("FIFTH", 3))), None);
        assert_eq!(for_next_period(Some(discount("FIVE", 99))), Some(discount("FIVE", 100)));
    }
}
