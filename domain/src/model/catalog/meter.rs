//! Meters: the things whose use a merchant counts, and what that use costs.

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::tier_mode::TierMode;
use crate::value::{Amount, Currency, Interval, grouped};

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

impl Aggregate {
    /// Whether its figure is a level that is held through a period. The others grow with the time that passes.
    pub(crate) fn is_level(self) -> bool {
        matches!(self, Self::Max | Self::Last | Self::Unique)
    }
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
    pub(crate) fn steps(&self) -> Vec<UsageTier> {
        match self.unit_amount {
            Some(amount) => vec![UsageTier { up_to: None, amount }],
            None => self.tiers.clone(),
        }
    }

    /// Such as `1,000 a month included, then $0.02 each`.
    pub fn tag(&self, currency: Currency, interval: Interval) -> String {
        let unit = self.package.map_or("each".to_owned(), |size| format!("for each {}", grouped(size.into())));
        let step = |tier: &UsageTier| {
            let reach = tier.up_to.map(|top| format!(" up to {}", grouped(top.into())));

            format!("{} {unit}{}", currency.format(tier.amount.0), reach.unwrap_or_default())
        };

        let is_by_volume = self.tier_mode == Some(TierMode::Volume);
        let steps: Vec<_> = self.steps().iter().map(step).collect();
        let rate = if is_by_volume { steps.join(", or else ") } else { steps.join(", then ") };

        if self.included == 0 {
            return rate;
        }

        format!("{} a {} included, then {rate}", grouped(self.included.into()), interval.min(Interval::Month).name())
    }

    pub(crate) fn is_free(&self) -> bool {
        self.steps().iter().all(|tier| tier.amount.0.is_zero())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tag(price: &str) -> String {
        toml::from_str::<UsagePrice>(&format!("meter = 'calls'\n{price}"))
            .unwrap()
            .tag(Currency::parse("currency", "USD").unwrap(), Interval::Year)
    }

    #[test]
    fn a_tag_says_what_is_included_and_what_the_rest_costs() {
        let tiers = "tiers = [{ up_to = 5000, amount = '0.25' }, { amount = '0.001' }]";

        assert_eq!(tag("included = 1000\nunit_amount = '0.02'"), "1,000 a month included, then $0.02 each");
        assert_eq!(tag("package = 1000\nunit_amount = '5'"), "$5.00 for each 1,000");
        assert_eq!(tag(&format!("tier_mode = 'graduated'\n{tiers}")), "$0.25 each up to 5,000, then $0.001 each");
        assert_eq!(tag(&format!("tier_mode = 'volume'\n{tiers}")), "$0.25 each up to 5,000, or else $0.001 each");
    }
}
