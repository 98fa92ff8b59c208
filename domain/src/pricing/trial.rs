//! Who gets a trial. A customer has one in each family, and a free plan does not use it up.

use super::position::Subscriber;
use crate::model::Terms;
use crate::value::Refusal;

/// The length of the trial that these terms would begin with, if they would begin with one.
pub(crate) fn trial_days(subscriber: Subscriber<'_>, terms: &Terms) -> Result<Option<u32>, Refusal> {
    let Subscriber { catalog, customer, subscription } = subscriber;

    let has_had_trial = customer.trials.contains(&subscription.family);
    let is_paying_already = subscription.current.is_some() && !subscription.terms.price.is_free();
    if has_had_trial || is_paying_already || terms.price.is_free() {
        return Ok(None);
    }

    let days = catalog.plan_of(terms)?.trial_days;
    Ok((days > 0).then_some(days))
}

/// Whether a trial on these terms must wait until the customer has saved a card.
pub(crate) fn trial_awaits_card(subscriber: Subscriber<'_>, terms: &Terms) -> Result<bool, Refusal> {
    let needs_card = subscriber.catalog.plan_of(terms)?.trial_needs_card;

    Ok(needs_card && subscriber.customer.default_method.is_none())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{running, terms, unstarted};
    use crate::pricing::builders::Case;

    fn days_on_tried(case: &Case) -> Option<u32> {
        trial_days(case.subscriber(), &terms("tried", 1)).unwrap()
    }

    #[test]
    fn a_trial_begins_a_subscription_or_follows_a_free_plan() {
        assert_eq!(days_on_tried(&Case::of(unstarted("tried", 1))), Some(14));
        assert_eq!(days_on_tried(&Case::of(running("free", 1))), Some(14));
        assert_eq!(days_on_tried(&Case::of(running("ten", 1))), None);
    }

    #[test]
    fn there_is_one_in_each_family() {
        let mut case = Case::of(running("free", 1));

        case.customer.trials.insert("bots".to_owned());
        assert_eq!(days_on_tried(&case), Some(14));

        case.customer.trials.insert("default".to_owned());
        assert_eq!(days_on_tried(&case), None);
    }

    #[test]
    fn a_free_plan_has_none_whatever_its_catalog_says() {
        let mut case = Case::of(unstarted("free", 1));
        case.catalog.plans[0].trial_days = 14;

        assert_eq!(trial_days(case.subscriber(), &terms("free", 1)), Ok(None));
    }
}
