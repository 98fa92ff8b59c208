//! What a merchant sells: plans with versioned prices, coupons, tax rates and credit packs.

mod coupon;
mod file;
mod plan;
mod price;
mod revise;
mod validate;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use crate::value::Amount;
pub use coupon::Coupon;

pub use plan::{CreditPool, Plan, SwitchCredit, Timing};
pub(crate) use price::{Component, Part};
pub use price::{Item, Price, SeatTier, TierMode};
pub use revise::Difference;

use crate::{Refusal, calendar::Basis, money::Currency};

/// A merchant's whole price list. Its keys are those of the catalog file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Catalog {
    /// Counts the times that the catalog has changed. Ignored in a file.
    pub revision: u32,
    pub billing: Billing,
    pub plans: Vec<Plan>,
    pub coupons: Vec<Coupon>,
    pub tax_rates: Vec<TaxRate>,
    pub credit_packs: Vec<CreditPack>,
}

impl Catalog {
    /// Finds a plan, archived or not, by its key in any letter case or by its id.
    pub(crate) fn plan(&self, reference: &str) -> Option<&Plan> {
        let reference = reference.trim();
        let id = reference.parse::<Uuid>().ok();
        self.plans.iter().find(|plan| plan.key.eq_ignore_ascii_case(reference) || Some(plan.id) == id)
    }

    /// The plan that some terms are on. A plan that has been sold is archived, never removed.
    pub fn plan_of(&self, terms: &crate::subscription::Terms) -> Result<&Plan, Refusal> {
        self.plans.iter().find(|plan| plan.id == terms.plan_id).ok_or_else(|| unknown_plan(&terms.plan))
    }

    /// The plans that can be chosen.
    pub fn on_sale(&self) -> impl Iterator<Item = &Plan> {
        self.plans.iter().filter(|plan| !plan.archived)
    }

    /// Finds a plan that can be chosen.
    pub fn plan_on_sale(&self, reference: &str) -> Result<&Plan, Refusal> {
        self.plan(reference).filter(|plan| !plan.archived).ok_or_else(|| unknown_plan(reference))
    }

    /// The lowest-ranked free plan, which a customer without a subscription is shown as having.
    pub fn default_plan(&self) -> Option<&Plan> {
        self.on_sale().filter(|plan| plan.is_free()).min_by_key(|plan| plan.rank)
    }

    pub(crate) fn tax_rate(&self, country: &str) -> Option<&TaxRate> {
        self.tax_rates.iter().find(|rate| rate.country == country)
    }
}

pub(crate) fn unknown_plan(reference: &str) -> Refusal {
    Refusal::UnknownPlan(reference.chars().filter(|c| !c.is_control()).take(64).collect())
}

/// How the merchant counts time and chases payment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Billing {
    pub proration: Basis,
    #[serde(with = "zone_by_name")]
    #[schema(value_type = String, default = "UTC")]
    pub timezone: TimeZone,
    pub grace_days: u32,
    pub retry_days: Vec<u32>,
}

impl Default for Billing {
    fn default() -> Self {
        Self { proration: Basis::Day, timezone: TimeZone::UTC, grace_days: 14, retry_days: vec![1, 3, 5, 7] }
    }
}

mod zone_by_name {
    use jiff::tz::TimeZone;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub(super) fn serialize<S: Serializer>(zone: &TimeZone, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(zone.iana_name().unwrap_or("UTC"))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
        let name = String::deserialize(deserializer)?;
        TimeZone::get(name.trim())
            .map_err(|_| Error::custom(format!("`{name}` is not a time zone; use an IANA name such as Europe/Berlin")))
    }
}

/// Tax added on top of prices for customers in one country.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TaxRate {
    pub country: String,
    pub name: String,
    pub percent: Amount,
}

/// `VAT 13%`.
impl std::fmt::Display for TaxRate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}%", self.name, self.percent.0.normalize())
    }
}

/// Credits sold apart from a plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CreditPack {
    /// Set by Prorata. Ignored in a file.
    #[serde(default)]
    pub id: Uuid,
    pub key: String,
    #[serde(default)]
    pub name: String,
    pub pool: String,
    pub credits: u32,
    #[schema(value_type = String)]
    pub currency: Currency,
    pub amount: Amount,
    #[serde(default)]
    #[schema(value_type = Value)]
    pub expires: crate::credit::Expiry,
}
