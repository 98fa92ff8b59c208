//! The records that a price is worked out from.

use jiff::Timestamp;

use super::treatment::treatment;
use crate::model::{
    Catalog, Change, Charge, ConnectedProviders, Customer, Preferences, Subscription, Terms, Treatment,
};
use crate::value::{Period, Share};

/// One subscription, with its customer and the merchant that sells it.
#[derive(Clone, Copy)]
pub(crate) struct Subscriber<'a> {
    pub(crate) catalog: &'a Catalog,
    pub(crate) preferences: &'a Preferences,
    pub(crate) customer: &'a Customer,
    pub(crate) subscription: &'a Subscription,
    /// When a sale takes effect, unless it has a time of its own.
    pub(crate) now: Timestamp,
}

impl Subscriber<'_> {
    /// How a sale that takes effect at an instant is taxed, at a price that has its tax in it or not.
    pub(crate) fn treatment(&self, at: Timestamp, includes_tax: bool) -> Treatment {
        let day = self.catalog.billing.zone().day_of(at);

        treatment(self.catalog, self.preferences, self.customer, day).included(includes_tax)
    }

    /// How something that has no terms, such as a pack, is taxed if it is sold now.
    pub(crate) fn treatment_of_sale(&self) -> Treatment {
        self.treatment(self.now, self.catalog.billing.prices_include_tax)
    }

    /// How time on these terms is taxed. The rates of its first day hold for all of it.
    pub(crate) fn treatment_of(&self, terms: &Terms, from: Timestamp) -> Treatment {
        self.treatment(from, terms.price.includes_tax)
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
