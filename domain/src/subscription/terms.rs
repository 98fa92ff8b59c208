//! What a subscription is billed for, with its own copy of the price.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{
    Refusal,
    calendar::Interval,
    catalog::{Component, Item, Part, Plan, Price},
    money::Currency,
};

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
        }
    }

    pub fn currency(&self) -> Currency {
        self.price.currency
    }

    pub fn interval(&self) -> Interval {
        self.price.interval
    }

    /// The id by which an item can be named in place of its key.
    pub(crate) fn item_id(&self, item: &Item) -> Uuid {
        Uuid::new_v5(&self.plan_id, item.key.as_bytes())
    }

    /// `Team, 10 seats`.
    pub fn label(&self) -> String {
        match self.seats {
            _ if !self.price.is_per_seat() => self.plan_name.clone(),
            1 => format!("{}, 1 seat", self.plan_name),
            seats => format!("{}, {seats} seats", self.plan_name),
        }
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

    pub(crate) fn choose_items(&mut self, quantities: &BTreeMap<String, u32>) -> Result<(), Refusal> {
        for (name, &quantity) in quantities {
            let named = |item: &Item| item.key.eq_ignore_ascii_case(name) || name.parse() == Ok(self.item_id(item));
            let refuse = |why: String| Refusal::ItemNotAllowed(format!("item `{name}` {why}"));
            let index = self
                .price
                .items
                .iter()
                .position(named)
                .ok_or_else(|| refuse("is not in this plan; leave it out".into()))?;
            let item = &mut self.price.items[index];
            if !item.editable {
                return Err(refuse("has a fixed quantity; leave it out".into()));
            }
            if quantity < item.min || item.max.is_some_and(|max| quantity > max) {
                let max = item.max.map_or("any number".to_owned(), |max| max.to_string());
                return Err(refuse(format!("takes {} to {max}; ask for a quantity in that range", item.min)));
            }
            item.quantity = quantity;
        }
        Ok(())
    }

    /// The parts of one period's price that cost anything.
    pub(crate) fn components(&self) -> Result<Vec<Component>, Refusal> {
        let item = |item: &Item| Component {
            part: Part::Item(item.name.clone()),
            quantity: item.quantity,
            unit: item.unit_amount.0,
        };
        let mut components = vec![Component { part: Part::Base, quantity: 1, unit: self.price.base.0 }];
        components.extend(self.price.seat_components(self.seats, self.included_seats)?);
        components.extend(self.price.items.iter().map(item));
        components.retain(|component| component.quantity > 0 && !component.unit.is_zero());
        Ok(components)
    }
}
