//! A period's price, as the sum of its base, its seats and its items.

use rust_decimal::Decimal;

use crate::model::{Price, SeatTier, Terms, TierMode};
use crate::value::{Amount, Currency, Exact, Refusal};

/// What a component of a price pays for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Part {
    Base,
    Seats,
    Band,
    Item(String),
}

/// A quantity at one unit price.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Component {
    pub(super) part: Part,
    pub(super) quantity: u32,
    pub(super) unit: Decimal,
}

/// The parts of one period's price that cost anything.
pub(super) fn components_of(terms: &Terms) -> Result<Vec<Component>, Refusal> {
    let mut components = vec![Component { part: Part::Base, quantity: 1, unit: terms.price.base.0 }];
    components.extend(seat_components(&terms.price, terms.seats, terms.included_seats)?);

    for item in &terms.price.items {
        components.push(Component {
            part: Part::Item(item.name.clone()),
            quantity: item.quantity,
            unit: item.unit_amount.0,
        });
    }

    components.retain(|component| component.quantity > 0 && !component.unit.is_zero());
    Ok(components)
}

fn seat_components(price: &Price, seats: u32, included: u32) -> Result<Vec<Component>, Refusal> {
    let billable = seats.saturating_sub(included);
    let Some(mode) = price.seat_tier_mode else {
        return Ok(price.per_seat.map(|unit| seats_at(billable, unit)).into_iter().collect());
    };

    let reached = price.tier_for(seats)?;
    Ok(match mode {
        TierMode::Volume => vec![seats_at(billable, reached.amount)],
        TierMode::Band => vec![Component { part: Part::Band, quantity: 1, unit: reached.amount.0 }],
        TierMode::Graduated => graduated(&price.seat_tiers, seats, included),
    })
}

fn graduated(tiers: &[SeatTier], seats: u32, included: u32) -> Vec<Component> {
    let mut components = Vec::new();
    let mut counted = included;

    for tier in tiers {
        let quantity = tier.up_to.unwrap_or(seats).min(seats).saturating_sub(counted);
        components.push(seats_at(quantity, tier.amount));
        counted += quantity;
    }

    components
}

fn seats_at(quantity: u32, unit: Amount) -> Component {
    Component { part: Part::Seats, quantity, unit: unit.0 }
}

pub(super) fn list_price(components: &[Component]) -> Result<Exact, Refusal> {
    components.iter().try_fold(Exact::ZERO, |sum, each| sum.plus(Exact::from(each.unit).times(each.quantity.into())?))
}

/// The sum written out, such as `$150.00 + 2 seats × $12.00/seat`.
pub(super) fn written_out(components: &[Component], currency: Currency) -> String {
    let term = |Component { part, quantity, unit }: &Component| {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::terms;
    use crate::pricing::builders::tiered;
    use crate::value::Money;
    use crate::value::builders::usd;

    fn priced(terms: &Terms) -> (String, Money) {
        let components = components_of(terms).unwrap();

        (written_out(&components, terms.currency()), list_price(&components).unwrap().round(terms.currency()).unwrap())
    }

    #[test]
    fn only_seats_beyond_those_included_are_billed() {
        assert_eq!(priced(&terms("business", 12)), ("$150.00 + 2 seats × $12.00/seat".to_owned(), usd("174.00")));
    }

    #[test]
    fn the_tier_reached_prices_every_seat_by_volume_so_more_may_cost_less() {
        assert_eq!(priced(&tiered(TierMode::Volume, 10)).1, usd("100.00"));
        assert_eq!(priced(&tiered(TierMode::Volume, 11)).1, usd("88.00"));
    }

    #[test]
    fn graduated_tiers_price_each_seat_where_it_falls() {
        let expected = ("10 seats × $10.00/seat + 5 seats × $8.00/seat".to_owned(), usd("140.00"));

        assert_eq!(priced(&tiered(TierMode::Graduated, 15)), expected);
    }

    #[test]
    fn included_seats_count_towards_the_bounds_of_tiers() {
        let terms = Terms { included_seats: 4, ..tiered(TierMode::Graduated, 15) };

        assert_eq!(priced(&terms).1, usd("100.00"));
    }

    #[test]
    fn a_band_has_one_price_whatever_the_count() {
        assert_eq!(priced(&tiered(TierMode::Band, 11)), priced(&tiered(TierMode::Band, 20)));
        assert_eq!(priced(&tiered(TierMode::Band, 20)).1, usd("8.00"));
    }

    #[test]
    fn seats_beyond_the_last_tier_have_no_price() {
        assert_eq!(components_of(&tiered(TierMode::Volume, 21)), Err(Refusal::NoTierForSeats(21)));
    }
}
