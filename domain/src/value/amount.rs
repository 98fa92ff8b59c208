//! A price or a percentage as a catalog writes it.

use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::invalid::Invalid;
use super::money::decimal;

/// A decimal string or an integer. A float is refused, since it may already have lost a digit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, utoipa::ToSchema)]
#[schema(value_type = String)]
pub struct Amount(pub Decimal);

impl Amount {
    /// Refuses an amount that cannot be the price of one thing.
    pub(crate) fn as_price(self, field: &str) -> Result<Self, Invalid> {
        self.as_price_with(8, field)
    }

    /// The same for one unit of use, which may cost very little.
    pub(crate) fn as_unit_price(self, field: &str) -> Result<Self, Invalid> {
        self.as_price_with(12, field)
    }

    fn as_price_with(self, decimals: u32, field: &str) -> Result<Self, Invalid> {
        let in_range = (Decimal::ZERO..=Decimal::from(100_000_000_000_i64)).contains(&self.0);
        if in_range && self.0.normalize().scale() <= decimals {
            return Ok(self);
        }

        Err(Invalid::new(field, format!("must lie between 0 and 100000000000, with at most {decimals} decimals")))
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader)
    }
}

struct Reader;

impl de::Visitor<'_> for Reader {
    type Value = Amount;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a whole number, or a decimal in quotes such as \"12.50\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Amount, E> {
        decimal("amount", text).map(Amount).map_err(|invalid| E::custom(invalid.problem))
    }

    fn visit_i64<E: de::Error>(self, whole: i64) -> Result<Amount, E> {
        Ok(Amount(whole.into()))
    }

    fn visit_u64<E: de::Error>(self, whole: u64) -> Result<Amount, E> {
        Ok(Amount(whole.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::exactly;

    #[test]
    fn a_float_is_refused_since_it_may_have_lost_a_digit() {
        let read = |json: &str| serde_json::from_str::<Amount>(json).ok();

        assert_eq!(read("\"12.50\""), Some(Amount(exactly("12.5"))));
        assert_eq!(read("12"), Some(Amount(exactly("12"))));
        assert_eq!(read("12.5"), None);
    }
}
