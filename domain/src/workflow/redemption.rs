//! Holds a purchase to the limits of its coupon. They depend on other customers, so the service reads the counts.

use super::Account;
use super::start::Purchase;
use crate::model::{Caller, Coupon, Redemptions, Status};
use crate::pricing;
use crate::value::{Refusal, Result};

/// The coupon whose limits a purchase must keep. A subscription that is adopted redeemed its own elsewhere.
pub(crate) fn coupon_to_check<'a>(account: &'a Account, purchase: &Purchase) -> Option<&'a Coupon> {
    let code = purchase.coupon.as_deref().filter(|_| purchase.anchor.is_none())?;

    account.catalog().coupon(code)
}

/// Tells the merchant which code they nearly typed. A customer is not told, since they could then guess at codes.
pub(crate) fn refuse_mistyped(account: &Account, caller: &Caller, purchase: &Purchase) -> Result<(), Refusal> {
    let catalog = account.catalog();
    let unknown =
        purchase.coupon.as_deref().filter(|code| caller.customer().is_none() && catalog.coupon(code).is_none());

    match unknown.and_then(|code| Some((code, catalog.coupon_nearly(code)?))) {
        Some((code, meant)) => Err(Refusal::CouponNotApplicable(format!(
            "coupon `{code}` is not in the catalog; did you mean `{}`?",
            meant.code
        ))),
        None => Ok(()),
    }
}

pub(crate) fn permit(account: &Account, purchase: &Purchase, coupon: &Coupon, earlier: Redemptions) -> Result<()> {
    let family = &account.catalog().plan_on_sale(&purchase.plan)?.family;

    // A new purchase replaces an unpaid one in the same family, so the place that the unpaid one holds is not counted.
    let holds_a_place = account
        .subscriptions
        .iter()
        .filter(|each| each.status == Status::Incomplete && each.family == *family)
        .any(|unpaid| unpaid.redemption().is_some_and(|held| held.coupon == coupon.key()));
    let others = if holds_a_place { earlier.without_one() } else { earlier };

    Ok(pricing::require_within_limits(coupon, others, account.now.billing)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Collection;
    use crate::port::Outcome;
    use crate::value::builders::day;
    use crate::workflow::builders::{new_account, purchase};
    use crate::workflow::start::start;

    fn with_a_coupon(plan: &str) -> Purchase {
        Purchase { coupon: Some("fifth".to_owned()), ..purchase(plan, 1, Collection::Checkout) }
    }

    #[test]
    fn a_customers_own_unpaid_purchase_stands_in_their_way_only_in_another_family() {
        let mut account = new_account();
        start(&mut account, &with_a_coupon("ten")).unwrap();

        let is_permitted = |plan| {
            let purchase = with_a_coupon(plan);
            let coupon = coupon_to_check(&account, &purchase).unwrap();

            permit(&account, &purchase, coupon, Redemptions::new(1, 1, false)).is_ok()
        };

        assert!(is_permitted("hundred"));
        assert!(!is_permitted("core"));
    }

    #[test]
    fn a_checkout_that_lapses_frees_its_place() {
        let mut account = new_account();
        start(&mut account, &with_a_coupon("ten")).unwrap();

        account.answer(Outcome::Expired);

        assert_eq!(account.journal.redeemed.len(), 1);
        assert_eq!(account.journal.unredeemed, account.journal.redeemed);
    }

    #[test]
    fn an_adopted_subscription_is_held_to_no_limit() {
        let adopted = Purchase { anchor: Some(day("2027-03-20")), ..with_a_coupon("ten") };

        assert_eq!(coupon_to_check(&new_account(), &adopted), None);
    }
}
