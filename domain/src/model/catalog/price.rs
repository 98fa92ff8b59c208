//! What a plan costs in one currency and interval.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::meter::UsagePrice;
use super::tier_mode::TierMode;
use crate::value::{Amount, Currency, Interval, Invalid, Refusal};

/// One version of a price. A subscription holds a copy, so a price in use never changes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Price {
    /// The catalog revision that introduced this price. Ignored in a file.
    #[serde(default)]
    pub version: u32,
    #[schema(value_type = String)]
    pub currency: Currency,
    pub interval: Interval,
    #[serde(default)]
    pub base: Amount,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub per_seat: Option<Amount>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub seat_tiers: Vec<SeatTier>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seat_tier_mode: Option<TierMode>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub items: Vec<Item>,
    /// The meters whose use it bills.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub usage: Vec<UsagePrice>,
    /// Whether its amounts have their tax in them. It is set from `billing.prices_include_tax`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub includes_tax: bool,
}

/// A price that was negotiated for one subscription. What is left out stays as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, derive_setters::Setters)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct CustomPrice {
    pub base: Option<Amount>,
    /// It takes the place of any tiers.
    pub per_seat: Option<Amount>,
}

/// A step of a seat price. Bounds count all seats, included ones too.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SeatTier {
    pub up_to: Option<u32>,
    pub amount: Amount,
}

/// Something billed by quantity beside the seats.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Item {
    pub key: String,
    #[serde(default)]
    pub name: String,
    pub unit_amount: Amount,
    #[serde(default)]
    pub quantity: u32,
    #[serde(default)]
    pub editable: bool,
    #[serde(default)]
    pub min: u32,
    pub max: Option<u32>,
}

impl Price {
    pub fn is_per_seat(&self) -> bool {
        self.per_seat.is_some() || !self.seat_tiers.is_empty()
    }

    pub fn is_free(&self) -> bool {
        self.costs_nothing_ahead() && self.usage.iter().all(UsagePrice::is_free)
    }

    /// Whether a period costs nothing but its use.
    pub(crate) fn costs_nothing_ahead(&self) -> bool {
        let tiers = self.seat_tiers.iter().map(|tier| tier.amount);
        let items = self.items.iter().map(|item| item.unit_amount);
        tiers.chain(items).chain(self.per_seat).chain([self.base]).all(|amount| amount.0.is_zero())
    }

    /// What the last of `seats` costs a period; zero where seats have no price of their own.
    pub fn seat_price_at(&self, seats: u32) -> Decimal {
        match self.seat_tier_mode {
            None => self.per_seat.unwrap_or_default().0,
            Some(TierMode::Band) => Decimal::ZERO,
            Some(_) => self.tier_for(seats).map_or(Decimal::ZERO, |tier| tier.amount.0),
        }
    }

    pub(crate) fn negotiate(&mut self, custom: CustomPrice) -> Result<(), Invalid> {
        if custom == CustomPrice::default() {
            return Err(Invalid::new("custom_price", "is empty; send `base`, `per_seat` or both"));
        }

        if let Some(base) = custom.base {
            self.base = base.as_price("custom_price.base")?;
        }
        if let Some(per_seat) = custom.per_seat {
            self.per_seat = Some(per_seat.as_price("custom_price.per_seat")?);
            self.seat_tiers.clear();
            self.seat_tier_mode = None;
        }

        Ok(())
    }

    /// The tier that the last of so many seats falls in.
    pub(crate) fn tier_for(&self, seats: u32) -> Result<&SeatTier, Refusal> {
        self.seat_tiers
            .iter()
            .find(|tier| tier.up_to.is_none_or(|top| seats <= top))
            .ok_or(Refusal::NoTierForSeats(seats))
    }
}
