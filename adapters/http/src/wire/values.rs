//! Amounts and times as replies write them.

use jiff::Timestamp;
use prorata_domain::catalog::Amount;
use prorata_domain::money::{Currency, Money};
use rust_decimal::Decimal;
use serde::{Serialize, Serializer, ser::Error};
use serde_json::value::RawValue;
use utoipa::ToSchema;

/// A decimal string in major units, such as `"12.50"`.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(value_type = String)]
pub(crate) struct Dec(#[serde(with = "rust_decimal::serde::str")] pub(crate) Decimal);

/// A JSON number, written digit by digit.
#[derive(Debug, Clone, Copy, ToSchema)]
#[schema(value_type = f64)]
pub(crate) struct Num(pub(crate) Decimal);

/// RFC 3339, in UTC.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub(crate) struct Time(pub(crate) Timestamp);

/// RFC 3339, in UTC, with milliseconds.
#[derive(Debug, Clone, Copy, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub(crate) struct Millis(pub(crate) Timestamp);

impl Dec {
    /// A catalog's price has at least its currency's digits, and may have more.
    pub(crate) fn unit_price(Amount(mut amount): Amount, currency: Currency) -> Self {
        amount.rescale(amount.scale().max(currency.digits()));

        Self(amount)
    }
}

impl From<Money> for Dec {
    fn from(money: Money) -> Self {
        Self(money.amount())
    }
}

impl From<Money> for Num {
    fn from(money: Money) -> Self {
        Self(money.amount())
    }
}

impl Serialize for Num {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.normalize().to_string()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl Serialize for Millis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:.3}", self.0))
    }
}
