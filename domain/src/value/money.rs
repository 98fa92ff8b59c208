//! Amounts of money. No float is involved, and overflow is an error.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::currency::Currency;
use super::invalid::Invalid;
use super::refusal::Refusal;

/// This is far above any real bill, and low enough that thousands of them add up within 64 bits.
const MAX_MINOR: i64 = 999_999_999_999_999;

/// A whole number of a currency's minor units.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Money {
    minor: i64,
    currency: Currency,
}

impl Money {
    pub fn zero(currency: Currency) -> Self {
        Self { minor: 0, currency }
    }

    /// Refuses an amount too large to bill.
    pub fn from_minor(minor: i64, currency: Currency) -> Result<Self, Refusal> {
        if (-MAX_MINOR..=MAX_MINOR).contains(&minor) {
            Ok(Self { minor, currency })
        } else {
            Err(Refusal::AmountTooLarge)
        }
    }

    /// Reads an amount in major units, refusing more decimals than the currency has.
    pub fn parse(field: &str, raw: &str, currency: Currency) -> Result<Self, Invalid> {
        Self::from_decimal(field, decimal(field, raw)?, currency)
    }

    /// Does what [`Money::parse`] does, for an amount that is already a decimal.
    pub(crate) fn from_decimal(field: &str, amount: Decimal, currency: Currency) -> Result<Self, Invalid> {
        let amount = amount.normalize();
        let digits = currency.digits();
        if amount.scale() > digits {
            return Err(Invalid::new(field, format!("has too many decimals; {currency} takes {digits}")));
        }

        // A mantissa has 96 bits, so a few more decimal places cannot overflow 128.
        let minor = amount.mantissa() * 10_i128.pow(digits - amount.scale());
        let money = i64::try_from(minor).ok().and_then(|minor| Self::from_minor(minor, currency).ok());

        money.ok_or_else(|| Invalid::new(field, "is too large; send a smaller amount"))
    }

    pub fn minor(self) -> i64 {
        self.minor
    }

    pub fn currency(self) -> Currency {
        self.currency
    }

    /// The amount in major units, with the currency's digits.
    pub fn amount(self) -> Decimal {
        Decimal::new(self.minor, self.currency.digits())
    }

    pub fn is_zero(self) -> bool {
        self.minor == 0
    }

    pub fn is_positive(self) -> bool {
        self.minor > 0
    }

    pub fn is_negative(self) -> bool {
        self.minor < 0
    }

    pub fn plus(self, other: Self) -> Result<Self, Refusal> {
        if self.currency != other.currency {
            return Err(Refusal::MixedCurrencies(self.currency, other.currency));
        }
        Self::from_minor(self.minor.saturating_add(other.minor), self.currency)
    }

    pub fn minus(self, other: Self) -> Result<Self, Refusal> {
        self.plus(-other)
    }

    pub(crate) fn sum(currency: Currency, amounts: impl IntoIterator<Item = Self>) -> Result<Self, Refusal> {
        amounts.into_iter().try_fold(Self::zero(currency), Self::plus)
    }

    /// `part / whole` of this amount, rounded half away from zero.
    pub(crate) fn share(self, part: i64, whole: i64) -> Result<Self, Refusal> {
        let product = i128::from(self.minor) * i128::from(part);
        let whole = i128::from(whole);
        let rounded = (2 * product + product.signum() * whole).checked_div(2 * whole);

        Self::from_minor(rounded.and_then(|minor| minor.try_into().ok()).ok_or(Refusal::AmountTooLarge)?, self.currency)
    }

    /// This amount, held between zero and `cap`.
    pub(crate) fn up_to(self, cap: Self) -> Self {
        debug_assert_eq!(self.currency, cap.currency);
        Self { minor: self.minor.min(cap.minor).max(0), ..self }
    }

    pub(crate) fn at_least_zero(self) -> Self {
        Self { minor: self.minor.max(0), ..self }
    }

    /// Takes up to `wanted` out of this amount, and returns what it got.
    pub(crate) fn draw(&mut self, wanted: Self) -> Self {
        let drawn = wanted.up_to(*self);
        self.minor -= drawn.minor;

        drawn
    }

    /// Draws as much as `wanted` still asks for, lowers `wanted` by that, and returns it.
    pub(crate) fn draw_towards(&mut self, wanted: &mut Self) -> Self {
        let drawn = self.draw(*wanted);
        wanted.draw(drawn);

        drawn
    }

    pub(crate) fn exceeds(self, other: Self) -> bool {
        self.minor > other.minor
    }
}

impl std::ops::Neg for Money {
    type Output = Self;

    fn neg(self) -> Self {
        Self { minor: -self.minor, ..self }
    }
}

/// For people: `$1,234.50`, `¥1,935`, `NPR 2,250.00`.
impl std::fmt::Display for Money {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.currency.format(self.amount()))
    }
}

/// Reads plain decimal text such as `12.50`: no exponent, no separators, nothing rounded away.
pub fn decimal(field: &str, raw: &str) -> Result<Decimal, Invalid> {
    let raw = raw.trim();
    let is_plain = raw.len() <= 40 && raw.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));

    let read = if is_plain { Decimal::from_str_exact(raw).ok() } else { None };
    read.ok_or_else(|| Invalid::new(field, "is not a decimal number; write it like \"12.50\""))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, money, usd};

    #[test]
    fn text_is_read_into_whole_minor_units() {
        assert_eq!(usd("17.5").minor(), 1750);
        assert_eq!(usd("-0.010").minor(), -1);
        assert_eq!(money("1935", "JPY").minor(), 1935);
        assert_eq!(money("1.005", "KWD").minor(), 1005);
    }

    #[test]
    fn a_fraction_of_the_minor_unit_is_refused_and_never_rounded() {
        let refused = Money::parse("amount", "1.005", currency("USD")).unwrap_err();

        assert_eq!(refused.to_string(), "amount: has too many decimals; USD takes 2");
    }

    #[test]
    fn exponents_and_separators_are_not_decimals() {
        for text in ["1e3", "1,000", "1_000", "$5", ""] {
            assert!(decimal("amount", text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_amount_past_the_limit_is_an_error() {
        let largest = usd("9999999999999.99");

        assert_eq!(largest.plus(usd("0.01")), Err(Refusal::AmountTooLarge));
        for text in ["10000000000000.00", "79228162514264337593543950335"] {
            assert!(Money::parse("amount", text, currency("USD")).unwrap_err().problem.starts_with("is too large"));
        }
    }

    #[test]
    fn two_currencies_are_never_added() {
        let mixed = usd("1.00").plus(money("1.00", "EUR"));

        assert_eq!(mixed, Err(Refusal::MixedCurrencies(currency("USD"), currency("EUR"))));
    }

    #[test]
    fn an_amount_is_held_between_zero_and_its_cap() {
        assert_eq!(usd("12.00").up_to(usd("5.00")), usd("5.00"));
        assert_eq!(usd("-3.00").up_to(usd("5.00")), usd("0.00"));
        assert_eq!(usd("3.00").up_to(usd("-5.00")), usd("0.00"));
    }

    #[test]
    fn drawing_takes_no_more_than_is_held_or_wanted() {
        let draw = |held, wanted| {
            let (mut held, mut wanted) = (usd(held), usd(wanted));
            let drawn = held.draw_towards(&mut wanted);

            [drawn, held, wanted]
        };

        assert_eq!(draw("5.00", "3.00"), ["3.00", "2.00", "0"].map(usd));
        assert_eq!(draw("5.00", "8.00"), ["5.00", "0", "3.00"].map(usd));
        assert_eq!(draw("5.00", "-1.00"), ["0", "5.00", "-1.00"].map(usd));
    }
}
