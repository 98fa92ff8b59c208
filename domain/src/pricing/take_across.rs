//! Dividing one credit among charges that were taxed alike.

use super::take::Take;
use super::tax::{apportion, net_and_tax};
use crate::model::{Charge, Reach, Treatment};
use crate::value::{Exact, Money, Refusal, TaxAmount};

/// The credit is rounded once and so is each rate's tax, and then each is divided among the charges.
/// `parts` says what each charge gives before rounding, counted as it was priced.
pub(super) fn take_across(parts: &[(&Charge, Exact)], treatment: &Treatment) -> Result<Vec<Take>, Refusal> {
    let Some(currency) = parts.first().map(|(charge, _)| charge.currency()) else { return Ok(Vec::new()) };
    let amounts_left = parts.iter().map(|(charge, _)| charge.remaining_as_priced()).collect::<Result<Vec<_>, _>>()?;
    let remaining = parts.iter().map(|(charge, _)| charge.remaining()).collect::<Result<Vec<_>, _>>()?;

    let whole = Exact::sum(parts.iter().map(|(_, part)| *part))?.round(currency)?;
    let weights = parts.iter().map(|(_, part)| part.round(currency)).collect::<Result<Vec<_>, _>>()?;
    let amounts = fit(apportion(whole, &weights)?, &amounts_left)?;

    let (_, tax) = net_and_tax(Money::sum(currency, amounts.iter().copied())?, treatment)?;
    let mut by_rate = Vec::new();
    for (rate, tax) in tax.parts().into_iter().enumerate().take(treatment.rates().len().max(1)) {
        let taxes_left: Vec<_> = remaining.iter().map(|(_, left)| left.parts()[rate]).collect();
        by_rate.push(divide_tax(tax, &amounts, &amounts_left, &taxes_left)?);
    }

    let mut takes = Vec::new();
    for (place, (charge, _)) in parts.iter().enumerate() {
        let tax = TaxAmount::of(currency, by_rate.iter().map(|taxes| taxes[place]))?;
        let (net, tax) = if treatment.is_included() {
            split_gross(amounts[place], tax, remaining[place])?
        } else {
            (amounts[place], tax)
        };

        takes.push(Take { charge: charge.id, net, tax, reach: Reach::Whole });
    }

    takes.retain(|take| take.net.is_positive() || take.tax.total().is_positive());
    Ok(takes)
}

/// Splits a gross amount at this tax, or as near to it as the net and the tax that are left of its charge allow.
fn split_gross(gross: Money, tax: TaxAmount, left: (Money, TaxAmount)) -> Result<(Money, TaxAmount), Refusal> {
    let (net_left, tax_left) = left;
    let tax = tax.up_to(gross)?;

    let net_lacking = gross.minus(tax.total())?.minus(net_left)?.at_least_zero();
    let tax = tax.plus(tax_left.minus(tax)?.up_to(net_lacking)?)?;

    Ok((gross.minus(tax.total())?, tax))
}

/// The last of a charge takes the last of its tax along. The other charges share what that leaves of `tax`.
fn divide_tax(
    tax: Money,
    amounts: &[Money],
    amounts_left: &[Money],
    taxes_left: &[Money],
) -> Result<Vec<Money>, Refusal> {
    let zero = Money::zero(tax.currency());
    let mut taxes = vec![zero; amounts.len()];
    let mut weights = amounts.to_vec();
    let mut limits = taxes_left.to_vec();
    let mut to_share = tax;

    for place in 0..amounts.len() {
        if amounts[place].is_positive() && amounts[place] == amounts_left[place] {
            taxes[place] = taxes_left[place];
            to_share.draw(taxes[place]);
            weights[place] = zero;
        }
        if weights[place].is_zero() {
            limits[place] = zero;
        }
    }

    let shared = fit(apportion(to_share, &weights)?, &limits)?;

    taxes.into_iter().zip(shared).map(|(whole, part)| whole.plus(part)).collect()
}

/// Holds each amount to its limit, and moves any excess to those that have room.
fn fit(mut amounts: Vec<Money>, limits: &[Money]) -> Result<Vec<Money>, Refusal> {
    let mut excess = Money::zero(limits[0].currency());

    for (amount, limit) in amounts.iter_mut().zip(limits) {
        excess = excess.plus(amount.draw(amount.minus(*limit)?))?;
    }
    for (amount, limit) in amounts.iter_mut().zip(limits) {
        *amount = amount.plus(excess.draw(limit.minus(*amount)?))?;
    }

    Ok(amounts)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, paid_charge, vat};
    use crate::pricing::builders::stacked;
    use crate::value::builders::{currency, usd};

    fn taken(net: &str, taxes: &[&str], treatment: &Treatment, amount: &str) -> [Money; 3] {
        let tax = TaxAmount::of(currency("USD"), taxes.iter().map(|tax| usd(tax))).unwrap();
        let charge = paid_charge(&charge_of(net).bearing(treatment, tax), 1);

        let take = take_across(&[(&charge, usd(amount).into())], treatment).unwrap()[0];
        [take.net, take.tax.parts()[0], take.tax.parts()[1]]
    }

    #[test]
    fn credit_at_a_price_with_tax_is_taken_in_gross() {
        let included = Treatment::at([vat()]).included(true);

        assert_eq!(taken("24.37", &["4.63"], &included, "14.50"), ["12.18", "2.32", "0"].map(usd));
    }

    #[test]
    fn it_never_takes_more_net_than_its_charge_has() {
        let included = Treatment::at([vat()]).included(true);

        // By the rate alone, 9.98 would be 8.39 and 1.59.
        assert_eq!(taken("8.38", &["1.61"], &included, "9.98"), ["8.38", "1.60", "0"].map(usd));
    }

    #[test]
    fn each_stacked_rate_is_rounded_by_itself_and_the_last_credit_takes_what_is_left_of_each() {
        assert_eq!(taken("10.50", &["0.53", "0.74"], &stacked(5, 7), "5.25"), ["5.25", "0.26", "0.37"].map(usd));
        assert_eq!(taken("10.50", &["0.52", "0.75"], &stacked(5, 7), "10.50"), ["10.50", "0.52", "0.75"].map(usd));
    }
}
