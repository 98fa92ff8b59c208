//! The parts of the terms that a change moves: its plan, interval, seats and items.

use std::collections::BTreeMap;

use crate::model::{Catalog, Plan, Terms};
use crate::value::{Interval, Refusal};

/// What was chosen in going from some terms to others. Seats and items that only follow a new plan's ranges are not.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Parts {
    pub(super) plan: bool,
    pub(super) interval: Option<Interval>,
    pub(super) currency: bool,
    /// A custom price, or another version of the catalog's.
    pub(super) price: bool,
    pub(super) seats: Option<u32>,
    pub(super) items: BTreeMap<String, u32>,
}

impl Parts {
    pub(crate) fn between(old: &Terms, new: &Terms, catalog: &Catalog) -> Result<Self, Refusal> {
        let unchosen = unchosen_terms(old, new, catalog.plan_of(new)?);

        let mut items = BTreeMap::new();
        for item in new.price.items.iter().filter(|item| item.editable) {
            let would_be = unchosen.price.items.iter().find(|other| other.key == item.key);

            if would_be.is_none_or(|other| other.quantity != item.quantity) {
                items.insert(item.key.clone(), item.quantity);
            }
        }

        Ok(Self {
            plan: new.plan_id != old.plan_id,
            interval: (new.interval() != old.interval()).then_some(new.interval()),
            currency: new.currency() != old.currency(),
            price: if new.has_slot_of(old) { !new.has_rates_of(old) } else { new.has_custom_price },
            seats: (new.seats != unchosen.seats).then_some(new.seats),
            items,
        })
    }

    pub(crate) fn moves_seats(&self) -> bool {
        self.seats.is_some()
    }

    pub(crate) fn moves_more_than_seats(&self) -> bool {
        self.plan || self.currency || self.price || self.interval.is_some() || !self.items.is_empty()
    }

    /// Those of these parts that a later change leaves alone.
    pub(super) fn untouched_by(&self, later: &Self) -> Self {
        let mut items = self.items.clone();
        items.retain(|key, _| !later.items.contains_key(key));

        Self {
            plan: self.plan && !later.plan,
            interval: self.interval.filter(|_| later.interval.is_none()),
            currency: false,
            price: self.price && !later.price,
            seats: self.seats.filter(|_| later.seats.is_none()),
            items,
        }
    }
}

/// What `new` would be if no seat count and no quantity had been named.
fn unchosen_terms(old: &Terms, new: &Terms, plan: &Plan) -> Terms {
    if new.has_slot_of(old) {
        return old.clone();
    }

    let listed = match plan.price(Some(new.currency()), Some(new.interval())) {
        Ok(price) => Terms::listed(plan, price),
        Err(_) => new.clone(),
    };

    listed.with_quantities_of(old, plan)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, terms};

    fn between(old: Terms, new: Terms) -> Parts {
        Parts::between(&old, &new, &catalog()).unwrap()
    }

    #[test]
    fn seats_that_come_with_a_plan_were_not_chosen() {
        assert_eq!(between(terms("team", 5), terms("business", 10)), Parts { plan: true, ..Parts::default() });
        assert_eq!(between(terms("team", 5), terms("business", 11)).seats, Some(11));
    }

    #[test]
    fn an_item_is_a_part_by_itself() {
        let mut more = terms("business", 10);
        more.choose_items(&[("storage".to_owned(), 3)].into()).unwrap();

        let parts = between(terms("business", 10), more);

        assert_eq!(parts, Parts { items: [("storage".to_owned(), 3)].into(), ..Parts::default() });
    }
}
