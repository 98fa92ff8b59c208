//! Plans: what is sold, and the rules for switching to it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::price::Price;
use crate::value::{Currency, Interval, MAX_COUNT, Refusal};

/// One thing that a customer can subscribe to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Plan {
    /// Set by Prorata, and the same for as long as the key is. Ignored in a file.
    #[serde(default)]
    pub id: Uuid,
    pub key: String,
    #[serde(default)]
    pub name: String,
    #[serde(default = "default_family")]
    pub family: String,
    #[serde(default)]
    pub rank: i32,
    #[serde(default)]
    pub included_seats: u32,
    #[serde(default = "one")]
    pub min_seats: u32,
    pub max_seats: Option<u32>,
    #[serde(default)]
    pub trial_days: u32,
    /// Its trial starts only once the customer has saved a card.
    #[serde(default)]
    pub trial_needs_card: bool,
    /// A customer may pause it themselves, from the end of a period.
    #[serde(default)]
    pub pausable: bool,
    pub switch_timing: Option<Timing>,
    #[serde(default)]
    pub switch_credit: SwitchCredit,
    #[serde(default)]
    pub features: Vec<String>,
    #[serde(default)]
    pub limits: BTreeMap<String, u64>,
    #[serde(default)]
    pub credit_pools: Vec<CreditPool>,
    pub prices: Vec<Price>,
    /// An archived plan renews, and cannot be chosen.
    #[serde(default)]
    pub archived: bool,
    /// Set by Prorata. Ignored in a file.
    #[serde(default)]
    #[schema(value_type = String)]
    pub created_at: Timestamp,
    /// Set by Prorata. Ignored in a file.
    #[serde(default)]
    #[schema(value_type = String)]
    pub updated_at: Timestamp,
}

fn default_family() -> String {
    "default".to_owned()
}

fn one() -> u32 {
    1
}

impl Plan {
    /// The price in a currency and interval. Where either is left open, it is the first that matches.
    pub fn price(&self, currency: Option<Currency>, interval: Option<Interval>) -> Result<&Price, Refusal> {
        if let Some(currency) = currency
            && self.prices.iter().all(|price| price.currency != currency)
        {
            return Err(Refusal::CurrencyNotSold { plan: self.key.clone(), currency });
        }

        self.prices
            .iter()
            .filter(|price| currency.is_none_or(|currency| price.currency == currency))
            .find(|price| interval.is_none_or(|interval| price.interval == interval))
            .ok_or_else(|| Refusal::IntervalNotSold {
                plan: self.key.clone(),
                interval: interval.map_or("period", Interval::name),
            })
    }

    /// The capacities that can be bought.
    pub fn seat_range(&self) -> RangeInclusive<u32> {
        self.min_seats.max(self.included_seats)..=self.max_seats.unwrap_or(MAX_COUNT)
    }

    /// When a switch from `present` to this plan takes effect, if nothing else changes.
    pub fn timing_from(&self, present: &Self) -> Timing {
        self.switch_timing.unwrap_or(if self.rank < present.rank { Timing::EndOfPeriod } else { Timing::Immediately })
    }

    pub fn is_free(&self) -> bool {
        self.prices.iter().all(Price::is_free)
    }

    pub fn pool(&self, key: &str) -> Option<&CreditPool> {
        self.credit_pools.iter().find(|pool| pool.key == key)
    }

    /// Whether one of its pools is refilled each month of a longer period.
    pub(crate) fn refills_monthly(&self, pool: &CreditPool) -> bool {
        let is_sold_monthly = self.prices.iter().any(|price| price.interval == Interval::Month);

        pool.refill.map_or(is_sold_monthly, |refill| refill == Refill::Month)
    }
}

/// When a change takes effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Timing {
    Immediately,
    EndOfPeriod,
}

/// Whether switching to a plan credits the unused time on the old one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SwitchCredit {
    #[default]
    ProRata,
    None,
}

/// Usage units that a plan grants each period.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CreditPool {
    pub key: String,
    #[serde(default)]
    pub name: String,
    pub per_period: u32,
    #[serde(default)]
    pub rollover: bool,
    pub rollover_cap: Option<u32>,
    /// A soft pool may be spent below zero.
    #[serde(default)]
    pub soft: bool,
    /// Absent, it is `month` where the plan has a monthly price, and otherwise `period`.
    pub refill: Option<Refill>,
}

/// How often a pool is refilled on a quarterly or yearly subscription. On a shorter one, it is every period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Refill {
    Month,
    Period,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::catalog;
    use crate::value::builders::currency;

    #[test]
    fn a_missing_price_says_whether_the_currency_or_the_interval_is_at_fault() {
        let catalog = catalog();
        let refusal =
            |code, interval| catalog.plan("team").unwrap().price(Some(currency(code)), interval).unwrap_err().code();

        assert_eq!(refusal("EUR", None), "currency_not_sold");
        assert_eq!(refusal("JPY", Some(Interval::Year)), "interval_not_sold");
    }

    #[test]
    fn capacity_starts_at_the_included_seats() {
        assert_eq!(catalog().plan("business").unwrap().seat_range(), 10..=50);
    }
}
