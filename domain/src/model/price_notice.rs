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

/// A move to a new price that is to come. Both amounts are for one period, as listed and before any coupon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PriceChange {
    pub migration: PriceMigrationId,
    /// The first renewal at the new price.
    pub effective_at: Timestamp,
    pub old_amount: Money,
    pub new_amount: Money,
    pub old_includes_tax: bool,
    pub new_includes_tax: bool,
    /// The allowance or the price of some metered use changes too.
    pub changes_use: bool,
}

impl PriceChange {
    /// Whether it can change what the subscriber pays.
    pub(crate) fn matters(self) -> bool {
        self.changes_amount() || self.changes_use
    }

    /// Whether it can change what a period costs before any use.
    pub fn changes_amount(self) -> bool {
        self.old_amount != self.new_amount || self.old_includes_tax != self.new_includes_tax
    }

    /// The sentence that says how the two amounts are to be read.
    pub fn remark(self) -> &'static str {
        match (self.old_includes_tax, self.new_includes_tax) {
            (false, false) => "Both amounts are before any discount and tax.",
            (true, true) => "Both amounts include any tax, and are before any discount.",
            (false, true) => "Tax is added to the old amount, and included in the new. Both are before any discount.",
            (true, false) => "Tax is included in the old amount, and added to the new. Both are before any discount.",
        }
    }
}
