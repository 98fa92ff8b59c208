//! Holds a purchase or a change to the limits of its coupon. They depend on other customers, so the service reads the
//! counts.

use super::account::Account;
use super::purchase::NewSubscription;
use crate::model::{Caller, ChangeTarget, Coupon, Redemptions, Status, Subscription};
use crate::pricing;
use crate::value::{Refusal, Result};

/// A coupon that a request asks for.
pub(crate) struct Claim {
    pub(crate) coupon: Coupon,
    /// An unpaid purchase or an open change, which this request takes the place of, holds one of its places.
    holds_a_place: bool,
}

impl Claim {
    /// A subscription that is adopted redeemed its coupon elsewhere, and claims none.
    pub(crate) fn of_purchase(account: &Account, caller: &Caller, purchase: &NewSubscription) -> Result<Option<Self>> {
        let coupon = named(account, caller, purchase.coupon.as_deref())?;
        let Some(coupon) = coupon.filter(|_| purchase.anchor.is_none()) else { return Ok(None) };

        let family = &account.catalog().plan_on_sale(&purchase.plan)?.family;
        let mut unpaid =
            account.subscriptions.iter().filter(|each| each.status == Status::Incomplete && each.family == *family);

        Ok(Some(Self { holds_a_place: unpaid.any(|each| each.has_coupon(&coupon.key())), coupon }))
    }

    /// A subscription that has the coupon already claims none.
    pub(crate) fn of_change(
        account: &Account,
        caller: &Caller,
        subscription: &Subscription,
        target: &ChangeTarget,
    ) -> Result<Option<Self>> {
        let coupon = named(account, caller, target.coupon_code())?;
        let Some(coupon) = coupon.filter(|coupon| !subscription.has_coupon(&coupon.key())) else { return Ok(None) };

        let mut own = account.changes.iter().filter(|change| change.subscription == subscription.id);

        Ok(Some(Self { holds_a_place: own.any(|change| change.holds_coupon(&coupon.key())), coupon }))
    }

    pub(crate) fn permit(&self, account: &Account, earlier: Redemptions) -> Result<()> {
        let others = if self.holds_a_place { earlier.without_one() } else { earlier };

        Ok(pricing::require_within_limits(&self.coupon, others, account.now.billing)?)
    }
}

/// Tells the merchant which code they nearly typed. A customer is not told, since they could then guess at codes.
fn named(account: &Account, caller: &Caller, code: Option<&str>) -> Result<Option<Coupon>, Refusal> {
    let Some(code) = code else { return Ok(None) };
    let catalog = account.catalog();

    match (catalog.coupon(code), catalog.coupon_nearly(code)) {
        (None, Some(meant)) if caller.customer().is_none() => Err(Refusal::CouponNotApplicable(format!(
            "coupon `{code}` is not in the catalog; did you mean `{}`?",
            meant.code
        ))),
        (found, _) => Ok(found.cloned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Collection;
    use crate::model::builders::MERCHANT;
    use crate::port::Outcome;
    use crate::value::builders::day;
    use crate::workflow::builders::{new_account, purchase};
    use crate::workflow::purchase::Purchase;
    use crate::workflow::start::start;

    fn with_a_coupon(plan: &str) -> Purchase {
        Purchase { coupon: Some("fifth".to_owned()), ..purchase(plan, 1, Collection::Checkout) }
    }

    #[test]
    fn a_customers_own_unpaid_purchase_stands_in_their_way_only_in_another_family() {
        let mut account = new_account();
        start(&mut account, with_a_coupon("ten")).unwrap();

        let is_permitted = |plan| {
            let claim = Claim::of_purchase(&account, &Caller::of(MERCHANT), &with_a_coupon(plan).into()).unwrap();

            claim.unwrap().permit(&account, Redemptions::new(1, 1, false)).is_ok()
        };

        assert!(is_permitted("hundred"));
        assert!(!is_permitted("core"));
    }

    #[test]
    fn a_checkout_that_lapses_frees_its_place() {
        let mut account = new_account();
        start(&mut account, with_a_coupon("ten")).unwrap();

        account.answer(Outcome::Expired);

        assert_eq!(account.journal.redeemed.len(), 1);
        assert_eq!(account.journal.unredeemed, account.journal.redeemed);
    }

    #[test]
    fn an_adopted_subscription_is_held_to_no_limit() {
        let adopted = Purchase { anchor: Some(day("2027-03-20")), ..with_a_coupon("ten") };

        assert!(Claim::of_purchase(&new_account(), &Caller::of(MERCHANT), &adopted.into()).unwrap().is_none());
    }
}
