//! What a change does beside moving the terms.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::catalog::Coupon;
use super::discount::Discount;
use super::terms::Terms;

/// The part of a quote that is about the coupon, the dates and the way of pricing. Most changes leave it all out.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Particulars {
    pub(crate) coupon: Option<CouponChange>,
    /// The period that the change begins is cut short at this time, and later ones are counted from it.
    pub(crate) billing_date: Option<Timestamp>,
    /// The trial that is running, or that the change begins, ends at this time.
    pub(crate) trial_end: Option<Timestamp>,
    /// The trial ends with the change, or is passed over.
    pub(crate) ends_trial: bool,
    /// Nothing is credited and nothing is charged.
    pub(crate) is_unprorated: bool,
    /// It waits for this time, and not for the period's end.
    pub(crate) scheduled_for: Option<Timestamp>,
    /// It counts from this time, which has passed.
    pub(crate) priced_from: Option<Timestamp>,
    /// It begins the period that the scheduled change was waiting for, and gives that effect too.
    pub(crate) takes_scheduled: bool,
}

impl Particulars {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The change of coupon that takes effect together with the terms.
    pub(crate) fn coupon_at_once(&self) -> Option<&CouponChange> {
        self.coupon.as_ref().filter(|change| !change.waits)
    }

    /// The change of coupon that is scheduled for the next period when the terms take effect.
    pub(crate) fn coupon_that_waits(&self) -> Option<&CouponChange> {
        self.coupon.as_ref().filter(|change| change.waits)
    }

    pub(crate) fn new_coupon(&self) -> Option<&Coupon> {
        self.coupon.as_ref()?.coupon.as_ref()
    }
}

/// Another coupon for a subscription, or none any more.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CouponChange {
    pub(crate) coupon: Option<Coupon>,
    /// The terms change now, and the coupon only with the next period.
    pub(crate) waits: bool,
}

impl CouponChange {
    pub(crate) fn suits(&self, terms: &Terms) -> bool {
        self.coupon.as_ref().is_none_or(|coupon| coupon.covers(&terms.plan, terms.currency(), terms.interval()))
    }

    /// The discount on these terms, before any period has used it.
    pub(crate) fn unused_on(&self, terms: &Terms) -> Option<Discount> {
        self.coupon.clone().filter(|_| self.suits(terms)).map(|coupon| Discount::new(coupon, terms.interval()))
    }
}
