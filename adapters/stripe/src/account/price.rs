//! Stripe's prices, and what a quantity costs at one.

use std::collections::BTreeMap;

use prorata_domain::calendar::Interval;
use prorata_domain::money::Currency;
use rust_decimal::Decimal;
use serde::Deserialize;

use crate::amount::price_from_stripe;

#[derive(Deserialize)]
pub(super) struct Price {
    pub(super) id: String,
    pub(super) active: bool,
    pub(super) created: i64,
    pub(super) product: Product,
    pub(super) currency: String,
    pub(super) recurring: Option<Recurring>,
    pub(super) tiers_mode: Option<String>,
    pub(super) transform_quantity: Option<Transform>,
    #[serde(default)]
    pub(super) currency_options: BTreeMap<String, Rates>,
    #[serde(flatten)]
    rates: Rates,
}

#[derive(Deserialize)]
pub(super) struct Product {
    pub(super) id: String,
    /// One that was deleted has only its id.
    pub(super) name: Option<String>,
    #[serde(default)]
    pub(super) active: bool,
    pub(super) default_price: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Recurring {
    pub(super) interval: String,
    pub(super) interval_count: u32,
    usage_type: String,
}

/// Bills by packages of so many.
#[derive(Deserialize)]
pub(super) struct Transform {
    divide_by: u32,
    round: String,
}

/// A price in one currency, in Stripe's smallest unit.
#[derive(Deserialize)]
pub(super) struct Rates {
    pub(super) unit_amount_decimal: Option<Decimal>,
    #[serde(default)]
    pub(super) tiers: Vec<Tier>,
    pub(super) tax_behavior: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Tier {
    pub(super) up_to: Option<u32>,
    unit_amount_decimal: Option<Decimal>,
    flat_amount_decimal: Option<Decimal>,
}

impl Tier {
    pub(super) fn unit(&self) -> Decimal {
        self.unit_amount_decimal.unwrap_or_default()
    }

    pub(super) fn flat(&self) -> Decimal {
        self.flat_amount_decimal.unwrap_or_default()
    }

    fn cost(&self, quantity: u32) -> Option<Decimal> {
        self.unit().checked_mul(quantity.into())?.checked_add(self.flat())
    }
}

impl Product {
    pub(super) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

impl Price {
    pub(super) fn is_metered(&self) -> bool {
        self.recurring.as_ref().is_some_and(|recurring| recurring.usage_type == "metered")
    }

    pub(super) fn is_by_volume(&self) -> bool {
        self.tiers_mode.as_deref() == Some("volume")
    }

    pub(super) fn interval(&self) -> Option<Interval> {
        let recurring = self.recurring.as_ref()?;

        match (recurring.interval_count, recurring.interval.as_str()) {
            (7, "day") | (1, "week") => Some(Interval::Week),
            (1, "month") => Some(Interval::Month),
            (3, "month") => Some(Interval::Quarter),
            (12, "month") | (1, "year") => Some(Interval::Year),
            _ => None,
        }
    }

    /// `currency` is in lower case, as Stripe writes it.
    pub(super) fn rates(&self, currency: &str) -> Option<&Rates> {
        if currency == self.currency { Some(&self.rates) } else { self.currency_options.get(currency) }
    }

    /// What one costs, in major units, if each costs the same.
    pub(super) fn unit_price(&self, currency: &str) -> Option<Decimal> {
        let unit = self.rates(currency)?.unit_amount_decimal.filter(|_| self.transform_quantity.is_none())?;

        major(unit, currency)
    }

    /// What a period costs, in major units. There is no answer if Stripe has not shown the rates in this currency.
    pub(super) fn cost(&self, quantity: u32, currency: &str) -> Option<Decimal> {
        let rates = self.rates(currency)?;
        let quantity = match &self.transform_quantity {
            Some(package) if package.round == "up" => quantity.div_ceil(package.divide_by.max(1)),
            Some(package) => quantity.checked_div(package.divide_by)?,
            None => quantity,
        };

        let cost = match rates.unit_amount_decimal {
            Some(unit) => unit.checked_mul(quantity.into())?,
            None if self.is_by_volume() => {
                rates.tiers.iter().find(|it| it.up_to.is_none_or(|top| quantity <= top))?.cost(quantity)?
            }
            None => graduated(&rates.tiers, quantity)?,
        };

        major(cost, currency)
    }
}

/// The first tier's flat amount is billed even for none, and any other's once it is reached.
fn graduated(tiers: &[Tier], quantity: u32) -> Option<Decimal> {
    let mut cost = Decimal::ZERO;
    let mut counted = 0;

    for tier in tiers {
        let within = tier.up_to.unwrap_or(quantity).min(quantity).saturating_sub(counted);
        cost = cost.checked_add(tier.cost(within)?)?;
        counted += within;

        if counted == quantity {
            return Some(cost);
        }
    }

    None
}

pub(super) fn major(amount: Decimal, currency: &str) -> Option<Decimal> {
    Some(price_from_stripe(amount, Currency::parse("currency", currency).ok()?))
}

#[cfg(test)]
pub(super) mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// A monthly price of the product `Team` in dollars, with these fields too.
    pub(in crate::account) fn price(fields: Value) -> Price {
        let mut price = json!({
            "id": "price_1", "active": true, "created": 1, "currency": "usd",
            "product": { "id": "prod_1", "name": "Team", "active": true },
            "recurring": { "interval": "month", "interval_count": 1, "usage_type": "licensed" },
        });
        fields.as_object().unwrap().iter().for_each(|(name, value)| price[name] = value.clone());

        serde_json::from_value(price).unwrap()
    }

    #[test]
    fn a_quantity_costs_what_its_tiers_or_packages_make_it() {
        let tiers = json!([
            { "up_to": 5, "unit_amount_decimal": "1000", "flat_amount_decimal": "2000" },
            { "up_to": null, "unit_amount_decimal": "800", "flat_amount_decimal": "100" },
        ]);
        let cost = |fields, quantity| price(fields).cost(quantity, "usd").unwrap().to_string();
        let graduated = json!({ "tiers_mode": "graduated", "tiers": tiers });

        assert_eq!([0, 5, 7].map(|quantity| cost(graduated.clone(), quantity)), ["20", "70", "87"]);
        assert_eq!(cost(json!({ "tiers_mode": "volume", "tiers": tiers }), 7), "57");
        assert_eq!(
            cost(json!({ "unit_amount_decimal": "500", "transform_quantity": { "divide_by": 5, "round": "up" } }), 7),
            "10"
        );
    }

    #[test]
    fn each_currency_has_its_own_rates_and_unit() {
        let several = price(
            json!({ "unit_amount_decimal": "712.5", "currency_options": { "jpy": { "unit_amount_decimal": "1000" } } }),
        );
        let unit_in = |currency| several.unit_price(currency).map(|unit| unit.to_string());

        assert_eq!(["usd", "jpy", "eur"].map(unit_in), [Some("7.125".into()), Some("1000".into()), None]);
    }
}
