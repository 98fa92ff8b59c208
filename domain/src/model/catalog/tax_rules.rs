//! The rules that a catalog's tax settings must meet together.

use std::collections::{HashMap, HashSet};

use rust_decimal::Decimal;

use super::mistakes::Mistakes;
use super::price_list::Catalog;
use super::tax_rate::TaxRate;
use crate::value::MOST_RATES;

/// A place lists each name once for each date, and what stacks there must fit on an invoice.
pub(super) fn check_stacks(found: &mut Mistakes, rates: &[TaxRate]) {
    let mut listed = HashSet::new();
    let mut highest_by_place = HashMap::<String, HashMap<String, Decimal>>::new();

    for (index, rate) in rates.iter().enumerate() {
        let place = rate.place();
        let name = rate.name.to_lowercase();
        let mut refuse = |key: &str, problem: String| found.add(&format!("tax_rates[{index}].{key}"), &problem);

        if !listed.insert((place.clone(), name.clone(), rate.from)) {
            let remedy = "keep one, or give it another name, a region or a `from` date";
            refuse("country", format!("`{place}` appears twice with {}; {remedy}", rate.name));
            continue;
        }

        let highest = highest_by_place.entry(place.clone()).or_default();
        let highest_of_name = highest.entry(name).or_default();

        // A percent that is out of range has been refused by itself.
        if (Decimal::ZERO..=Decimal::ONE_HUNDRED).contains(&rate.percent.0) {
            *highest_of_name = rate.percent.0.max(*highest_of_name);
        }

        if highest.len() > MOST_RATES {
            refuse("name", format!("would be one more than {MOST_RATES} taxes in {place}; a new rate keeps its name"));
        } else if highest.values().sum::<Decimal>() > Decimal::ONE_HUNDRED {
            refuse("percent", format!("brings the taxes of {place} above 100%; a new rate keeps its name"));
        }
    }
}

/// A catalog that was read back from the server says of each price what it includes. One that is written by hand may
/// seem to choose, and must not be billed otherwise without a word.
pub(super) fn check_inclusion(found: &mut Mistakes, catalog: &Catalog) {
    for (plan, prices) in catalog.plans.iter().map(|plan| &plan.prices).enumerate() {
        for (index, price) in prices.iter().enumerate() {
            if price.includes_tax && price.version == 0 && !catalog.billing.prices_include_tax {
                let problem = "is not chosen for one price; remove it, and set billing.prices_include_tax";
                found.add(&format!("plans[{plan}].prices[{index}].includes_tax"), problem);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mistake(price: &str, rates: &[String]) -> String {
        let plan = format!("{{ key = 'a', prices = [{{ currency = 'USD', interval = 'month'{price} }}] }}");
        let file = format!("plans = [{plan}]\ntax_rates = [{}]", rates.join(", "));

        Catalog::read(file.as_bytes()).unwrap_err().field
    }

    fn rate(name: &str, rest: &str) -> String {
        format!("{{ country = 'CA', name = '{name}', {rest} }}")
    }

    #[test]
    fn a_name_is_listed_once_for_a_place_and_a_date() {
        let twice = [rate("GST", "percent = 5"), rate("gst", "percent = 6")];

        assert_eq!(mistake("", &twice), "tax_rates[1].country");
    }

    #[test]
    fn at_most_four_taxes_stack_and_to_no_more_than_the_price() {
        let five = ["a", "b", "c", "d", "e"].map(|name| rate(name, "percent = 1"));
        let too_high =
            [rate("a", "percent = 60"), rate("a", "percent = 70, from = 2028-01-01"), rate("b", "percent = 31")];

        assert_eq!(mistake("", &five), "tax_rates[4].name");
        assert_eq!(mistake("", &too_high), "tax_rates[2].percent");
    }

    #[test]
    fn a_date_has_no_time_of_day_and_no_other_order() {
        for written in ["2027-04-10T00:00:00Z", "'10-04-27'", "'10.04.2027'", "20270410"] {
            assert_eq!(mistake("", &[rate("a", &format!("percent = 5, from = {written}"))]), "tax_rates[0].from");
        }
    }

    #[test]
    fn one_price_cannot_choose_to_include_tax() {
        assert_eq!(mistake(", includes_tax = true", &[]), "plans[0].prices[0].includes_tax");
    }
}
