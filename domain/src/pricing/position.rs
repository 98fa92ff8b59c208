//! The records that a price is worked out from.

use jiff::Timestamp;

use super::tax::tax_rate_for;
use crate::model::{Catalog, Change, Charge, ConnectedProviders, Customer, Subscription, TaxRate};
use crate::value::{Period, Share};

/// One subscription, with its customer and the catalog that it is sold from.
#[derive(Clone, Copy)]
pub(crate) struct Subscriber<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) customer: &'a Customer,
    pub(crate) subscription: &'a Subscription,
}

impl Subscriber<'_> {
    /// The rate that a charge made now would bear.
    pub(crate) fn tax_rate(&self) -> Option<TaxRate> {
        tax_rate_for(self.catalog, self.customer)
    }

    /// What remains of a period at an instant, counted as the merchant prorates and in the subscription's time zone.
    pub(crate) fn remaining_share(&self, period: Period, at: Timestamp) -> Share {
        period.share_at(at, self.catalog.billing.proration, &self.subscription.zone.0)
    }
}

/// A subscriber, with what is under way for their subscription and the providers that could collect for it.
pub(crate) struct Position<'a> {
    pub(crate) subscriber: Subscriber<'a>,
    pub(crate) pending: Option<&'a Change>,
    pub(crate) scheduled: Option<&'a Change>,
    /// The charges that pay for the subscription's present terms, oldest first.
    pub(crate) charges: Vec<&'a Charge>,
    pub(crate) providers: ConnectedProviders<'a>,
}
