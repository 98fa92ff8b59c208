//! Unrounded amounts, as fractions, so that a line is rounded exactly once.

use num_rational::{BigRational, Ratio};
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, ToPrimitive};
use rust_decimal::Decimal;

use super::currency::Currency;
use super::money::Money;
use super::refusal::Refusal;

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

    /// Takes `part / whole` of this amount.
    pub(crate) fn share(self, part: i64, whole: i64) -> Result<Self, Refusal> {
        if whole == 0 {
            return Err(Refusal::AmountTooLarge);
        }

        checked(self.0.checked_mul(&Ratio::new(part.into(), whole.into())))
    }

    pub(crate) fn percent(self, percent: Decimal) -> Result<Self, Refusal> {
        self.multiplied_by(percent)?.share(1, 100)
    }

    pub(crate) fn multiplied_by(self, factor: Decimal) -> Result<Self, Refusal> {
        checked(self.0.checked_mul(&Self::from(factor).0))
    }

    pub(crate) fn divided_by(self, divisor: Decimal) -> Result<Self, Refusal> {
        checked(self.0.checked_div(&Self::from(divisor).0))
    }

    /// Rounds to the currency's minor unit, half away from zero.
    pub(crate) fn round(self, currency: Currency) -> Result<Money, Refusal> {
        let minor = self.times(10_i64.pow(currency.digits()))?.0.round().to_integer();
        Money::from_minor(i64::try_from(minor).map_err(|_| Refusal::AmountTooLarge)?, currency)
    }

    /// Multiplies and rounds. Several fine fractions together can outgrow 128 bits although their product is small.
    pub(crate) fn round_product(factors: &[Self], currency: Currency) -> Result<Money, Refusal> {
        let widened = |factor: &Self| BigRational::new((*factor.0.numer()).into(), (*factor.0.denom()).into());
        let in_minor_units = BigRational::from_integer(10_i64.pow(currency.digits()).into());

        let minor = factors.iter().map(widened).product::<BigRational>() * in_minor_units;

        Money::from_minor(minor.round().to_integer().to_i64().ok_or(Refusal::AmountTooLarge)?, currency)
    }

    /// A price as a decimal. Only one that has been divided can have more than twelve places, and so be rounded.
    pub(crate) fn to_decimal(self) -> Result<Decimal, Refusal> {
        self.to_places(12)
    }

    /// A quantity as a decimal. Only a share of an allowance can make it need more than six places.
    pub(crate) fn to_quantity(self) -> Result<Decimal, Refusal> {
        self.to_places(6)
    }

    fn to_places(self, places: u32) -> Result<Decimal, Refusal> {
        let scaled = self.times(10_i64.pow(places))?.0.round().to_integer();
        let decimal = Decimal::try_from_i128_with_scale(scaled, places).map_err(|_| Refusal::AmountTooLarge)?;

        Ok(decimal.normalize())
    }

    /// The whole number at or above it.
    pub(crate) fn rounded_up(self) -> Self {
        Self(self.0.ceil())
    }

    pub(crate) fn sum(amounts: impl IntoIterator<Item = Self>) -> Result<Self, Refusal> {
        amounts.into_iter().try_fold(Self::ZERO, Self::plus)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, exactly, usd};

    fn rounded(amount: &str) -> Money {
        Exact::from(exactly(amount)).round(currency("USD")).unwrap()
    }

    #[test]
    fn a_half_is_rounded_away_from_zero() {
        assert_eq!(rounded("0.125"), usd("0.13"));
        assert_eq!(rounded("-0.125"), usd("-0.13"));
        assert_eq!(rounded("0.12499"), usd("0.12"));
    }

    #[test]
    fn a_third_loses_nothing_before_it_is_rounded() {
        let third = Exact::from(usd("1.00")).share(1, 3).unwrap();

        assert_eq!(third.times(3).unwrap().round(currency("USD")), Ok(usd("1.00")));
    }

    #[test]
    fn overflow_and_a_share_of_nothing_are_errors() {
        let huge = Exact::from(Decimal::MAX);

        assert_eq!(huge.times(i64::MAX), Err(Refusal::AmountTooLarge));
        assert_eq!(huge.share(1, 0), Err(Refusal::AmountTooLarge));
    }

    #[test]
    fn a_price_keeps_twelve_places_as_a_decimal() {
        let decimal = |price, part, whole| Exact::from(exactly(price)).share(part, whole).unwrap().to_decimal();

        assert_eq!(decimal("0.0125", 1, 1), Ok(exactly("0.0125")));
        assert_eq!(decimal("1", 2, 3), Ok(exactly("0.666666666667")));
    }

    #[test]
    fn a_product_of_fine_fractions_is_rounded_where_it_would_overflow() {
        let fine = Exact::from(exactly("1234.500000000000000001")).share(2_678_399, 2_678_400).unwrap();
        let nearly_half = Exact::from(exactly("0.500000000000000001"));

        assert_eq!(fine.multiplied_by(exactly("0.500000000000000001")), Err(Refusal::AmountTooLarge));
        assert_eq!(Exact::round_product(&[fine, nearly_half], currency("USD")), Ok(usd("617.25")));
    }
}
