//! The lines of one full period, as a first invoice or a renewal shows them.

use super::bill::{Bill, BillEntry, Role, Sale};
use super::component::{Component, Part, components_of, list_price, written_out};
use super::discount::amount_off;
use super::tax::apportion;
use crate::model::{Coupon, Discount, Line, LineKind, Recurring, Running, TaxRate, Terms, Totals};
use crate::value::{Amount, Exact, Money, Period, Refusal};

/// One line for the plan with its seats, one for each item, and one for the discount. Its tax is not settled yet.
pub(super) fn period_bill(
    terms: &Terms,
    discount: Option<&Discount>,
    tax: Option<&TaxRate>,
    period: Option<Period>,
) -> Result<Bill, Refusal> {
    let currency = terms.currency();
    let line = |kind, description: &str, calculation, amount| Line {
        tax: tax.cloned(),
        period,
        ..Line::untaxed(kind, description, calculation, amount)
    };

    let sold = charges(terms)?;
    let prices = sold.iter().map(|(_, components)| list_price(components)).collect::<Result<Vec<_>, _>>()?;
    let amounts = prices.iter().map(|price| price.round(currency)).collect::<Result<Vec<_>, _>>()?;

    let coupon = discount.map(|discount| &discount.coupon).filter(|_| !sold.is_empty());
    let listed = Money::sum(currency, amounts.iter().copied())?;
    let off = coupon.map_or(Ok(Exact::ZERO), |coupon| amount_off(coupon, listed.into()))?.round(currency)?;

    let prices_left = discounted_prices(&prices, coupon)?;
    let amounts_off = spread_discount(off, &amounts, coupon)?;

    let mut entries = Vec::new();
    for (place, (description, components)) in sold.iter().enumerate() {
        let item = matches!(components[0].part, Part::Item(_)).then(|| description.clone());
        let running = Running { price: Amount(prices_left[place].to_decimal()?), item };
        let sale = Sale { net: amounts[place].minus(amounts_off[place])?, running: Some(running), credits: None };

        let line = line(LineKind::Charge, description, written_out(components, currency), amounts[place]);
        entries.push(BillEntry { line, role: Role::Sale(sale) });
    }

    if let Some(coupon) = coupon {
        let calculation = format!("{} off {listed}", coupon.size(currency));
        let line = line(LineKind::Discount, &format!("Discount {}", coupon.code), calculation, -off);
        entries.push(BillEntry { line, role: Role::Shown });
    }

    Ok(Bill::of(entries))
}

/// A percentage comes off every line. An amount comes off the plan's line first, since it stays when an item goes.
fn spread_discount(mut off: Money, amounts: &[Money], coupon: Option<&Coupon>) -> Result<Vec<Money>, Refusal> {
    if coupon.is_some_and(|coupon| coupon.percent_off.is_some()) {
        return apportion(off, amounts);
    }

    Ok(amounts.iter().map(|amount| off.draw(*amount)).collect())
}

/// Does for unrounded prices what [`spread_discount`] does for their lines, and returns what is left of each.
fn discounted_prices(prices: &[Exact], coupon: Option<&Coupon>) -> Result<Vec<Exact>, Refusal> {
    let Some(coupon) = coupon else { return Ok(prices.to_vec()) };
    let mut off = amount_off(coupon, Exact::sum(prices.iter().copied())?)?;
    let mut discounted = Vec::new();

    for price in prices {
        let own = off.min(amount_off(coupon, *price)?);
        off = off.minus(own)?;
        discounted.push(price.minus(own)?);
    }

    Ok(discounted)
}

/// Groups the components of a price into what is charged for, each with its description.
fn charges(terms: &Terms) -> Result<Vec<(String, Vec<Component>)>, Refusal> {
    let mut plan = Vec::new();
    let mut charges = Vec::new();

    for component in components_of(terms)? {
        match &component.part {
            Part::Item(name) => charges.push((name.clone(), vec![component])),
            Part::Base | Part::Seats | Part::Band => plan.push(component),
        }
    }

    if !plan.is_empty() {
        charges.insert(0, (full_period_of(terms), plan));
    }

    Ok(charges)
}

/// Such as `Team, 10 seats (monthly)`.
pub(super) fn full_period_of(terms: &Terms) -> String {
    format!("{} ({})", terms.label(), terms.interval().adverb())
}

impl Recurring {
    /// What `terms` cost a period, after any discount.
    pub fn of(terms: &Terms, discount: Option<&Discount>, tax: Option<&TaxRate>) -> Result<Self, Refusal> {
        let lines = period_bill(terms, discount, tax, None)?.lines();
        let totals = Totals::of(terms.currency(), &lines)?;

        Ok(Self { net: totals.subtotal, tax: totals.tax, gross: totals.total })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{discount, terms, vat};
    use crate::pricing::builders::workings;
    use crate::value::builders::usd;

    #[test]
    fn the_plan_each_item_and_the_discount_have_a_line_each() {
        let mut terms = terms("business", 12);
        terms.choose_items(&[("storage".to_owned(), 3)].into()).unwrap();

        let lines = period_bill(&terms, Some(&discount("FIFTH", 1)), None, None).unwrap().lines();

        assert_eq!(
            workings(&lines),
            ["$150.00 + 2 seats × $12.00/seat = $174.00", "3 × $2.00 for Storage = $6.00", "20% off $180.00 = -$36.00"]
        );
        assert_eq!(lines[0].description, "Business, 12 seats (monthly)");
    }

    #[test]
    fn a_free_plan_has_no_lines_even_with_a_coupon() {
        assert_eq!(period_bill(&terms("free", 1), Some(&discount("FIVE", 1)), None, None), Ok(Bill::default()));
    }

    #[test]
    fn tax_is_charged_on_the_price_after_its_discount() {
        let recurring = Recurring::of(&terms("hundred", 1), Some(&discount("FIVE", 1)), Some(&vat())).unwrap();

        assert_eq!(recurring, Recurring { net: usd("95.00"), tax: usd("18.05"), gross: usd("113.05") });
    }

    #[test]
    fn a_percentage_comes_off_each_charge_and_an_amount_off_the_plans() {
        let mut terms = terms("business", 10);
        terms.choose_items(&[("storage".to_owned(), 5)].into()).unwrap();

        let nets = |code| -> Vec<_> {
            let bill = period_bill(&terms, Some(&discount(code, 1)), None, None).unwrap();
            let net_of = |entry: BillEntry| if let Role::Sale(sale) = entry.role { Some(sale.net) } else { None };

            bill.entries.into_iter().filter_map(net_of).collect()
        };

        assert_eq!(nets("FIFTH"), ["120.00", "8.00"].map(usd));
        assert_eq!(nets("FIVE"), ["145.00", "10.00"].map(usd));
    }
}
