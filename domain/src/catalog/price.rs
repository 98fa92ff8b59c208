//! What a plan costs in one currency and interval.

use rust_decimal::Decimal;

use super::Amount;
use crate::{
    Refusal,
    money::{Currency, Exact},
};

pub use crate::model::Price;

pub use crate::model::SeatTier;

pub use crate::model::TierMode;

pub use crate::model::Item;

/// What a component of a price pays for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Part {
    Base,
    Seats,
    Band,
    Item(String),
}

/// A quantity at one unit price. A period's price is the sum of its components.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Component {
    pub(crate) part: Part,
    pub(crate) quantity: u32,
    pub(crate) unit: Decimal,
}

impl Component {
    pub(crate) fn total(components: &[Self]) -> Result<Exact, Refusal> {
        components
            .iter()
            .try_fold(Exact::ZERO, |sum, each| sum.plus(Exact::from(each.unit).times(each.quantity.into())?))
    }

    /// The sum written out, such as `$150.00 + 2 seats × $12.00/seat`.
    pub(crate) fn working(components: &[Self], currency: Currency) -> String {
        let term = |Self { part, quantity, unit }: &Self| {
            let unit = currency.format(*unit);
            match part {
                Part::Base | Part::Band => unit,
                Part::Seats if *quantity == 1 => format!("1 seat × {unit}/seat"),
                Part::Seats => format!("{quantity} seats × {unit}/seat"),
                Part::Item(name) => format!("{quantity} × {unit} for {name}"),
            }
        };
        components.iter().map(term).collect::<Vec<_>>().join(" + ")
    }
}

impl Price {
    pub(crate) fn seat_components(&self, seats: u32, included: u32) -> Result<Vec<Component>, Refusal> {
        let priced = |quantity, unit: Amount| Component { part: Part::Seats, quantity, unit: unit.0 };
        let billable = seats.saturating_sub(included);
        let Some(mode) = self.seat_tier_mode else {
            return Ok(self.per_seat.map(|unit| priced(billable, unit)).into_iter().collect());
        };
        let reached = self.tier_for(seats)?;
        Ok(match mode {
            TierMode::Volume => vec![priced(billable, reached.amount)],
            TierMode::Band => vec![Component { part: Part::Band, quantity: 1, unit: reached.amount.0 }],
            TierMode::Graduated => {
                let mut counted = included;
                let step = |tier: &SeatTier| {
                    let quantity = tier.up_to.unwrap_or(seats).min(seats).saturating_sub(counted);
                    counted += quantity;
                    priced(quantity, tier.amount)
                };
                self.seat_tiers.iter().map(step).collect()
            }
        })
    }
}
