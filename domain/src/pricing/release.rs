//! Which running charges stand for the terms that a change gives up.

use rust_decimal::Decimal;

use crate::model::{Charge, Running};
use crate::value::{ChargeId, Exact, Refusal};

/// The terms that are given up, each with its price for a whole period.
#[derive(Debug, Clone)]
pub(super) enum GivenUp {
    Everything(Exact),
    Quantities(Vec<Quantity>),
}

/// Some seats, or some of one item.
#[derive(Debug, Clone)]
pub(super) struct Quantity {
    pub(super) item: Option<String>,
    pub(super) price: Exact,
}

/// The part of one running charge's price that is given up.
#[derive(Debug, Clone, Copy)]
pub(super) struct Released<'a> {
    pub(super) charge: &'a Charge,
    pub(super) price: Exact,
    running: &'a Running,
}

/// Finds what is given up among running charges, which come oldest first. The newest is given up first.
pub(super) fn release<'a>(charges: &[&'a Charge], what: &GivenUp) -> Result<Vec<Released<'a>>, Refusal> {
    let untouched =
        |charge: &&'a Charge| Some(Released { charge, price: Exact::ZERO, running: charge.running.as_ref()? });
    let mut released: Vec<_> = charges.iter().rev().filter_map(untouched).collect();

    match what {
        GivenUp::Everything(price) => release_in_turn(released.iter_mut().collect(), *price)?,
        GivenUp::Quantities(quantities) => {
            for Quantity { item, price } in quantities {
                // An item comes off the charges for that item alone, and seats come off those last of all.
                let mut in_turn: Vec<_> = released.iter_mut().collect();
                in_turn.sort_by_key(|each| (each.running.item != *item, each.running.item.is_some()));

                release_in_turn(in_turn, *price)?;
            }

            released.retain(|each| each.price > Exact::ZERO);
        }
    }

    Ok(released)
}

fn release_in_turn(in_turn: Vec<&mut Released<'_>>, mut left: Exact) -> Result<(), Refusal> {
    let count = in_turn.len();

    for (place, each) in in_turn.into_iter().enumerate() {
        // A stored price may have been rounded, so the last charge stands for whatever is left.
        let price = if place + 1 == count { left } else { left.min(each.price_left()?) };

        each.price = each.price.plus(price)?;
        left = left.minus(price)?;
    }

    Ok(())
}

impl Released<'_> {
    fn price_left(&self) -> Result<Exact, Refusal> {
        Ok(Exact::from(self.running.price.0).minus(self.price)?.max(Exact::ZERO))
    }
}

/// The price that each of these charges goes on standing for.
pub(super) fn prices_left(released: &[Released<'_>], what: &GivenUp) -> Result<Vec<(ChargeId, Decimal)>, Refusal> {
    let price_left = |each: &Released<'_>| match what {
        GivenUp::Everything(_) => Ok((each.charge.id, Decimal::ZERO)),
        GivenUp::Quantities(_) => Ok((each.charge.id, each.price_left()?.to_decimal()?)),
    };

    released.iter().map(price_left).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, paid_charge, running_at};
    use crate::value::builders::exactly;

    /// Storage at $6, a month at $70, and seats added since at $35.
    fn charges() -> [Charge; 3] {
        let mut charges = ["6", "70", "35"].map(|price| running_at(paid_charge(&charge_of(price), 1), price));
        charges[0].running.as_mut().unwrap().item = Some("Storage".to_owned());

        charges
    }

    fn left(charges: &[Charge], removed: &[(Option<&str>, &str)]) -> Vec<(ChargeId, Decimal)> {
        let quantity = |(item, price): &(Option<&str>, &str)| Quantity {
            item: item.map(str::to_owned),
            price: exactly(price).into(),
        };
        let what = GivenUp::Quantities(removed.iter().map(quantity).collect());

        prices_left(&release(&charges.iter().collect::<Vec<_>>(), &what).unwrap(), &what).unwrap()
    }

    #[test]
    fn seats_come_off_the_newest_charge_and_an_item_off_its_own() {
        let all = charges();
        let [storage, month, seats] = &all;

        assert_eq!(left(&all, &[(None, "49")]), [(seats.id, exactly("0")), (month.id, exactly("56"))]);
        assert_eq!(left(&all, &[(Some("Storage"), "2")]), [(storage.id, exactly("4"))]);
    }

    #[test]
    fn an_item_that_goes_with_seats_still_comes_off_its_own_charge() {
        let all = charges();
        let [storage, _, seats] = &all;

        let both = left(&all, &[(None, "14"), (Some("Storage"), "2")]);

        assert_eq!(both, [(seats.id, exactly("21")), (storage.id, exactly("4"))]);
    }
}
