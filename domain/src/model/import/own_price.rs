//! A subscription's price, as an export writes it and an import reads it again.

use serde::{Deserialize, Serialize};

use crate::model::catalog::Price;
use crate::model::terms::Terms;

/// A subscription's whole price, with its tiers and items.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OwnPrice {
    pub(crate) price: Price,
    pub(crate) included_seats: u32,
    pub(crate) is_custom: bool,
}

impl OwnPrice {
    /// A version means nothing to another catalog, so it counts there as older than any.
    pub fn of(terms: &Terms) -> Self {
        let price = Price { version: 0, ..terms.price.clone() };

        Self { price, included_seats: terms.included_seats, is_custom: terms.has_custom_price }
    }
}
