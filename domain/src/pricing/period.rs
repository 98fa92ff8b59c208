//! The lines of one full period, as a first invoice or a renewal shows them.

use super::component::{Component, Part, components_of, list_price, written_out};
use super::discount::amount_off;
use super::tax::sum_of_lines;
use crate::model::{Discount, Line, LineKind, Recurring, TaxRate, Terms, Totals};
use crate::value::{Period, Refusal};

/// One line for the plan with its seats, one for each item, and one for the discount.
pub(super) fn period_lines(
    terms: &Terms,
    discount: Option<&Discount>,
    tax: Option<&TaxRate>,
    period: Option<Period>,
) -> Result<Vec<Line>, Refusal> {
    let currency = terms.currency();
    let line = |kind, description, calculation, amount| Line {
        kind,
        description,
        calculation,
        amount,
        tax: tax.cloned(),
        period,
    };

    let mut lines = Vec::new();
    for (description, components) in charges(terms)? {
        let amount = list_price(&components)?.round(currency)?;
        lines.push(line(LineKind::Charge, description, written_out(&components, currency), amount));
    }

    if let Some(Discount { coupon, .. }) = discount.filter(|_| !lines.is_empty()) {
        let price = sum_of_lines(currency, &lines)?;
        let off = amount_off(coupon, price.into())?.round(currency)?;
        let calculation = format!("{} off {price}", coupon.size(currency));

        lines.push(line(LineKind::Discount, format!("Discount {}", coupon.code), calculation, -off));
    }

    Ok(lines)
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
        let lines = period_lines(terms, discount, tax, None)?;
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

        let lines = period_lines(&terms, Some(&discount("FIFTH", 1)), None, None).unwrap();

        assert_eq!(
            workings(&lines),
            ["$150.00 + 2 seats × $12.00/seat = $174.00", "3 × $2.00 for Storage = $6.00", "20% off $180.00 = -$36.00"]
        );
        assert_eq!(lines[0].description, "Business, 12 seats (monthly)");
    }

    #[test]
    fn a_free_plan_has_no_lines_even_with_a_coupon() {
        assert_eq!(period_lines(&terms("free", 1), Some(&discount("FIVE", 1)), None, None), Ok(vec![]));
    }

    #[test]
    fn tax_is_charged_on_the_price_after_its_discount() {
        let recurring = Recurring::of(&terms("hundred", 1), Some(&discount("FIVE", 1)), Some(&vat())).unwrap();

        assert_eq!(recurring, Recurring { net: usd("95.00"), tax: usd("18.05"), gross: usd("113.05") });
    }
}
