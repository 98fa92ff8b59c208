//! The record of who has started a subscription with which coupon.

use crate::value::SubscriptionId;

/// A subscription that was asked for with a coupon. It holds one of the coupon's places, unless it never starts.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Redemption {
    /// The coupon's code, in lower case.
    pub coupon: String,
    pub subscription: SubscriptionId,
}

/// What is known of the past when a customer asks for a coupon.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Redemptions {
    pub(crate) by_all: u64,
    pub(crate) by_customer: u64,
    pub(crate) has_subscribed: bool,
}

impl Redemptions {
    /// The coupon's redemptions in all and by this customer, and whether they have had any period that was not free.
    pub fn new(by_all: u64, by_customer: u64, has_subscribed: bool) -> Self {
        Self { by_all, by_customer, has_subscribed }
    }

    /// These without one of the customer's own.
    pub(crate) fn without_one(self) -> Self {
        Self { by_all: self.by_all.saturating_sub(1), by_customer: self.by_customer.saturating_sub(1), ..self }
    }
}
