//! Which of the catalog's plans a row means, and whether that says enough about its price.

use super::component::{components_of, list_price};
use crate::model::import::{AmountFor, StatedSubscription};
use crate::model::{Catalog, Plan, Terms};
use crate::value::{Exact, Invalid, Result, input};

/// The closest two intervals are a month and a quarter, and a discount brings their prices somewhat closer still.
/// A price that is five halves of the catalog's, or two fifths of it, may therefore be another interval's.
const FAR_APART: (i64, i64) = (5, 2);

/// Finds a plan by those of a row's names for it that are a key, an id, or a name that only one plan has.
pub(crate) fn plan_named<'a>(catalog: &'a Catalog, names: &[String]) -> Result<&'a Plan, Invalid> {
    let first = names.first().map_or("", String::as_str);
    let found = names.iter().find_map(|name| find(catalog, name)).ok_or_else(|| unknown(catalog, first, names))?;

    // Several plans may have one name, which is then the key of one of them.
    let mut others = names.iter().filter(|name| !is_called(found, name)).filter_map(|name| find(catalog, name));
    if let Some(other) = others.find(|other| other.id != found.id) {
        let cause = format!("is both `{}` and `{}` in this row", found.key, other.key);
        return Err(Invalid::new("plan", format!("{cause}; say which it is with --plan '{first}=KEY'")));
    }

    Ok(found)
}

fn find<'a>(catalog: &'a Catalog, name: &str) -> Option<&'a Plan> {
    let mut named = catalog.plans.iter().filter(|plan| is_called(plan, name));

    catalog.plan(name).or_else(|| named.next().filter(|_| named.next().is_none()))
}

fn is_called(plan: &Plan, name: &str) -> bool {
    plan.name.to_lowercase() == name.to_lowercase()
}

fn unknown(catalog: &Catalog, first: &str, names: &[String]) -> Invalid {
    let quoted: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
    let guess = input::did_you_mean(first, catalog.on_sale().map(|plan| plan.key.as_str()));

    let cause = format!("the catalog has no plan {}", quoted.join(" or "));
    let remedy = format!("Add it there, or say which it is with --plan '{first}=KEY'");
    Invalid::new("plan", guess.map_or(format!("{cause}. {remedy}"), |guess| format!("{cause}; {guess} {remedy}")))
}

/// The row's surest name for its plan, if the catalog lacks that. It may stand for another price of the same product.
pub(crate) fn unknown_plan_name<'a>(catalog: &Catalog, stated: &'a StatedSubscription) -> Option<&'a str> {
    stated.plan_names.first().map(String::as_str).filter(|name| find(catalog, name).is_none())
}

/// For a row that gives no interval, so that it took its plan's. Refuses one whose id or price suggests another.
pub(crate) fn require_plans_interval(catalog: &Catalog, stated: &StatedSubscription, terms: &Terms) -> Result<()> {
    let plan = catalog.plan_of(terms)?;
    let listed = Terms::listed(plan, plan.price(Some(terms.currency()), Some(terms.interval()))?);
    let own_price = list_price(&components_of(terms)?)?;
    let listed_price = list_price(&components_of(&terms.at_price_of(&listed))?)?;

    // A month's or a year's share of a price says nothing of the interval.
    let mut amounts = stated.amounts.iter().filter(|amount| !amount.value.is_zero());
    let has_periods_amount = amounts.any(|amount| !matches!(amount.is_for, Some(AmountFor::Month | AmountFor::Year)));
    let is_borne_out = has_periods_amount && !terms.has_custom_price;

    let interval = terms.interval().name();
    let doubt = match unknown_plan_name(catalog, stated) {
        Some(name) if !is_borne_out => format!("`{name}` is not in the catalog, so it may not renew each {interval}"),
        _ if own_price > Exact::ZERO && are_far_apart(own_price, listed_price)? => {
            let currency = terms.currency();
            format!(
                "{} is far from the catalog's {} a {interval}",
                own_price.round(currency)?,
                listed_price.round(currency)?
            )
        }
        _ => return Ok(()),
    };

    let remedy = "fill it in, or give it for every row with --set interval=VALUE";
    Err(Invalid::new("interval", format!("is empty, and {doubt}; {remedy}")).into())
}

fn are_far_apart(one: Exact, other: Exact) -> Result<bool> {
    let (more, less) = FAR_APART;

    Ok(one.times(less)? >= other.times(more)? || other.times(less)? >= one.times(more)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::CustomPrice;
    use crate::model::builders::{catalog, terms};
    use crate::value::Amount;
    use crate::value::builders::exactly;

    #[test]
    fn a_plan_is_found_by_the_first_of_its_names_that_the_catalog_knows() {
        let key_of = |names: [&str; 2]| plan_named(&catalog(), &names.map(str::to_owned)).map(|plan| plan.key.clone());

        assert_eq!(key_of(["price_1", "HUNDRED"]).unwrap(), "hundred");
        assert!(key_of(["teams", "Gold"]).unwrap_err().problem.contains("`teams` or `Gold`; did you mean `team`?"));
    }

    #[test]
    fn two_names_for_two_plans_are_refused_unless_the_plans_share_the_name() {
        let mut catalog = catalog();
        let names = ["hundred", "Team"].map(str::to_owned);
        assert!(plan_named(&catalog, &names).unwrap_err().problem.starts_with("is both `hundred` and `team`"));

        catalog.plans.iter_mut().for_each(|plan| plan.name = "Team".to_owned());
        assert_eq!(plan_named(&catalog, &names).unwrap().key, "hundred");
    }

    #[test]
    fn a_price_that_may_be_another_intervals_is_doubted() {
        let is_doubted = |base| {
            let mut own = terms("hundred", 1);
            own.negotiate(CustomPrice { base: Some(Amount(exactly(base))), per_seat: None }).unwrap();

            require_plans_interval(&catalog(), &StatedSubscription::default(), &own).is_err()
        };

        assert_eq!(["0", "40", "40.01", "249.99", "250"].map(is_doubted), [false, true, false, false, true]);
    }
}
