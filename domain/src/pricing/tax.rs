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

pub(super) fn tax_on(net: Money, rate: &TaxRate) -> Result<Money, Refusal> {
    Exact::from(net).percent(rate.percent.0)?.round(net.currency())
}

pub(super) fn sum_of_lines<'a>(
    currency: Currency,
    lines: impl IntoIterator<Item = &'a Line>,
) -> Result<Money, Refusal> {
    Money::sum(currency, lines.into_iter().map(|line| line.amount))
}

impl Totals {
    /// Adds up rounded lines, and rounds tax once for each rate.
    pub fn of(currency: Currency, lines: &[Line]) -> Result<Self, Refusal> {
        let mut taxes: Vec<TaxLine> = Vec::new();

        for rate in lines.iter().filter_map(|line| line.tax.as_ref()) {
            if taxes.iter().any(|tax| tax.rate == *rate) {
                continue;
            }

            let base = sum_of_lines(currency, lines.iter().filter(|line| line.tax.as_ref() == Some(rate)))?;
            taxes.push(TaxLine { rate: rate.clone(), base, amount: tax_on(base, rate)? });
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
}
