//! Decides how a customer gets to a plan, from whatever they have now.

use super::account::Account;
use super::change_order::ChangeOrder;
use super::purchase::Purchase;
use super::selector::Selector;
use crate::model::{ChangeTarget, Collection, Intent, Paying};
use crate::value::{ChangeId, Currency, Error, Invalid, Missing, Result, WebUrl};

/// A paid plan to be on.
#[derive(Debug, Clone)]
pub struct PlanMove {
    pub plan: String,
    /// Chooses the price of a first paid subscription.
    pub currency: Option<Currency>,
    /// Uses a checkout even where a card is saved.
    pub force_checkout: bool,
    pub return_url: WebUrl,
}

pub(crate) enum Route {
    /// They have no subscription in the plan's family.
    Start(Box<Purchase>),
    Change {
        request: Box<ChangeOrder>,
        /// The changes to withdraw, should they be on that plan already.
        open: Vec<ChangeId>,
    },
}

/// `selector` picks the subscription in the plan's family.
pub(crate) fn route(account: &Account, selector: &Selector, asked: PlanMove) -> Result<Route> {
    let PlanMove { plan, currency, force_checkout, return_url } = asked;
    if account.catalog().plan_on_sale(&plan)?.is_free() {
        return Err(Invalid::new("plan", "is free, and so is no target; cancel the subscription instead").into());
    }

    let mut paying =
        Paying { success_url: Some(return_url.clone()), cancel_url: Some(return_url), ..Paying::default() };
    let present = match selector.pick(account) {
        Err(Error::NotFound(Missing::LiveSubscription)) => {
            let purchase = Purchase { plan, currency, paying, trial_needs_card: true, ..Purchase::default() };
            return Ok(Route::Start(Box::new(purchase)));
        }
        found => found?,
    };

    // Only a customer who is paying already has their saved card charged.
    if account.renews_by_card(present) && !present.terms.price.is_free() && !force_checkout {
        paying.collection = Collection::SavedCard;
    }

    let target = ChangeTarget { plan: Some(plan), currency, intent: Intent::MovePlan, ..ChangeTarget::default() };
    let open = account.pending_change(present.id).into_iter().chain(account.scheduled_change(present.id));

    Ok(Route::Change {
        request: Box::new(ChangeOrder { target, quote: None, paying }),
        open: open.map(|change| change.id).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{external_id, web_url};
    use crate::workflow::builders::{paid_month, paid_outside};

    fn collection_for(account: &Account, force_checkout: bool) -> Option<Collection> {
        let asked = PlanMove {
            plan: "hundred".to_owned(),
            currency: None,
            force_checkout,
            return_url: web_url("https://app.example"),
        };

        match route(account, &Selector::of(external_id("acme")).in_family_of("hundred"), asked).unwrap() {
            Route::Start(_) => None,
            Route::Change { request, .. } => Some(request.paying.collection),
        }
    }

    #[test]
    fn only_a_paying_customers_card_is_charged_and_only_if_no_checkout_is_asked_for() {
        assert_eq!(collection_for(&paid_month("ten", 1), false), Some(Collection::SavedCard));
        assert_eq!(collection_for(&paid_month("ten", 1), true), Some(Collection::Checkout));
        assert_eq!(collection_for(&paid_outside("ten", 1), false), Some(Collection::Checkout));
        assert_eq!(collection_for(&paid_month("core", 1), false), None);
    }
}
