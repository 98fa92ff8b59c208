//! The terms that a row names. A purchase may fall back on a plan's first price and fewest seats; a subscription that
//! is running may not.

use super::component::{components_of, list_price};
use crate::model::import::{AmountFor, OwnPrice, StatedSubscription};
use crate::model::{Plan, Price, Terms};
use crate::value::{Currency, Exact, Interval, Invalid, Period, Result};

/// The terms at the catalog's price, or at the row's own. What a row leaves blank is taken from the `stored` terms.
pub(crate) fn adopted_terms(
    plan: &Plan,
    stated: &StatedSubscription,
    paid_period: Option<Period>,
    stored: Option<&Terms>,
) -> Result<Terms> {
    if let Some(own) = &stated.own_price {
        return at_own_price(plan, stated, own);
    }

    let currency = currency_of(plan, stated, stored)?;
    let interval = stated.interval.or(paid_period.and_then(Period::interval)).or(stored.map(Terms::interval));
    let interval = interval.map_or_else(|| only_interval(plan, currency, stated), Ok)?;

    let mut terms = match stored {
        Some(held) if held.plan_id == plan.id && held.currency() == currency && held.interval() == interval => {
            held.clone()
        }
        Some(held) => Terms::listed(plan, plan.price(Some(currency), Some(interval))?).with_quantities_of(held, plan),
        None => Terms::listed(plan, plan.price(Some(currency), Some(interval))?),
    };

    match stated.seats {
        Some(seats) if seats != terms.seats => terms.choose_seats(seats, plan)?,
        None if stored.is_none() && terms.price.is_per_seat() => return Err(undecided("seats", plan).into()),
        _ => {}
    }

    with_items(terms, stated)
}

fn undecided(field: &str, plan: &Plan) -> Invalid {
    let remedy = format!("fill it in, or give it for every row with --set {field}=VALUE");

    Invalid::new(field, format!("is empty, and decides the price of `{}`; {remedy}", plan.key))
}

fn currency_of(plan: &Plan, stated: &StatedSubscription, stored: Option<&Terms>) -> Result<Currency> {
    let written = stated.amounts.iter().find_map(|amount| amount.currency);
    if let Some(currency) = stated.currency.or(written).or(stored.map(Terms::currency)) {
        return Ok(currency);
    }

    let first = plan.price(None, None)?.currency;
    let is_only_one = plan.prices.iter().all(|price| price.currency == first);

    if is_only_one { Ok(first) } else { Err(undecided("currency", plan).into()) }
}

/// The plan's one interval in a currency, or else the one whose price is the row's amount.
fn only_interval(plan: &Plan, currency: Currency, stated: &StatedSubscription) -> Result<Interval> {
    plan.price(Some(currency), None)?;
    let mut prices: Vec<_> = plan.prices.iter().filter(|price| price.currency == currency).collect();

    if prices.len() > 1 {
        prices.retain(|price| is_amount_of(plan, price, stated));
    }

    match prices[..] {
        [only] => Ok(only.interval),
        _ => Err(undecided("interval", plan).into()),
    }
}

/// Only an amount that is known to be a period's can tell, since a month's share says nothing of the interval.
fn is_amount_of(plan: &Plan, price: &Price, stated: &StatedSubscription) -> bool {
    let seats = stated.seats.unwrap_or(1);
    let terms = Terms { seats, ..Terms::listed(plan, price) };
    let Ok(listed) = components_of(&terms).and_then(|parts| list_price(&parts)) else { return false };

    let plain = stated.amounts.iter().filter_map(|amount| amount.plain(price.currency).ok());
    plain.into_iter().any(|amount| match amount.is_for {
        Some(AmountFor::Seat) => Exact::from(amount.value).times(seats.into()) == Ok(listed),
        Some(AmountFor::Period | AmountFor::PeriodAsListed) => Exact::from(amount.value) == listed,
        _ => false,
    })
}

/// The plan's ranges may have moved since it was bought, so they are not held against it.
fn at_own_price(plan: &Plan, stated: &StatedSubscription, own: &OwnPrice) -> Result<Terms> {
    let terms = own_terms(plan, own, "own_price")?;
    let is_other_currency = stated.currency.is_some_and(|currency| currency != terms.currency());
    if is_other_currency || stated.interval.is_some_and(|interval| interval != terms.interval()) {
        let problem = "is for another currency or interval than the row; clear it to take the catalog's price";
        return Err(Invalid::new("own_price", problem).into());
    }

    let seats = stated.seats.ok_or_else(|| undecided("seats", plan))?.max(own.included_seats);

    with_items(Terms { seats, ..terms }, stated)
}

/// A plan's terms at an exported price. A price that this catalog lists too is that version of it.
pub(super) fn own_terms(plan: &Plan, own: &OwnPrice, field: &str) -> Result<Terms, Invalid> {
    let price = Price { version: 0, ..own.price.clone() }.checked(field)?;
    let listed = Terms::listed(plan, &price);
    let terms = Terms { included_seats: own.included_seats, has_custom_price: own.is_custom, ..listed };

    let present = plan.price(Some(price.currency), Some(price.interval)).ok();
    let present = present.map(|price| terms.at_price_of(&Terms::listed(plan, price)));

    Ok(present.filter(|present| OwnPrice::of(present) == OwnPrice::of(&terms)).unwrap_or(terms))
}

fn with_items(mut terms: Terms, stated: &StatedSubscription) -> Result<Terms> {
    let mut by_key = std::collections::BTreeMap::new();

    for (name, quantity) in &stated.items {
        let named = terms.price.items.iter().find(|item| item.name.eq_ignore_ascii_case(name) || item.key == *name);

        // An item that is fixed may be listed, as long as it is listed as it is.
        if named.is_none_or(|item| item.quantity != *quantity) {
            by_key.insert(named.map_or(name, |item| &item.key).clone(), *quantity);
        }
    }

    terms.choose_items(&by_key)?;
    components_of(&terms)?;

    Ok(terms)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, terms};
    use crate::model::import::StatedAmount;
    use crate::value::Error;
    use crate::value::builders::{currency, day, exactly};

    fn in_dollars() -> StatedSubscription {
        StatedSubscription { currency: Some(currency("USD")), seats: Some(2), ..Default::default() }
    }

    fn team(stated: &StatedSubscription, period: Option<Period>) -> Result<Terms> {
        adopted_terms(catalog().plan("team").unwrap(), stated, period, None)
    }

    #[test]
    fn nothing_that_decides_the_price_is_guessed() {
        let monthly = StatedSubscription { interval: Some(Interval::Month), seats: None, ..in_dollars() };
        let field = |stated| match team(&stated, None) {
            Err(Error::Invalid(invalid)) => invalid.field,
            other => panic!("{other:?}"),
        };

        assert_eq!(
            [StatedSubscription::default(), in_dollars(), monthly].map(field),
            ["currency", "interval", "seats"]
        );
    }

    #[test]
    fn the_interval_follows_from_the_period_or_else_from_the_amount() {
        let year = Period { start: day("2026-05-08"), end: day("2027-05-08") };
        let each = StatedAmount { is_for: Some(AmountFor::Seat), ..StatedAmount::new("unit_amount", exactly("70")) };
        let priced = StatedSubscription { amounts: vec![each], ..in_dollars() };

        assert_eq!(team(&in_dollars(), Some(year)).unwrap().interval(), Interval::Year);
        assert_eq!(team(&priced, None).unwrap().interval(), Interval::Year);
    }

    #[test]
    fn an_exported_price_is_the_catalogs_only_if_it_is_the_same() {
        let mut cheaper = terms("team", 2);
        cheaper.price.per_seat = Some(crate::value::Amount(exactly("5")));
        let again =
            |terms: &Terms| team(&StatedSubscription { own_price: Some(OwnPrice::of(terms)), ..in_dollars() }, None);

        assert_eq!(again(&terms("team", 2)).unwrap().price, terms("team", 2).price);
        assert_eq!(again(&cheaper).unwrap().price, Price { version: 0, ..cheaper.price.clone() });
    }
}
