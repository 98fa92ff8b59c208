//! The lines of a quote or a document, and their totals.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::catalog::TaxRate;
use super::treatment::Treatment;
use super::usage::LineUse;
use crate::value::{Money, Period, Refusal, TaxAmount};

/// One rounded amount, with a calculation that a person can redo.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Line {
    pub kind: LineKind,
    pub description: String,
    pub calculation: String,
    /// Before tax; negative for a credit or a discount.
    pub amount: Money,
    /// Its first rate. [`Line::treatment`] has any that stack on it, or the reason why it has none.
    pub tax: Option<TaxRate>,
    pub period: Option<Period>,
    /// Its part of the tax, once that is settled, so that what goes back from its charge is what was billed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) tax_amount: Option<TaxAmount>,
    /// It is kept only where `tax` does not say all of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) treatment: Option<Treatment>,
    /// How many like things it sells, where it counts them. A period on some terms is one thing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) quantity: Option<u32>,
    /// The metered use that it bills, if it bills any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Box<LineUse>>,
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
            treatment: None,
            quantity: None,
            usage: None,
        }
    }

    pub(crate) fn treated(self, treatment: &Treatment) -> Self {
        let whole = (!treatment.is_plain()).then(|| treatment.clone());

        Self { tax: treatment.rates().first().cloned(), treatment: whole, ..self }
    }

    /// This line with a tax that follows from charges, and so needs no settling.
    pub(crate) fn bearing(self, treatment: &Treatment, tax: TaxAmount) -> Self {
        Self { tax_amount: treatment.is_taxed().then_some(tax), ..self.treated(treatment) }
    }

    /// How it was taxed when it was priced.
    pub fn treatment(&self) -> Treatment {
        self.treatment.clone().unwrap_or_else(|| Treatment::at(self.tax.clone()))
    }

    /// How many like things it sells or credits.
    pub fn quantity(&self) -> u32 {
        self.quantity.unwrap_or(1)
    }

    /// The price of one of them before tax. It has as many decimals as it needs to give the line's amount again.
    pub fn unit_price(&self) -> Decimal {
        let quantity = self.quantity().max(1);
        let places = self.amount.currency().digits() + quantity.ilog10() + 2;

        (self.amount.amount() / Decimal::from(quantity)).round_dp(places)
    }

    /// What a document with these lines must say of those that bear no tax.
    pub fn tax_notice(lines: &[Self]) -> Option<String> {
        let mut notices = Vec::new();

        for notice in lines.iter().filter_map(|line| line.treatment.as_ref()?.notice()) {
            if !notices.contains(&notice) {
                notices.push(notice);
            }
        }

        (!notices.is_empty()).then(|| notices.join("; "))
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
