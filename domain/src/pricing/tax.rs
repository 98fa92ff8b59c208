//! Tax: which rate a customer pays, and what it comes to on a document.

use crate::model::{Catalog, Customer, Line, TaxLine, TaxRate, Totals};
use crate::value::{Currency, Exact, Money, Refusal};

/// The rate that a charge made now would bear.
pub(super) fn tax_rate_for(catalog: &Catalog, customer: &Customer) -> Option<TaxRate> {
    if customer.profile.tax_exempt {
        return None;
    }

    catalog.tax_rate(customer.profile.country.as_ref()?).cloned()
}

pub(crate) fn tax_on(net: Money, rate: &TaxRate) -> Result<Money, Refusal> {
    Exact::from(net).percent(rate.percent.0)?.round(net.currency())
}

pub(super) fn sum_of_lines<'a>(
    currency: Currency,
    lines: impl IntoIterator<Item = &'a Line>,
) -> Result<Money, Refusal> {
    Money::sum(currency, lines.into_iter().map(|line| line.amount))
}

/// A line's amount with its tax.
pub(crate) fn gross_of(line: &Line) -> Result<Money, Refusal> {
    Ok(Totals::of(line.amount.currency(), std::slice::from_ref(line))?.total)
}

/// Divides an amount in proportion to weights. The parts add up to it exactly, and with no weight it goes to the first.
pub(crate) fn apportion(amount: Money, weights: &[Money]) -> Result<Vec<Money>, Refusal> {
    let whole = Money::sum(amount.currency(), weights.iter().copied())?.minor();
    let mut weighed = 0;
    let mut given = Money::zero(amount.currency());
    let mut parts = Vec::new();

    for weight in weights {
        weighed += weight.minor();
        let so_far =
            if whole == 0 { amount } else { Exact::from(amount).share(weighed, whole)?.round(amount.currency())? };

        parts.push(so_far.minus(given)?);
        given = so_far;
    }

    Ok(parts)
}

impl Totals {
    /// Adds up rounded lines, and rounds tax once for each rate unless its lines have theirs settled.
    pub fn of(currency: Currency, lines: &[Line]) -> Result<Self, Refusal> {
        let mut taxes: Vec<TaxLine> = Vec::new();

        for rate in lines.iter().filter_map(|line| line.tax.as_ref()) {
            if taxes.iter().any(|tax| tax.rate == *rate) {
                continue;
            }

            let at_rate = || lines.iter().filter(|line| line.tax.as_ref() == Some(rate));
            let base = sum_of_lines(currency, at_rate())?;

            let amount = match at_rate().map(|line| line.tax_amount).collect::<Option<Vec<_>>>() {
                Some(settled) => Money::sum(currency, settled)?,
                None => tax_on(base, rate)?,
            };
            taxes.push(TaxLine { rate: rate.clone(), base, amount });
        }

        Self::with_taxes(sum_of_lines(currency, lines)?, taxes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, charge_of, customer, vat};
    use crate::pricing::builders::taxed;
    use crate::value::Amount;
    use crate::value::builders::{currency, exactly, usd};

    #[test]
    fn tax_is_rounded_once_for_a_rate_and_not_for_each_line() {
        // 19% of 2 cents would round to nothing, three times over.
        let totals = Totals::of(currency("USD"), &[taxed("0.02"), taxed("0.02"), taxed("0.02")]).unwrap();

        assert_eq!((totals.tax, totals.total), (usd("0.01"), usd("0.07")));
    }

    #[test]
    fn each_rate_has_its_own_base_and_an_untaxed_line_has_none() {
        let reduced = TaxRate { percent: Amount(exactly("7")), ..vat() };
        let lines = [taxed("100.00"), Line { tax: Some(reduced), ..charge_of("-50.00") }, charge_of("10.00")];

        let totals = Totals::of(currency("USD"), &lines).unwrap();

        assert_eq!(totals.taxes.iter().map(|tax| tax.amount).collect::<Vec<_>>(), [usd("19.00"), usd("-3.50")]);
        assert_eq!(totals.total, usd("75.50"));
    }

    #[test]
    fn the_rate_goes_by_country_unless_the_customer_is_exempt() {
        let mut customer = customer();
        assert_eq!(tax_rate_for(&catalog(), &customer), None);

        customer.profile.country = Some("DE".to_owned());
        assert_eq!(tax_rate_for(&catalog(), &customer), Some(vat()));

        customer.profile.tax_exempt = true;
        assert_eq!(tax_rate_for(&catalog(), &customer), None);
    }

    #[test]
    fn apportioned_parts_add_up_exactly_and_go_to_the_first_where_nothing_has_weight() {
        let parts = |amount, weights: [&str; 3]| apportion(usd(amount), &weights.map(usd)).unwrap();

        assert_eq!(parts("1.00", ["5", "5", "5"]), ["0.33", "0.34", "0.33"].map(usd));
        assert_eq!(parts("1.00", ["30", "0", "10"]), ["0.75", "0", "0.25"].map(usd));
        assert_eq!(parts("1.00", ["0", "0", "0"]), ["1.00", "0", "0"].map(usd));
    }
}
