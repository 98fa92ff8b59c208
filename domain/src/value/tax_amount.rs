//! An amount of tax, with each rate's part of it.

use serde::{Deserialize, Serialize};

use super::currency::Currency;
use super::money::Money;
use super::refusal::Refusal;

/// The most rates that stack on one amount.
pub(crate) const MOST_RATES: usize = 4;

/// Each rate is owed to its own tax office, so what goes back of it must be counted by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub(crate) struct TaxAmount {
    total: Money,
    /// In the order of the rates. Those beyond the last rate are zero.
    parts: [Money; MOST_RATES],
}

impl TaxAmount {
    pub(crate) fn zero(currency: Currency) -> Self {
        Money::zero(currency).into()
    }

    pub(crate) fn of(currency: Currency, by_rate: impl IntoIterator<Item = Money>) -> Result<Self, Refusal> {
        let mut by_rate = by_rate.into_iter();
        let parts = std::array::from_fn(|_| by_rate.next().unwrap_or(Money::zero(currency)));

        Ok(Self { total: Money::sum(currency, parts)?, parts })
    }

    pub(crate) fn sum(currency: Currency, amounts: impl IntoIterator<Item = Self>) -> Result<Self, Refusal> {
        amounts.into_iter().try_fold(Self::zero(currency), Self::plus)
    }

    pub(crate) fn total(self) -> Money {
        self.total
    }

    pub(crate) fn parts(self) -> [Money; MOST_RATES] {
        self.parts
    }

    pub(crate) fn plus(mut self, other: Self) -> Result<Self, Refusal> {
        for (part, more) in self.parts.iter_mut().zip(other.parts) {
            *part = part.plus(more)?;
        }

        Self::of(self.total.currency(), self.parts)
    }

    pub(crate) fn minus(self, other: Self) -> Result<Self, Refusal> {
        self.plus(-other)
    }

    /// With no rate's part below zero.
    pub(crate) fn at_least_zero(self) -> Result<Self, Refusal> {
        Self::of(self.total.currency(), self.parts.map(Money::at_least_zero))
    }

    /// As much of it as `most` covers, the first rate first.
    pub(crate) fn up_to(self, mut most: Money) -> Result<Self, Refusal> {
        Self::of(self.total.currency(), self.parts.map(|part| most.draw(part)))
    }

    /// Whether any rate's part is more than the other's.
    pub(crate) fn exceeds(self, other: Self) -> bool {
        self.parts.into_iter().zip(other.parts).any(|(own, others)| own.exceeds(others))
    }
}

/// The tax of a single rate.
impl From<Money> for TaxAmount {
    fn from(total: Money) -> Self {
        let mut parts = [Money::zero(total.currency()); MOST_RATES];
        parts[0] = total;

        Self { total, parts }
    }
}

impl std::ops::Neg for TaxAmount {
    type Output = Self;

    fn neg(self) -> Self {
        Self { total: -self.total, parts: self.parts.map(|part| -part) }
    }
}

/// The total is stored as any amount is, which is how the audit reads it.
#[derive(Serialize, Deserialize)]
struct Stored {
    minor: i64,
    currency: Currency,
    /// The parts of the rates after the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stacked: Option<[i64; MOST_RATES - 1]>,
}

impl From<TaxAmount> for Stored {
    fn from(tax: TaxAmount) -> Self {
        let [_, stacked @ ..] = tax.parts.map(Money::minor);
        let is_stacked = stacked.iter().any(|part| *part != 0);

        Self { minor: tax.total.minor(), currency: tax.total.currency(), stacked: is_stacked.then_some(stacked) }
    }
}

impl TryFrom<Stored> for TaxAmount {
    type Error = Refusal;

    fn try_from(stored: Stored) -> Result<Self, Refusal> {
        let total = Money::from_minor(stored.minor, stored.currency)?;
        let mut tax = Self::from(total);

        for (place, minor) in (1..).zip(stored.stacked.into_iter().flatten()) {
            tax.parts[place] = Money::from_minor(minor, stored.currency)?;
            tax.parts[0] = tax.parts[0].minus(tax.parts[place])?;
        }

        Ok(tax)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::value::builders::{currency, usd};

    fn stacked(parts: [&str; 2]) -> TaxAmount {
        TaxAmount::of(currency("USD"), parts.map(usd)).unwrap()
    }

    #[test]
    fn one_rates_tax_is_stored_as_money_is_and_stacked_tax_keeps_its_parts() {
        assert_eq!(json!(TaxAmount::from(usd("1.90"))), json!(usd("1.90")));

        let stored = json!(stacked(["0.53", "0.74"]));
        assert_eq!(stored["minor"], 127);
        assert_eq!(serde_json::from_value::<TaxAmount>(stored).unwrap(), stacked(["0.53", "0.74"]));
    }

    #[test]
    fn more_of_one_rate_is_not_made_up_for_by_less_of_another() {
        assert!(stacked(["0.54", "0.70"]).exceeds(stacked(["0.53", "0.74"])));
        assert!(!stacked(["0.53", "0.70"]).exceeds(stacked(["0.53", "0.74"])));
    }

    #[test]
    fn a_limit_is_met_from_the_first_rate_on() {
        assert_eq!(stacked(["0.53", "0.74"]).up_to(usd("1.00")).unwrap(), stacked(["0.53", "0.47"]));
    }
}
