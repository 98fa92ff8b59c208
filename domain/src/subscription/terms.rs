//! What a subscription is billed for, with its own copy of the price.

use crate::{
    Refusal,
    catalog::{Component, Item, Part},
};

pub use crate::model::Terms;

impl Terms {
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
