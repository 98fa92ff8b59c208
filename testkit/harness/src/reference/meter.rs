//! The one meter that a catalog may have, and what each plan charges for its use.

use serde_json::{Value, json};
use strum::{IntoStaticStr, VariantArray};

use super::catalog::{Plan, key};
use super::exact::{Exact, whole};

pub(super) const METER: &str = "use";

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Aggregate {
    Sum,
    Count,
    Max,
    Last,
    Unique,
}

/// What a plan charges for use. Quantities are in units, and prices in minor units for one unit or one block.
#[derive(Debug, Clone)]
pub(super) struct UsePrice {
    pub(super) included: u32,
    /// The level up to which the first price holds, and the price beyond it.
    pub(super) second_tier: Option<(u32, Exact)>,
    pub(super) first_price: Exact,
    pub(super) is_by_volume: bool,
    pub(super) block: Option<u32>,
}

impl Aggregate {
    /// A meter that counts events or texts needs an event for each unit, so its plans deal in fewer and dearer units.
    pub(super) fn scale(self) -> u32 {
        if matches!(self, Self::Count | Self::Unique) { 1 } else { 100 }
    }

    /// The free plan and the tiny one price no use.
    pub(super) fn price_on(self, plan: Plan) -> Option<UsePrice> {
        let scale = self.scale();
        let each = |price: u32| whole(price) / whole(scale);
        let flat = |included: u32, first_price| UsePrice {
            included: included * scale,
            second_tier: None,
            first_price,
            is_by_volume: false,
            block: None,
        };

        Some(match plan {
            Plan::Free | Plan::Tiny => return None,
            Plan::Basic => flat(5, each(200)),
            Plan::Team => UsePrice { second_tier: Some((12 * scale, each(83))), ..flat(3, each(155)) },
            Plan::Volume => {
                UsePrice { second_tier: Some((14 * scale, each(100))), is_by_volume: true, ..flat(1, each(300)) }
            }
            Plan::Top => UsePrice { block: Some(3 * scale), ..flat(8, whole(400)) },
        })
    }

    pub(super) fn document(self) -> Value {
        json!([{ "key": METER, "aggregate": key(self) }])
    }
}

impl UsePrice {
    pub(super) fn document(&self) -> Value {
        let mut price = json!({ "meter": METER, "included": self.included, "package": self.block });

        match self.second_tier {
            None => price["unit_amount"] = unit_price(self.first_price).into(),
            Some((up_to, beyond)) => {
                price["tier_mode"] = if self.is_by_volume { "volume" } else { "graduated" }.into();
                price["tiers"] = json!([{ "up_to": up_to, "amount": unit_price(self.first_price) }, { "amount": unit_price(beyond) }]);
            }
        }

        json!([price])
    }
}

/// No price here is finer than a hundredth of a minor unit.
fn unit_price(minor: Exact) -> String {
    let hundredths = (minor * 100).to_integer();

    format!("{}.{:04}", hundredths / 10_000, hundredths % 10_000)
}
