//! What a subscriber has been told of a new price.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::terms::Terms;
use crate::value::{Money, PriceMigrationId};

/// A subscription moves to another version of its price with its first period that begins at `from` or later.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PriceNotice {
    pub(crate) migration: PriceMigrationId,
    /// The plan at that version.
    pub(crate) listed: Terms,
    pub(crate) from: Timestamp,
    /// It is read from the merchant, so that a withdrawal holds for all subscribers from the same instant.
    #[serde(skip)]
    pub(crate) is_withdrawn: bool,
}

impl PriceNotice {
    /// A custom price, another plan and a price that is as new are all left alone.
    pub(crate) fn is_about(&self, terms: &Terms) -> bool {
        self.listed.has_slot_of(terms) && !terms.has_custom_price && terms.price.version < self.listed.price.version
    }
}

/// A move to a new price that is to come. Both amounts are for one period, before any coupon and tax.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PriceChange {
    pub migration: PriceMigrationId,
    /// The first renewal at the new price.
    pub effective_at: Timestamp,
    pub old_amount: Money,
    pub new_amount: Money,
}
