//! A plan's prices, in the shapes that the SDKs work out costs from.

use prorata_domain::catalog::{Plan, Price, TierMode};
use serde::Serialize;
use utoipa::ToSchema;

use crate::wire::{Dec, Num};

/// A price by volume or in steps is spelt out up to this many seats.
const MOST_SPELT_OUT: u32 = 100;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct PriceFigures {
    currency: &'static str,
    amount: Option<Num>,
    base_price: Option<Num>,
    per_seat_price: Option<Num>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Pricing {
    #[serde(flatten)]
    figures: PriceFigures,
    /// `weekly`, `monthly`, `quarterly` or `yearly`.
    interval: String,
    is_seat_based: bool,
    included_seats: u32,
    min_seats: Option<u32>,
    max_seats: Option<u32>,
    /// What a whole period costs, by the number of seats.
    seat_tiers: Vec<Band>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct ListedPrice {
    #[serde(flatten)]
    figures: PriceFigures,
    /// `weekly`, `monthly`, `quarterly` or `yearly`.
    interval: String,
    seat_tier_mode: Option<TierMode>,
    /// The tiers as the catalog has them.
    unit_tiers: Vec<Band>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Band {
    pub(super) currency: &'static str,
    min_quantity: u32,
    max_quantity: Option<u32>,
    price: Dec,
}

pub(super) fn figures(plan: &Plan, price: &Price) -> PriceFigures {
    let base = Some(Num(price.base.0));
    let by_seat = price.is_per_seat();

    PriceFigures {
        currency: price.currency.code(),
        amount: base.filter(|_| !by_seat && !price.is_free()),
        base_price: base.filter(|_| by_seat),
        per_seat_price: by_seat.then(|| Num(price.seat_price_at(*plan.seat_range().start()))),
    }
}

pub(super) fn pricing(plan: &Plan, price: &Price) -> Pricing {
    Pricing {
        figures: figures(plan, price),
        interval: price.interval.adverb(),
        is_seat_based: price.is_per_seat(),
        included_seats: plan.included_seats,
        min_seats: Some(plan.min_seats),
        max_seats: plan.max_seats,
        seat_tiers: bands(plan, price),
    }
}

pub(super) fn listed(plan: &Plan, price: &Price) -> ListedPrice {
    ListedPrice {
        figures: figures(plan, price),
        interval: price.interval.adverb(),
        seat_tier_mode: price.seat_tier_mode,
        unit_tiers: tiers_as_written(price),
    }
}

/// The SDKs know only one price for a whole band, so any other tiers become a band for each number of seats.
pub(super) fn bands(plan: &Plan, price: &Price) -> Vec<Band> {
    match price.seat_tier_mode {
        None => Vec::new(),
        Some(TierMode::Band) => tiers_as_written(price),
        Some(_) => band_for_each_count(plan, price),
    }
}

fn band_for_each_count(plan: &Plan, price: &Price) -> Vec<Band> {
    // Without any band, the SDKs would multiply by `perSeatPrice`.
    let most = MOST_SPELT_OUT.max(plan.min_seats);

    // A count beyond the plan's range or its last tier has no price, and gets no band.
    let band = |seats: u32| {
        let cost = plan.period_price(price, seats).ok()?;

        Some(Band {
            currency: price.currency.code(),
            min_quantity: seats,
            max_quantity: Some(seats),
            price: cost.into(),
        })
    };

    (plan.min_seats..=most).filter_map(band).collect()
}

fn tiers_as_written(price: &Price) -> Vec<Band> {
    let floors = [0].into_iter().chain(price.seat_tiers.iter().filter_map(|tier| tier.up_to));

    price
        .seat_tiers
        .iter()
        .zip(floors)
        .map(|(tier, below)| Band {
            currency: price.currency.code(),
            min_quantity: below + 1,
            max_quantity: tier.up_to,
            price: Dec::unit_price(tier.amount, price.currency),
        })
        .collect()
}
