//! Discounts that a subscription may start with.

use crate::{Refusal, money::Exact};

pub use crate::model::Coupon;

impl Coupon {
    /// What it takes off one period's `price`: never more than that price.
    pub(crate) fn off(&self, price: Exact) -> Result<Exact, Refusal> {
        match (self.percent_off, self.amount_off) {
            (Some(percent), _) => price.percent(percent.0),
            (None, amount) => Ok(price.min(amount.unwrap_or_default().0.into())),
        }
    }
}
