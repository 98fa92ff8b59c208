//! Meters: the things whose use a merchant counts, and what that use costs.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::price::TierMode;
use crate::value::Amount;

/// Something whose use is reported in events, such as calls or gigabytes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Meter {
    pub key: String,
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub aggregate: Aggregate,
    /// The one family whose plans price it, from the first time that any does. Set by Prorata, and ignored in a file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<String>,
}

/// How the events of a period come to one figure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Aggregate {
    /// Their values, added up.
    #[default]
    Sum,
    /// How many there are, whatever their values.
    Count,
    /// The highest value.
    Max,
    /// The value of the latest.
    Last,
    /// How many different texts they have.
    Unique,
}

/// What one meter's use costs under a price. A valid catalog sets either `unit_amount` or `tiers`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct UsagePrice {
    pub meter: String,
    /// What costs nothing in each period; on a quarterly or yearly price, in each month.
    #[serde(default)]
    pub included: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit_amount: Option<Amount>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tiers: Vec<UsageTier>,
    /// `graduated` or `volume`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tier_mode: Option<TierMode>,
    /// Sells blocks of this many units. Each amount is then a block's, and a begun block counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub package: Option<u64>,
}

/// A step of a price for use. Bounds count all of a period's units, included ones too.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct UsageTier {
    /// The last tier has none.
    pub up_to: Option<u64>,
    pub amount: Amount,
}

impl UsagePrice {
    /// Its tiers. A price without any is one tier with no end.
    pub fn steps(&self) -> Vec<UsageTier> {
        match self.unit_amount {
            Some(amount) => vec![UsageTier { up_to: None, amount }],
            None => self.tiers.clone(),
        }
    }

    pub(crate) fn is_free(&self) -> bool {
        self.steps().iter().all(|tier| tier.amount.0.is_zero())
    }
}
