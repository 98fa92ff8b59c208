//! The lines of a quote or a document, and their totals.

use serde::{Deserialize, Serialize};

use super::catalog::TaxRate;
use crate::value::{Money, Period, Refusal};

/// One rounded amount, with a calculation that a person can redo.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Line {
    pub kind: LineKind,
    pub description: String,
    pub calculation: String,
    /// Before tax; negative for a credit or a discount.
    pub amount: Money,
    pub tax: Option<TaxRate>,
    pub period: Option<Period>,
    /// Its part of the tax, once that is settled, so that what goes back from its charge is what was billed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tax_amount: Option<Money>,
}

impl Line {
    /// A line that bears no tax and has no period.
    pub(crate) fn untaxed(kind: LineKind, description: &str, calculation: String, amount: Money) -> Self {
        Self {
            kind,
            description: description.to_owned(),
            calculation,
            amount,
            tax: None,
            period: None,
            tax_amount: None,
        }
    }
}

/// What a line is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LineKind {
    Charge,
    Credit,
    Discount,
    /// What an earlier invoice left, with its tax already in it.
    BroughtForward,
}

/// The tax at one rate on one document.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaxLine {
    pub rate: TaxRate,
    pub base: Money,
    pub amount: Money,
}

/// The sums of a document. They are worked out in `pricing`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals {
    pub subtotal: Money,
    pub taxes: Vec<TaxLine>,
    pub tax: Money,
    pub total: Money,
}

impl Totals {
    pub(crate) fn with_taxes(subtotal: Money, taxes: Vec<TaxLine>) -> Result<Self, Refusal> {
        let tax = Money::sum(subtotal.currency(), taxes.iter().map(|tax| tax.amount))?;
        Ok(Self { subtotal, taxes, tax, total: subtotal.plus(tax)? })
    }
}
