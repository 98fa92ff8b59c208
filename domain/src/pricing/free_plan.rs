//! The free plan that an unpaid subscription can fall back on.

use super::position::Subscriber;
use crate::model::{Plan, Terms};

/// The terms of the family's lowest free plan, in the subscription's currency and interval as far as it has them.
/// There are none if the seated users would not fit, since billing unseats nobody.
pub(crate) fn free_terms(subscriber: Subscriber<'_>) -> Option<Terms> {
    let subscription = subscriber.subscription;
    let present = &subscription.terms;

    let is_offered = |plan: &&Plan| plan.family == subscription.family && plan.is_free();
    let plan = subscriber.catalog.on_sale().filter(is_offered).min_by_key(|plan| plan.rank)?;
    let price = plan
        .prices
        .iter()
        .min_by_key(|price| (price.currency != present.currency(), price.interval != present.interval()))?;

    let terms = Terms::listed(plan, price).with_quantities_of(present, plan);
    subscription.require_room(terms.seats).is_ok().then_some(terms)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Subscription;
    use crate::model::builders::running;
    use crate::pricing::builders::Case;
    use crate::value::builders::currency;

    fn falls_to(subscription: Subscription) -> Option<(String, u32)> {
        free_terms(Case::of(subscription).subscriber()).map(|terms| (terms.plan, terms.seats))
    }

    #[test]
    fn it_is_the_free_plan_of_the_same_family_with_as_many_seats_as_that_takes() {
        assert_eq!(falls_to(running("team", 10)), Some(("free".to_owned(), 3)));
        assert_eq!(falls_to(running("core", 1)), Some(("hobby".to_owned(), 1)));
    }

    #[test]
    fn there_is_none_for_more_users_than_it_seats() {
        assert_eq!(falls_to(Subscription { seats_used: 4, ..running("team", 10) }), None);
    }

    #[test]
    fn the_subscriptions_own_currency_is_preferred() {
        let mut case = Case::of(running("core", 1));
        case.subscription.terms.price.currency = currency("EUR");

        assert_eq!(free_terms(case.subscriber()).unwrap().currency(), currency("EUR"));
    }
}
