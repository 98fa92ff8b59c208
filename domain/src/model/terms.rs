//! What a subscription is billed for, with its own copy of the price.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::catalog::{Catalog, Item, Plan, Price, unknown_plan};
use crate::model::CustomPrice;
use crate::value::{Currency, Interval, Invalid, Refusal, input};

/// Plan, price version, seats and item quantities.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Terms {
    pub plan_id: Uuid,
    pub plan: String,
    pub plan_name: String,
    pub included_seats: u32,
    /// The items of this copy hold the quantities that were chosen.
    pub price: Price,
    pub seats: u32,
    /// The price was negotiated for this subscription, and is not the catalog's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_custom_price: bool,
}

impl Terms {
    /// A plan at today's price, with its fewest seats and default quantities.
    pub(crate) fn listed(plan: &Plan, price: &Price) -> Self {
        Self {
            plan_id: plan.id,
            plan: plan.key.clone(),
            plan_name: plan.name.clone(),
            included_seats: plan.included_seats,
            price: price.clone(),
            seats: *plan.seat_range().start(),
            has_custom_price: false,
        }
    }

    pub fn currency(&self) -> Currency {
        self.price.currency
    }

    pub fn interval(&self) -> Interval {
        self.price.interval
    }

    /// `Team, 10 seats`.
    pub fn label(&self) -> String {
        match self.seats {
            _ if !self.price.is_per_seat() => self.plan_name.clone(),
            1 => format!("{}, 1 seat", self.plan_name),
            seats => format!("{}, {seats} seats", self.plan_name),
        }
    }

    /// An id by which an item can be named, in place of its key. It is the same for as long as the key is.
    pub fn item_id(&self, key: &str) -> Uuid {
        Uuid::new_v5(&self.plan_id, key.as_bytes())
    }

    /// Whether these are on the same plan, with the same price version and item quantities.
    pub(crate) fn has_price_of(&self, other: &Self) -> bool {
        self.plan_id == other.plan_id && self.price == other.price
    }

    /// Whether each thing costs the same under these, whatever the quantities.
    pub(crate) fn has_rates_of(&self, other: &Self) -> bool {
        let rates = |terms: &Self| (terms.has_custom_price, Price { items: Vec::new(), ..terms.price.clone() });

        rates(self) == rates(other)
    }

    pub(crate) fn negotiate(&mut self, custom: CustomPrice) -> Result<(), Invalid> {
        self.price.negotiate(custom)?;
        self.has_custom_price = true;

        Ok(())
    }

    /// Whether these are on the same plan, in the same currency and by the same interval.
    pub(crate) fn has_slot_of(&self, other: &Self) -> bool {
        self.plan_id == other.plan_id && self.currency() == other.currency() && self.interval() == other.interval()
    }

    /// These terms with the seats and item quantities of others, moved into this plan's ranges.
    pub(crate) fn with_quantities_of(mut self, other: &Self, plan: &Plan) -> Self {
        self.seats = other.seats.clamp(*plan.seat_range().start(), *plan.seat_range().end());

        for item in self.price.items.iter_mut().filter(|item| item.editable) {
            if let Some(held) = other.price.items.iter().find(|held| held.key == item.key) {
                item.quantity = held.quantity.clamp(item.min, item.max.unwrap_or(u32::MAX));
            }
        }

        self
    }

    /// These terms at another version of their price. Nobody loses a seat or an item to that version's ranges.
    pub(crate) fn at_price_of(&self, listed: &Self) -> Self {
        let mut moved = Self { seats: self.seats.max(listed.included_seats), ..listed.clone() };

        for item in moved.price.items.iter_mut().filter(|item| item.editable) {
            if let Some(held) = self.price.items.iter().find(|held| held.key == item.key) {
                item.quantity = held.quantity;
            }
        }

        moved
    }

    /// Sets the seats, within the plan's range and never below those included.
    pub(crate) fn choose_seats(&mut self, seats: u32, plan: &Plan) -> Result<(), Refusal> {
        let max = *plan.seat_range().end();
        if seats < plan.min_seats || seats > max {
            return Err(Refusal::SeatsOutOfRange { min: plan.min_seats, max });
        }

        self.seats = seats.max(self.included_seats);
        Ok(())
    }

    /// Sets the quantities of items, each named by its key or its id.
    pub(crate) fn choose_items(&mut self, quantities: &BTreeMap<String, u32>) -> Result<(), Refusal> {
        quantities.iter().try_for_each(|(name, quantity)| self.choose_item(name, *quantity))
    }

    fn choose_item(&mut self, name: &str, quantity: u32) -> Result<(), Refusal> {
        let refuse = |why: &str| Refusal::ItemNotAllowed(format!("item `{name}` {why}"));
        let is_named = |item: &Item| item.key.eq_ignore_ascii_case(name) || name.parse() == Ok(self.item_id(&item.key));

        let Some(position) = self.price.items.iter().position(is_named) else {
            let keys = self.price.items.iter().map(|item| item.key.as_str());
            let remedy = input::did_you_mean(name, keys).unwrap_or("leave it out".to_owned());

            return Err(refuse(&format!("is not in this plan; {remedy}")));
        };

        let item = &mut self.price.items[position];
        if !item.editable {
            return Err(refuse("has a fixed quantity; leave it out"));
        }
        if quantity < item.min || item.max.is_some_and(|max| quantity > max) {
            let max = item.max.map_or("any number".to_owned(), |max| max.to_string());
            return Err(refuse(&format!("takes {} to {max}; ask for a quantity in that range", item.min)));
        }

        item.quantity = quantity;
        Ok(())
    }
}

impl Catalog {
    /// The plan that some terms are on. A plan that has been sold is archived, never removed.
    pub fn plan_of(&self, terms: &Terms) -> Result<&Plan, Refusal> {
        self.plans.iter().find(|plan| plan.id == terms.plan_id).ok_or_else(|| unknown_plan(&terms.plan))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, terms};

    #[test]
    fn capacity_is_never_below_the_included_seats() {
        assert_eq!(terms("business", 3).seats, 10);
    }

    #[test]
    fn seats_beyond_the_plans_range_are_refused() {
        let refused = terms("business", 10).choose_seats(51, catalog().plan("business").unwrap());

        assert_eq!(refused, Err(Refusal::SeatsOutOfRange { min: 1, max: 50 }));
    }

    #[test]
    fn an_item_is_chosen_within_its_range_if_it_is_editable() {
        let choose =
            |name: &str, quantity| terms("business", 10).choose_item(name, quantity).map_err(|why| why.to_string());

        assert_eq!(choose("STORAGE", 10), Ok(()));
        assert!(choose("storage", 11).unwrap_err().contains("takes 0 to 10"));
        assert!(choose("support", 1).unwrap_err().contains("has a fixed quantity"));
        assert!(choose("fax", 1).unwrap_err().contains("is not in this plan"));
    }

    #[test]
    fn the_label_counts_seats_only_where_they_have_a_price() {
        assert_eq!(terms("team", 1).label(), "Team, 1 seat");
        assert_eq!(terms("team", 10).label(), "Team, 10 seats");
        assert_eq!(terms("hundred", 10).label(), "Hundred");
    }
}
