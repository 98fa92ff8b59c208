//! What tax comes to: on a price, within one, and on a document.

use rust_decimal::Decimal;

use crate::model::{Line, TaxLine, Totals, Treatment};
use crate::value::{Currency, Exact, Money, Refusal, TaxAmount};

/// The tax that is added to a net amount. Rates stack on the same net, and each is rounded by itself.
pub(crate) fn tax_on(net: Money, treatment: &Treatment) -> Result<TaxAmount, Refusal> {
    tax_at_each_rate(net.into(), treatment, net.currency())
}

/// The tax that a gross amount holds. The net is what that leaves, so the buyer pays exactly the gross.
pub(super) fn tax_within(gross: Money, treatment: &Treatment) -> Result<TaxAmount, Refusal> {
    let all_rates: Decimal = treatment.rates().iter().map(|rate| rate.percent.0).sum();
    let unrounded_net = Exact::from(gross).times(100)?.divided_by(Decimal::ONE_HUNDRED + all_rates)?;

    tax_at_each_rate(unrounded_net, treatment, gross.currency())
}

fn tax_at_each_rate(net: Exact, treatment: &Treatment, currency: Currency) -> Result<TaxAmount, Refusal> {
    let parts = treatment.rates().iter().map(|rate| net.percent(rate.percent.0)?.round(currency));

    TaxAmount::of(currency, parts.collect::<Result<Vec<_>, _>>()?)
}

/// The net and the tax of an amount at a price, which may have its tax in it.
pub(super) fn net_and_tax(priced: Money, treatment: &Treatment) -> Result<(Money, TaxAmount), Refusal> {
    if !treatment.is_included() {
        return Ok((priced, tax_on(priced, treatment)?));
    }

    let tax = tax_within(priced, treatment)?;
    Ok((priced.minus(tax.total())?, tax))
}

/// `part / whole` of some tax, rounded once and then divided among its rates.
pub(super) fn share_of_tax(tax: TaxAmount, part: Money, whole: Money) -> Result<TaxAmount, Refusal> {
    let currency = part.currency();
    let total = Exact::from(tax.total()).share(part.minor(), whole.minor().max(1))?.round(currency)?;

    TaxAmount::of(currency, apportion(total, &tax.parts())?)
}

/// Carries on a calculation that came to a gross amount, up to the net that its line shows.
pub(super) fn less_included_tax(calculation: &str, gross: Money, tax: Money) -> String {
    let [gross, tax] = [gross, tax].map(|amount| if amount.is_negative() { -amount } else { amount });

    if tax.is_zero() {
        calculation.to_owned()
    } else if calculation == gross.to_string() {
        format!("{gross}, less {tax} tax")
    } else {
        format!("{calculation} = {gross}, less {tax} tax")
    }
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

        for (treatment, alike) in by_treatment(lines) {
            let base = sum_of_lines(currency, alike.iter().copied())?;
            let tax = match alike.iter().map(|line| line.tax_amount).collect::<Option<Vec<_>>>() {
                Some(settled) => TaxAmount::sum(currency, settled)?,
                None => tax_on(base, &treatment)?,
            };

            for (rate, amount) in treatment.rates().iter().zip(tax.parts()) {
                match taxes.iter_mut().find(|row| row.rate == *rate) {
                    Some(row) => {
                        row.base = row.base.plus(base)?;
                        row.amount = row.amount.plus(amount)?;
                    }
                    None => taxes.push(TaxLine { rate: rate.clone(), base, amount }),
                }
            }
        }

        Self::with_taxes(sum_of_lines(currency, lines)?, taxes)
    }
}

/// The lines that bear tax, with those that are taxed alike together.
fn by_treatment(lines: &[Line]) -> Vec<(Treatment, Vec<&Line>)> {
    let mut groups: Vec<(Treatment, Vec<&Line>)> = Vec::new();

    for line in lines.iter().filter(|line| line.tax.is_some()) {
        let treatment = line.treatment();

        match groups.iter_mut().find(|(other, _)| *other == treatment) {
            Some((_, alike)) => alike.push(line),
            None => groups.push((treatment, vec![line])),
        }
    }

    groups
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::TaxRate;
    use crate::model::builders::{charge_of, vat};
    use crate::pricing::builders::{stacked, taxed};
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
    fn stacked_rates_are_each_rounded_on_the_same_net() {
        let totals = Totals::of(currency("USD"), &[charge_of("10.50").treated(&stacked(5, 7))]).unwrap();

        let rows: Vec<_> = totals.taxes.iter().map(|tax| (tax.base, tax.amount)).collect();
        assert_eq!(rows, [(usd("10.50"), usd("0.53")), (usd("10.50"), usd("0.74"))]);
    }

    #[test]
    fn a_rate_has_one_row_though_it_stacks_with_different_others() {
        let lines = [charge_of("-50.00").treated(&stacked(5, 7)), charge_of("100.00").treated(&stacked(5, 8))];

        let totals = Totals::of(currency("USD"), &lines).unwrap();

        let rows: Vec<_> =
            totals.taxes.iter().map(|tax| format!("{} on {}: {}", tax.rate, tax.base, tax.amount)).collect();
        assert_eq!(rows, ["GST 5% on $50.00: $2.50", "PST 7% on -$50.00: -$3.50", "PST 8% on $100.00: $8.00"]);
    }

    #[test]
    fn included_tax_is_rounded_and_the_net_is_what_is_left() {
        let split = |gross, treatment: Treatment| {
            let (net, tax) = net_and_tax(usd(gross), &treatment.included(true)).unwrap();
            [net, tax.parts()[0], tax.parts()[1]]
        };

        // 19% of 8.39 would round to 1.59.
        assert_eq!(split("9.99", Treatment::at([vat()])), ["8.39", "1.60", "0"].map(usd));
        assert_eq!(split("999.00", stacked(9, 9)), ["846.62", "76.19", "76.19"].map(usd));
    }

    #[test]
    fn apportioned_parts_add_up_exactly_and_go_to_the_first_where_nothing_has_weight() {
        let parts = |amount, weights: [&str; 3]| apportion(usd(amount), &weights.map(usd)).unwrap();

        assert_eq!(parts("1.00", ["5", "5", "5"]), ["0.33", "0.34", "0.33"].map(usd));
        assert_eq!(parts("1.00", ["30", "0", "10"]), ["0.75", "0", "0.25"].map(usd));
        assert_eq!(parts("1.00", ["0", "0", "0"]), ["1.00", "0", "0"].map(usd));
    }
}
