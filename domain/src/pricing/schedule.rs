//! What a later change leaves of one that is scheduled.

use super::component::components_of;
use super::parts::Parts;
use super::position::{Position, Subscriber};
use super::target::at_todays_price;
use crate::model::{Catalog, CouponChange, Effect, Particulars, Quote, Terms};
use crate::value::Refusal;

/// What a scheduled change is to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Planned {
    pub(crate) terms: Terms,
    pub(crate) coupon: Option<CouponChange>,
}

/// A later change's terms and coupon, with the parts of the scheduled change that it does not move.
pub(super) fn joined_with_scheduled(
    subscriber: Subscriber<'_>,
    scheduled: &Quote,
    later: &Terms,
    particulars: &Particulars,
) -> Result<Planned, Refusal> {
    let terms = remainder_of(&scheduled.terms, later, &subscriber.subscription.terms, subscriber.catalog)?;
    let terms = terms.unwrap_or_else(|| later.clone());

    let coupon = match particulars.coupon.clone() {
        Some(asked) if !asked.suits(&terms) => {
            let problem = "the coupon does not cover the terms that are scheduled; withdraw that change first";
            return Err(Refusal::CouponNotApplicable(problem.to_owned()));
        }
        Some(asked) => Some(asked),
        None => scheduled.particulars.coupon.clone().filter(|standing| standing.suits(&terms)),
    };

    Ok(Planned { terms, coupon })
}

/// Whether a scheduled change does what only a merchant can ask for: it moves a price, removes a coupon, or has a time
/// of its own.
pub(crate) fn is_merchants_alone(scheduled: &Quote, present: &Terms, catalog: &Catalog) -> Result<bool, Refusal> {
    let moves_price = Parts::between(present, &scheduled.terms, catalog)?.price;

    Ok(moves_price || removes_coupon(scheduled) || scheduled.particulars.scheduled_for.is_some())
}

/// Whether a later change would drop or put off one of those things. A move to another plan or interval that applies
/// now drops a scheduled price too, but it takes the catalog's, which is anybody's to have.
pub(crate) fn overtakes(later: &Quote, scheduled: &Quote, present: &Terms, catalog: &Catalog) -> Result<bool, Refusal> {
    let planned = Parts::between(present, &scheduled.terms, catalog)?;
    let asked = Parts::between(present, &later.terms, catalog)?;

    let drops_price = planned.price && later.is_for_later() && !later.terms.has_slot_of(&scheduled.terms);
    let keeps_coupon = later.particulars.new_coupon().is_some() || later.effect == Effect::Restart;
    let drops_dated_part = scheduled.particulars.scheduled_for.is_some() && planned.untouched_by(&asked) != planned;

    Ok(drops_price || drops_dated_part || (removes_coupon(scheduled) && keeps_coupon))
}

fn removes_coupon(quote: &Quote) -> bool {
    quote.particulars.coupon.as_ref().is_some_and(|change| change.coupon.is_none())
}

/// What is to be scheduled once a change to `new` has taken effect, if anything is: the parts of the scheduled change
/// that it does not move, and its own coupon if that waits.
pub(crate) fn left_of_scheduled(
    position: &Position<'_>,
    new: &Terms,
    particulars: &Particulars,
) -> Result<Option<Planned>, Refusal> {
    let Subscriber { catalog, subscription, .. } = position.subscriber;
    let scheduled = position.scheduled.map(|change| &change.quote);

    let remainder = scheduled.map(|quote| remainder_of(&quote.terms, new, &subscription.terms, catalog));
    let terms = remainder.transpose()?.flatten().unwrap_or_else(|| new.clone());

    let coupon = match &particulars.coupon {
        Some(own) => own.waits.then(|| CouponChange { waits: false, ..own.clone() }),
        None => scheduled.and_then(|quote| quote.particulars.coupon.clone()),
    };
    let coupon = coupon.filter(|coupon| coupon.suits(&terms) && new.currency() == subscription.currency());

    Ok((terms != *new || coupon.is_some()).then_some(Planned { terms, coupon }))
}

/// The later change's terms, with the parts of the scheduled change that it does not move. There are none if no
/// such part stands. Both `scheduled` and `later` are terms that a change leads to from the `present` ones.
fn remainder_of(
    scheduled: &Terms,
    later: &Terms,
    present: &Terms,
    catalog: &Catalog,
) -> Result<Option<Terms>, Refusal> {
    let planned = Parts::between(present, scheduled, catalog)?;
    let standing = planned.untouched_by(&Parts::between(present, later, catalog)?);

    // A move to another currency starts a new subscription, and a remainder that cannot be priced is withdrawn.
    let terms = with_parts(later, &standing, scheduled, catalog).ok();

    Ok(terms.filter(|terms| terms != later && later.currency() == present.currency()))
}

fn with_parts(later: &Terms, parts: &Parts, scheduled: &Terms, catalog: &Catalog) -> Result<Terms, Refusal> {
    let plan = catalog.plan_of(if parts.plan { scheduled } else { later })?;
    let interval = parts.interval.unwrap_or(later.interval());
    let is_at = |terms: &Terms| terms.plan_id == plan.id && terms.interval() == interval;

    // Each change keeps the price version that it was quoted at.
    let mut terms = if is_at(later) && !(parts.price && is_at(scheduled)) {
        later.clone()
    } else if is_at(scheduled) {
        scheduled.clone().with_quantities_of(later, plan)
    } else {
        at_todays_price(later, plan, later.currency(), interval)?
    };

    if let Some(seats) = parts.seats {
        terms.choose_seats(seats, plan)?;
    }

    // An item goes with the plan that sold it.
    let mut items = parts.items.clone();
    items.retain(|key, _| terms.price.items.iter().any(|item| item.editable && item.key == *key));
    terms.choose_items(&items)?;

    components_of(&terms)?;
    Ok(terms)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, terms};

    /// The present terms are twenty seats of `team`.
    fn remainder(scheduled: Terms, later: Terms) -> Option<Terms> {
        remainder_of(&scheduled, &later, &terms("team", 20), &catalog()).unwrap()
    }

    fn yearly(seats: u32) -> Terms {
        let catalog = catalog();
        let team = catalog.plan("team").unwrap();

        Terms { seats, ..Terms::listed(team, &team.prices[1]) }
    }

    #[test]
    fn another_seat_leaves_a_scheduled_plan_whole() {
        assert_eq!(remainder(terms("ten", 20), terms("team", 21)), Some(terms("ten", 21)));
    }

    #[test]
    fn another_plan_leaves_only_the_scheduled_seats() {
        assert_eq!(remainder(terms("ten", 12), terms("business", 20)), Some(terms("business", 12)));
    }

    #[test]
    fn nothing_stands_where_every_part_is_replaced() {
        assert_eq!(remainder(terms("team", 4), terms("team", 21)), None);
    }

    #[test]
    fn a_remainder_that_has_no_price_is_withdrawn() {
        assert_eq!(remainder(terms("ten", 20), yearly(20)), None);
    }
}
