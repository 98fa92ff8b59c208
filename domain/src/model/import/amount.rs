//! An amount as another system states it, with as much as is known of what it means.

use rust_decimal::Decimal;

use crate::value::{Currency, Invalid};

/// What is left open is worked out from the catalog where that is safe, and is otherwise asked.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StatedAmount {
    /// The column that holds it.
    pub field: &'static str,
    pub value: Decimal,
    pub is_for: Option<AmountFor>,
    pub unit: Option<AmountUnit>,
    pub tax: Option<AmountTax>,
    /// The currency that is written beside it.
    pub currency: Option<Currency>,
    /// The tax that the row shows beside it, in the same unit.
    pub tax_part: Option<Decimal>,
}

/// What an amount pays for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum AmountFor {
    /// A whole period, before any discount.
    PeriodAsListed,
    /// One seat for a period, before any discount.
    Seat,
    /// A whole period, before or after any discount.
    Period,
    /// An average month.
    Month,
    Year,
}

/// Whether an amount is in dollars or in cents, or their like in another currency.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AmountUnit {
    Major,
    Minor,
}

/// Whether an amount has its tax in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AmountTax {
    Included,
    Excluded,
    /// It has if the catalog's prices have.
    AsListed,
}

impl StatedAmount {
    /// An amount of which nothing more is known.
    pub fn new(field: &'static str, value: Decimal) -> Self {
        Self { field, value, is_for: None, unit: None, tax: None, currency: None, tax_part: None }
    }

    /// Of several amounts in one row, that of the lowest rank decides the price.
    pub(crate) fn rank(&self) -> AmountFor {
        self.is_for.unwrap_or(AmountFor::Period)
    }

    /// The same amount in major units, and without its tax where the row shows how much of it is tax.
    pub(crate) fn plain(&self, currency: Currency) -> Result<Self, Invalid> {
        if let Some(other) = self.currency.filter(|written| *written != currency) {
            let problem = format!("is in {other}, and the subscription in {currency}; correct one of the two");
            return Err(Invalid::new(self.field, problem));
        }

        let (value, tax) = match (self.tax, self.tax_part) {
            (Some(AmountTax::Included), Some(part)) => (self.value.saturating_sub(part), Some(AmountTax::Excluded)),
            (None, Some(part)) if part.is_zero() => (self.value, Some(AmountTax::Excluded)),
            _ => (self.value, self.tax),
        };

        let is_minor = self.unit == Some(AmountUnit::Minor);
        let value = if is_minor { value / Decimal::from(10_i64.pow(currency.digits())) } else { value };

        Ok(Self { value, tax, unit: self.unit.map(|_| AmountUnit::Major), tax_part: None, ..self.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, exactly};

    fn stated(value: &str) -> StatedAmount {
        StatedAmount::new("total", exactly(value))
    }

    #[test]
    fn minor_units_go_by_the_currency() {
        let minor = StatedAmount { unit: Some(AmountUnit::Minor), ..stated("1250") };
        let value_in = |code| minor.plain(currency(code)).unwrap().value;

        assert_eq!(["USD", "JPY", "KWD"].map(value_in), ["12.50", "1250", "1.25"].map(exactly));
    }

    #[test]
    fn tax_that_is_shown_comes_out_only_of_an_amount_that_is_known_to_hold_it() {
        let with_tax = |tax| StatedAmount { tax, tax_part: Some(exactly("13.30")), ..stated("83.30") };
        let plain = |tax| with_tax(tax).plain(currency("USD")).map(|it| (it.value, it.tax)).unwrap();

        assert_eq!(plain(Some(AmountTax::Included)), (exactly("70"), Some(AmountTax::Excluded)));
        assert_eq!(plain(None), (exactly("83.30"), None));
    }

    #[test]
    fn an_amount_in_another_currency_is_refused() {
        let in_euros = StatedAmount { currency: Some(currency("EUR")), ..stated("6") };

        assert_eq!(in_euros.plain(currency("USD")).unwrap_err().field, "total");
    }
}
