//! Lines, and their totals with tax.

use crate::{
    Refusal,
    money::{Currency, Exact, Money},
};

pub use crate::model::Line;

pub use crate::model::LineKind;

pub use crate::model::TaxLine;

pub use crate::model::Totals;

impl Totals {
    /// Adds up rounded lines, and rounds tax once for each rate.
    pub fn of(currency: Currency, lines: &[Line]) -> Result<Self, Refusal> {
        let mut taxes: Vec<TaxLine> = Vec::new();
        for rate in lines.iter().filter_map(|line| line.tax.as_ref()) {
            if taxes.iter().all(|tax| tax.rate != *rate) {
                let base = Money::sum(
                    currency,
                    lines.iter().filter(|line| line.tax.as_ref() == Some(rate)).map(|line| line.amount),
                )?;
                taxes.push(TaxLine {
                    rate: rate.clone(),
                    base,
                    amount: Exact::from(base).percent(rate.percent.0)?.round(currency)?,
                });
            }
        }
        Self::with_taxes(Money::sum(currency, lines.iter().map(|line| line.amount))?, taxes)
    }
}
