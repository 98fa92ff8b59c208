//! Amounts of money. No float is involved, and overflow is an error.

mod currency;
mod exact;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

pub use currency::Currency;
pub(crate) use exact::Exact;

use crate::{Invalid, Refusal};

/// Far above any real bill, and low enough that thousands of them add up within 64 bits.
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

    /// As [`Money::parse`], from a decimal.
    pub(crate) fn from_decimal(field: &str, amount: Decimal, currency: Currency) -> Result<Self, Invalid> {
        let digits = currency.digits();
        if amount.normalize().scale() > digits {
            return Err(Invalid::new(field, format!("has too many decimals; {currency} takes {digits}")));
        }
        Exact::from(amount).round(currency).map_err(|_| Invalid::new(field, "is too large; send a smaller amount"))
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

    /// This amount, held between zero and `cap`.
    pub(crate) fn up_to(self, cap: Self) -> Self {
        debug_assert_eq!(self.currency, cap.currency);
        Self { minor: self.minor.min(cap.minor).max(0), ..self }
    }

    pub(crate) fn at_least_zero(self) -> Self {
        Self { minor: self.minor.max(0), ..self }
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
    let plain = raw.len() <= 40 && raw.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));
    plain
        .then(|| Decimal::from_str_exact(raw).ok())
        .flatten()
        .ok_or_else(|| Invalid::new(field, "is not a decimal number; write it like \"12.50\""))
}
