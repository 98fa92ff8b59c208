//! A subscription that a caller asks to start.

use std::collections::BTreeMap;

use derive_setters::Setters;
use jiff::Timestamp;

use super::usage::UsageWatchEdit;
use crate::model::{BillingDate, Caller, Collection, CustomPrice, Edit, Paying, Permission, Scope, TrialEnd};
use crate::value::{Currency, Interval, Metadata, Result};

/// A subscription to start. What is left open takes the plan's first price and fewest seats. It succeeds
/// [`Purchase`], which cannot grow.
#[derive(Debug, Clone, Default, Setters)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct NewSubscription {
    #[setters(into)]
    pub plan: String,
    pub interval: Option<Interval>,
    pub currency: Option<Currency>,
    pub seats: Option<u32>,
    pub items: BTreeMap<String, u32>,
    #[setters(into)]
    pub coupon: Option<String>,
    pub paying: Paying,
    /// Adopts a running subscription whose periods are counted from this instant.
    pub anchor: Option<Timestamp>,
    /// What is adopted is a trial, which ends at the anchor.
    pub adopts_trial: bool,
    /// Holds a trial, or a plan that costs only its use, back until its checkout has saved a card.
    pub trial_needs_card: bool,
    pub metadata: Metadata,
    pub custom_price: Option<CustomPrice>,
    /// Cuts the first period short, so that it renews on this date.
    pub billing_date: Option<BillingDate>,
    /// Gives a trial that ends then, whatever the plan gives.
    pub trial_end: Option<TrialEnd>,
    /// A time to come. It then starts by itself, and is collected like a renewal.
    pub starts_at: Option<Timestamp>,
    /// Its alerts and its cap on metered use.
    pub usage_watch: UsageWatchEdit,
}

impl NewSubscription {
    /// Only the merchant may set a price or a date, or say that a subscription is running or paid for already.
    pub(crate) fn admit(&self, caller: &Caller) -> Result<()> {
        caller.require(Permission::SwitchPlan)?;

        let others = [
            ("anchor", self.anchor.is_some()),
            ("custom_price", self.custom_price.is_some()),
            ("usage_alerts", self.usage_watch.alerts.is_some()),
            ("usage_cap", self.usage_watch.cap != Edit::Keep),
        ];
        if let Some(field) = first_set(others).or(self.date_field()) {
            caller.require_merchant_to(&format!("choose `{field}`"))?;
        }
        if self.paying.collection == Collection::External {
            caller.require_merchant_to("choose `external` collection")?;
        }

        // Each of these gives service that nobody is billed for.
        if self.anchor.is_some() || self.custom_price.is_some() || matches!(self.trial_end, Some(TrialEnd::At(_))) {
            caller.require_scope(Scope::InvoicesWrite)?;
        }

        Ok(())
    }

    /// The first field that it sets and that says when a first period begins or ends.
    pub(super) fn date_field(&self) -> Option<&'static str> {
        first_set([
            ("billing_date", self.billing_date.is_some()),
            ("trial_end", self.trial_end.is_some()),
            ("starts_at", self.starts_at.is_some()),
        ])
    }
}

fn first_set(fields: impl IntoIterator<Item = (&'static str, bool)>) -> Option<&'static str> {
    fields.into_iter().find(|(_, is_set)| *is_set).map(|(field, _)| field)
}

/// A subscription to start now, at the catalog's price. What is left open takes the plan's first price and
/// fewest seats.
#[derive(Debug, Clone, Default)]
pub struct Purchase {
    pub plan: String,
    pub interval: Option<Interval>,
    pub currency: Option<Currency>,
    pub seats: Option<u32>,
    pub items: BTreeMap<String, u32>,
    pub coupon: Option<String>,
    pub paying: Paying,
    /// Adopts a running subscription whose periods are counted from this instant.
    pub anchor: Option<Timestamp>,
    /// What is adopted is a trial, which ends at the anchor.
    pub adopts_trial: bool,
    /// Holds a trial, or a plan that costs only its use, back until its checkout has saved a card.
    pub trial_needs_card: bool,
    pub metadata: Metadata,
}

impl From<Purchase> for NewSubscription {
    fn from(purchase: Purchase) -> Self {
        let Purchase {
            plan,
            interval,
            currency,
            seats,
            items,
            coupon,
            paying,
            anchor,
            adopts_trial,
            trial_needs_card,
            metadata,
        } = purchase;

        Self {
            plan,
            interval,
            currency,
            seats,
            items,
            coupon,
            paying,
            anchor,
            adopts_trial,
            trial_needs_card,
            metadata,
            ..Self::default()
        }
    }
}

impl From<&Purchase> for NewSubscription {
    fn from(purchase: &Purchase) -> Self {
        purchase.clone().into()
    }
}
