//! Unrounded amounts, as fractions, so that a line is rounded exactly once.

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedMul, CheckedSub};
use rust_decimal::Decimal;

use super::{Currency, Money};
use crate::Refusal;

/// An amount in major units that has lost nothing to rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Exact(Ratio<i128>);

impl Exact {
    pub(crate) const ZERO: Self = Self(Ratio::new_raw(0, 1));

    pub(crate) fn plus(self, other: Self) -> Result<Self, Refusal> {
        checked(self.0.checked_add(&other.0))
    }

    pub(crate) fn minus(self, other: Self) -> Result<Self, Refusal> {
        checked(self.0.checked_sub(&other.0))
    }

    pub(crate) fn times(self, factor: i64) -> Result<Self, Refusal> {
        self.share(factor, 1)
    }

    /// `part / whole` of this amount.
    pub(crate) fn share(self, part: i64, whole: i64) -> Result<Self, Refusal> {
        checked(
            (whole != 0).then(|| Ratio::new(part.into(), whole.into())).and_then(|share| self.0.checked_mul(&share)),
        )
    }

    pub(crate) fn percent(self, percent: Decimal) -> Result<Self, Refusal> {
        checked(self.0.checked_mul(&Self::from(percent).0))?.share(1, 100)
    }

    /// Rounds to the currency's minor unit, half away from zero.
    pub(crate) fn round(self, currency: Currency) -> Result<Money, Refusal> {
        let minor = self.times(10_i64.pow(currency.digits()))?.0.round().to_integer();
        Money::from_minor(i64::try_from(minor).map_err(|_| Refusal::AmountTooLarge)?, currency)
    }
}

fn checked(value: Option<Ratio<i128>>) -> Result<Exact, Refusal> {
    value.map(Exact).ok_or(Refusal::AmountTooLarge)
}

impl From<Decimal> for Exact {
    fn from(value: Decimal) -> Self {
        Self(Ratio::new(value.mantissa(), 10_i128.pow(value.scale())))
    }
}

impl From<Money> for Exact {
    fn from(money: Money) -> Self {
        money.amount().into()
    }
}
