//! The quote for a change that was scheduled in another installation. It keeps what it was promised there.

use super::adopted_terms::own_terms;
use super::position::{Position, Subscriber};
use super::quote::quote_change;
use crate::model::import::ScheduledTerms;
use crate::model::{Catalog, ChangeTarget, Quote};
use crate::value::{Invalid, Result};

const FIELD: &str = "scheduled_terms";

pub(crate) fn quote_adopted_change(
    position: Position<'_>,
    target: &ChangeTarget,
    promised: Option<&ScheduledTerms>,
) -> Result<Quote> {
    let subscriber = position.subscriber;
    let Some(promised) = promised else { return quote_change(&position, target, subscriber.now) };

    let catalog = catalog_with(subscriber.catalog, promised)?;
    let position = Position { subscriber: Subscriber { catalog: &catalog, ..subscriber }, ..position };

    quote_change(&position, target, subscriber.now)
}

/// The catalog as it stood for this change: its plan on sale at its price, for any number of seats, and its coupon.
fn catalog_with(present: &Catalog, promised: &ScheduledTerms) -> Result<Catalog, Invalid> {
    let mut catalog = present.clone();

    if let Some(plan) = catalog.plans.iter_mut().find(|plan| plan.key.eq_ignore_ascii_case(&promised.plan)) {
        let terms = own_terms(plan, &promised.price, FIELD)?;
        present.require_meters_of(&terms.price, &plan.family, FIELD)?;

        plan.archived = false;
        plan.included_seats = terms.included_seats;
        plan.min_seats = 1;
        plan.max_seats = None;
        plan.prices.retain(|other| (other.currency, other.interval) != (terms.currency(), terms.interval()));
        plan.prices.push(terms.price);
    }

    if let Some(coupon) = &promised.coupon {
        catalog.coupons.insert(0, coupon.clone().checked(FIELD)?);
    }

    Ok(catalog)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, terms};
    use crate::model::import::OwnPrice;
    use crate::model::{Coupon, Price, Terms};
    use crate::value::Amount;
    use crate::value::builders::exactly;

    fn promising(terms: &Terms, coupon: Option<Coupon>) -> ScheduledTerms {
        ScheduledTerms { plan: terms.plan.clone(), price: OwnPrice::of(terms), coupon }
    }

    fn price_for(terms: &Terms) -> Price {
        let catalog = catalog_with(&catalog(), &promising(terms, None)).unwrap();

        catalog.plan("team").unwrap().price(Some(terms.currency()), Some(terms.interval())).unwrap().clone()
    }

    #[test]
    fn a_promised_price_is_an_older_version_unless_the_catalog_lists_it() {
        let listed = terms("team", 2);
        let mut cheaper = listed.clone();
        cheaper.price.per_seat = Some(Amount(exactly("5")));

        assert_eq!(price_for(&listed), listed.price);
        assert_eq!(price_for(&cheaper), Price { version: 0, ..cheaper.price.clone() });
    }

    #[test]
    fn a_promised_coupon_is_held_to_the_catalogs_rules() {
        let fifth = catalog().coupon("FIFTH").unwrap().clone();
        let excessive = Coupon { percent_off: Some(Amount(exactly("150"))), ..fifth };

        let refusal = catalog_with(&catalog(), &promising(&terms("team", 2), Some(excessive))).unwrap_err();

        assert_eq!(refusal.field, "scheduled_terms");
    }
}
