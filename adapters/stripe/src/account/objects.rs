//! The objects of Stripe Billing, as far as an import reads them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::objects::{Id, List};

/// An id, or the object in its place where that was asked for.
#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Expandable<T> {
    Id(String),
    Object(T),
}

#[derive(Deserialize)]
pub(super) struct Customer {
    pub(super) id: String,
    #[serde(default)]
    pub(super) deleted: bool,
    pub(super) created: Option<i64>,
    pub(super) name: Option<String>,
    pub(super) business_name: Option<String>,
    pub(super) email: Option<String>,
    pub(super) address: Option<Address>,
    /// Negative for credit, in `currency`.
    #[serde(default)]
    pub(super) balance: i64,
    pub(super) currency: Option<String>,
    pub(super) tax_exempt: Option<String>,
    pub(super) tax_ids: Option<List<TaxId>>,
    pub(super) discount: Option<Discount>,
    pub(super) invoice_settings: Option<InvoiceSettings>,
    pub(super) default_source: Option<Expandable<Means>>,
    #[serde(default)]
    pub(super) metadata: BTreeMap<String, String>,
}

#[derive(Deserialize, Default, Clone)]
pub(super) struct Address {
    pub(super) line1: Option<String>,
    pub(super) line2: Option<String>,
    pub(super) postal_code: Option<String>,
    pub(super) city: Option<String>,
    pub(super) state: Option<String>,
    pub(super) country: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct TaxId {
    pub(super) value: String,
}

#[derive(Deserialize)]
pub(super) struct InvoiceSettings {
    pub(super) default_payment_method: Option<Expandable<Means>>,
}

/// A payment method or a source, which has its card inside it; or one of the older cards, which is its own.
#[derive(Deserialize)]
pub(super) struct Means {
    pub(super) id: String,
    pub(super) object: String,
    #[serde(rename = "type")]
    pub(super) kind: Option<String>,
    pub(super) card: Option<CardFace>,
    #[serde(flatten)]
    pub(super) own_face: CardFace,
}

#[derive(Deserialize)]
pub(super) struct CardFace {
    pub(super) brand: Option<String>,
    pub(super) last4: Option<String>,
    pub(super) exp_month: Option<u8>,
    pub(super) exp_year: Option<u16>,
}

#[derive(Deserialize)]
pub(super) struct Discount {
    pub(super) source: DiscountSource,
    pub(super) start: i64,
    pub(super) end: Option<i64>,
}

#[derive(Deserialize)]
pub(super) struct DiscountSource {
    pub(super) coupon: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Coupon {
    pub(super) id: String,
    pub(super) created: i64,
    /// It is only ever written out again, so it passes through no float of ours.
    pub(super) percent_off: Option<serde_json::Number>,
    pub(super) amount_off: Option<i64>,
    pub(super) currency: Option<String>,
    pub(super) duration: String,
    pub(super) duration_in_months: Option<u32>,
    pub(super) max_redemptions: Option<u32>,
    pub(super) redeem_by: Option<i64>,
    pub(super) valid: bool,
    pub(super) applies_to: Option<AppliesTo>,
}

#[derive(Deserialize)]
pub(super) struct AppliesTo {
    pub(super) products: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct Subscription {
    pub(super) id: String,
    pub(super) customer: Customer,
    pub(super) status: String,
    pub(super) currency: String,
    pub(super) items: List<Item>,
    pub(super) discounts: Vec<Discount>,
    pub(super) billing_cycle_anchor: i64,
    pub(super) trial_end: Option<i64>,
    pub(super) cancel_at_period_end: bool,
    pub(super) cancel_at: Option<i64>,
    pub(super) ended_at: Option<i64>,
    pub(super) pause_collection: Option<PauseCollection>,
    pub(super) collection_method: String,
    pub(super) days_until_due: Option<u32>,
    pub(super) default_payment_method: Option<Expandable<Means>>,
    pub(super) default_source: Option<Expandable<Means>>,
    pub(super) automatic_tax: AutomaticTax,
    pub(super) default_tax_rates: Option<Vec<TaxRate>>,
    pub(super) metadata: BTreeMap<String, String>,
    pub(super) schedule: Option<IgnoredAny>,
    pub(super) pending_update: Option<IgnoredAny>,
    pub(super) transfer_data: Option<IgnoredAny>,
    pub(super) on_behalf_of: Option<IgnoredAny>,
    pub(super) application_fee_percent: Option<IgnoredAny>,
}

impl Subscription {
    pub(super) fn is_live(&self) -> bool {
        !matches!(self.status.as_str(), "canceled" | "incomplete" | "incomplete_expired")
    }

    /// Whether Stripe is going to begin another period.
    pub(super) fn renews(&self) -> bool {
        let period_end = self.items.data.first().map(|item| item.current_period_end);

        !self.cancel_at_period_end && self.cancel_at.is_none_or(|at| Some(at) > period_end)
    }
}

#[derive(Deserialize)]
pub(super) struct Item {
    pub(super) price: Id,
    pub(super) quantity: Option<u32>,
    pub(super) current_period_start: i64,
    pub(super) current_period_end: i64,
    pub(super) discounts: Vec<IgnoredAny>,
    pub(super) tax_rates: Option<Vec<TaxRate>>,
    pub(super) current_trial: Option<IgnoredAny>,
}

#[derive(Deserialize)]
pub(super) struct PauseCollection {
    pub(super) resumes_at: Option<i64>,
}

#[derive(Deserialize)]
pub(super) struct AutomaticTax {
    pub(super) enabled: bool,
}

#[derive(Deserialize)]
pub(super) struct TaxRate {
    pub(super) inclusive: bool,
}
