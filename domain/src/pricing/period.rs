//! The lines of one full period, as a first invoice or a renewal shows them.

use super::bill::{Bill, BillEntry, Role, Sale};
use super::component::{Component, Part, components_of, list_price, written_out};
use super::discount::Reduction;
use super::tax::{apportion, net_and_tax, sum_of_lines};
use crate::model::{Discount, Line, LineKind, Recurring, Running, TaxRate, Terms, Treatment};
use crate::value::{Amount, Currency, Exact, Money, Period, Refusal};

/// The plan with its seats, or one item. It gets one line.
struct Sold {
    description: String,
    components: Vec<Component>,
    /// For a whole period, before any discount.
    price: Exact,
}

impl Sold {
    fn new(description: String, components: Vec<Component>) -> Result<Self, Refusal> {
        Ok(Self { price: list_price(&components)?, description, components })
    }

    fn item(&self) -> Option<String> {
        matches!(self.components[0].part, Part::Item(_)).then(|| self.description.clone())
    }
}

/// The lines of a period, each with the charge that it will make. Its tax is not settled yet.
pub(super) fn period_bill(
    terms: &Terms,
    discount: Option<&Discount>,
    tax: &Treatment,
    period: Option<Period>,
) -> Result<Bill, Refusal> {
    let reduction = Reduction::of(discount, terms);
    let sold = sold_on(terms)?;
    let lines = period_lines(terms.currency(), &sold, reduction, tax, period)?;

    let (charged, discounts) = lines.split_at(sold.len());
    let off = -sum_of_lines(terms.currency(), discounts)?;
    let amounts_off = spread_discount(off, charged, reduction)?;
    let prices_left = discounted_prices(&sold, reduction)?;

    let mut entries = Vec::new();
    for (place, line) in lines.into_iter().enumerate() {
        let role = match sold.get(place) {
            Some(each) => {
                let net = line.amount.minus(amounts_off[place])?;
                let running = Running { price: Amount(prices_left[place].to_decimal()?), item: each.item() };

                Role::Sale(Sale { net, running: Some(running), credits: None })
            }
            None => Role::Shown,
        };

        entries.push(BillEntry { line, role });
    }

    Ok(Bill::of(entries))
}

/// One line for each thing that is sold, in the same order, and then one for the discount.
fn period_lines(
    currency: Currency,
    sold: &[Sold],
    reduction: Option<Reduction<'_>>,
    tax: &Treatment,
    period: Option<Period>,
) -> Result<Vec<Line>, Refusal> {
    let line = |kind, description: &str, calculation, amount| {
        Line { period, ..Line::untaxed(kind, description, calculation, amount) }.treated(tax)
    };

    let mut lines = Vec::new();
    for each in sold {
        let calculation = written_out(&each.components, currency);

        lines.push(line(LineKind::Charge, &each.description, calculation, each.price.round(currency)?));
    }

    if let Some(reduction) = reduction.filter(|_| !lines.is_empty()) {
        let listed = sum_of_lines(currency, &lines)?;
        let off = reduction.off(listed.into())?.round(currency)?;
        let calculation = format!("{} off {listed}", reduction.size(currency));

        lines.push(line(LineKind::Discount, &format!("Discount {}", reduction.coupon.code), calculation, -off));
    }

    Ok(lines)
}

/// A percentage comes off every line. An amount comes off the plan's line first, since it stays when an item goes.
fn spread_discount(mut off: Money, lines: &[Line], reduction: Option<Reduction<'_>>) -> Result<Vec<Money>, Refusal> {
    let amounts: Vec<_> = lines.iter().map(|line| line.amount).collect();
    if reduction.is_some_and(Reduction::is_percentage) {
        return apportion(off, &amounts);
    }

    Ok(amounts.iter().map(|amount| off.draw(*amount)).collect())
}

/// Does for unrounded prices what [`spread_discount`] does for their lines, and returns what is left of each.
fn discounted_prices(sold: &[Sold], reduction: Option<Reduction<'_>>) -> Result<Vec<Exact>, Refusal> {
    let prices = sold.iter().map(|each| each.price);
    let Some(reduction) = reduction else { return Ok(prices.collect()) };

    let mut off = reduction.off(Exact::sum(prices.clone())?)?;
    let mut discounted = Vec::new();

    for price in prices {
        let own = off.min(reduction.off(price)?);
        off = off.minus(own)?;
        discounted.push(price.minus(own)?);
    }

    Ok(discounted)
}

/// Groups the components of a price into what is charged for, the plan first.
fn sold_on(terms: &Terms) -> Result<Vec<Sold>, Refusal> {
    let mut plan = Vec::new();
    let mut sold = Vec::new();

    for component in components_of(terms)? {
        match &component.part {
            Part::Item(name) => sold.push(Sold::new(name.clone(), vec![component])?),
            Part::Base | Part::Seats | Part::Band => plan.push(component),
        }
    }

    if !plan.is_empty() {
        sold.insert(0, Sold::new(full_period_of(terms), plan)?);
    }

    Ok(sold)
}

/// Such as `Team, 10 seats (monthly)`.
pub(super) fn full_period_of(terms: &Terms) -> String {
    format!("{} ({})", terms.label(), terms.interval().adverb())
}

impl Recurring {
    /// What `terms` cost a period, after any discount.
    pub fn of(terms: &Terms, discount: Option<&Discount>, tax: Option<&TaxRate>) -> Result<Self, Refusal> {
        Self::under(terms, discount, &Treatment::at(tax.cloned()).included(terms.price.includes_tax))
    }

    pub(super) fn under(terms: &Terms, discount: Option<&Discount>, tax: &Treatment) -> Result<Self, Refusal> {
        let reduction = Reduction::of(discount, terms);
        let lines = period_lines(terms.currency(), &sold_on(terms)?, reduction, &Treatment::default(), None)?;
        let (net, tax) = net_and_tax(sum_of_lines(terms.currency(), &lines)?, tax)?;

        Ok(Self { net, tax: tax.total(), gross: net.plus(tax.total())? })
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

        let lines = period_bill(&terms, Some(&discount("FIFTH", 1)), &Treatment::default(), None).unwrap().lines();

        assert_eq!(
            workings(&lines),
            ["$150.00 + 2 seats × $12.00/seat = $174.00", "3 × $2.00 for Storage = $6.00", "20% off $180.00 = -$36.00"]
        );
        assert_eq!(lines[0].description, "Business, 12 seats (monthly)");
    }

    #[test]
    fn a_free_plan_has_no_lines_even_with_a_coupon() {
        assert_eq!(
            period_bill(&terms("free", 1), Some(&discount("FIVE", 1)), &Treatment::default(), None),
            Ok(Bill::default())
        );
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
            let bill = period_bill(&terms, Some(&discount(code, 1)), &Treatment::default(), None).unwrap();
            let net_of = |entry: BillEntry| if let Role::Sale(sale) = entry.role { Some(sale.net) } else { None };

            bill.entries.into_iter().filter_map(net_of).collect()
        };

        assert_eq!(nets("FIFTH"), ["120.00", "8.00"].map(usd));
        assert_eq!(nets("FIVE"), ["145.00", "10.00"].map(usd));
    }
}
