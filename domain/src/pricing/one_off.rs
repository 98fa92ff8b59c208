//! The lines of an invoice that the merchant writes.

use super::bill::{Bill, BillEntry};
use super::position::Subscriber;
use super::tax::sum_of_lines;
use crate::model::{Line, LineKind};
use crate::value::{Amount, Exact, Invalid, Result, input};

const MOST_LINES: usize = 200;

/// Something that is sold once.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct OneOffLine {
    pub description: String,
    pub quantity: u32,
    /// In major units. It includes tax if the catalog's prices do.
    pub unit_amount: Amount,
}

impl OneOffLine {
    pub fn new(description: impl Into<String>, quantity: u32, unit_amount: Amount) -> Self {
        Self { description: description.into(), quantity, unit_amount }
    }
}

/// Each line bears the customer's tax. A coupon is for its subscription's periods, and takes nothing off.
pub(crate) fn price_one_off(subscriber: Subscriber<'_>, sold: &[OneOffLine]) -> Result<Bill> {
    if !(1..=MOST_LINES).contains(&sold.len()) {
        return Err(Invalid::new("lines", format!("has {} lines; send 1 to {MOST_LINES}", sold.len())).into());
    }

    let lines = sold.iter().enumerate().map(|(place, each)| line_for(subscriber, each, &format!("lines[{place}]")));
    let lines = lines.collect::<Result<Vec<_>>>()?;
    if sum_of_lines(subscriber.subscription.currency(), &lines)?.is_zero() {
        return Err(Invalid::new("lines", "add up to nothing; give one of them a price").into());
    }

    Ok(Bill::of(lines.into_iter().map(|line| BillEntry::sale(line, None)).collect()).taxed_beside(&[])?)
}

fn line_for(subscriber: Subscriber<'_>, sold: &OneOffLine, field: &str) -> Result<Line> {
    let description = input::text(&format!("{field}.description"), &sold.description, 255)?;
    let Amount(unit) = sold.unit_amount.as_price(&format!("{field}.unit_amount"))?;
    if sold.quantity == 0 {
        return Err(Invalid::new(format!("{field}.quantity"), "is zero; send at least one").into());
    }

    let currency = subscriber.subscription.currency();
    let amount = Exact::from(unit).times(sold.quantity.into())?.round(currency)?;
    let calculation = format!("{} × {}", sold.quantity, currency.format(unit));

    let line = Line::untaxed(LineKind::Charge, &description, calculation, amount);

    Ok(Line { quantity: Some(sold.quantity), ..line }.treated(&subscriber.treatment_of_sale()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::running;
    use crate::pricing::builders::{Case, workings};
    use crate::value::Error;
    use crate::value::builders::exactly;

    fn priced(quantity: u32, unit: &str) -> Result<Bill> {
        let sold = OneOffLine::new("Workshop", quantity, Amount(exactly(unit)));

        price_one_off(Case::of(running("team", 10)).subscriber(), &[sold])
    }

    #[test]
    fn a_line_is_multiplied_first_and_rounded_once() {
        assert_eq!(workings(&priced(1001, "0.015").unwrap().lines()), ["1001 × $0.015 = $15.02"]);
    }

    #[test]
    fn a_fault_names_its_line() {
        let field = |quantity, unit| match priced(quantity, unit) {
            Err(Error::Invalid(invalid)) => invalid.field,
            other => panic!("{other:?}"),
        };

        assert_eq!(
            [field(0, "5"), field(1, "-5"), field(1, "0")],
            ["lines[0].quantity", "lines[0].unit_amount", "lines"]
        );
    }
}
