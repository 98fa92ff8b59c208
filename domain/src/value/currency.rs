//! Currencies and their minor units, from ISO 4217.

use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::digits::grouped;
use super::invalid::Invalid;

/// An ISO 4217 currency that has a minor unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Currency(iso_currency::Currency);

impl Currency {
    /// Reads a code in any letter case.
    pub fn parse(field: &str, raw: &str) -> Result<Self, Invalid> {
        iso_currency::Currency::from_code(&raw.trim().to_ascii_uppercase())
            .filter(|currency| currency.exponent().is_some())
            .map(Self)
            .ok_or_else(|| Invalid::new(field, "is not a currency; use an ISO 4217 code such as USD"))
    }

    pub fn code(self) -> &'static str {
        self.0.code()
    }

    /// How many decimals an amount has.
    pub fn digits(self) -> u32 {
        self.0.exponent().map_or(0, u32::from)
    }

    /// Writes an amount for people. A unit price keeps decimals beyond the currency's own.
    pub fn format(self, amount: Decimal) -> String {
        let mut shown = amount.abs().normalize();
        shown.rescale(shown.scale().max(self.digits()));

        let mut text = String::from(if amount < Decimal::ZERO { "-" } else { "" });

        // A symbol that several currencies share would mislead, so the rest go by their code.
        match self.code() {
            "USD" => text.push('$'),
            "EUR" => text.push('€'),
            "GBP" => text.push('£'),
            "JPY" => text.push('¥'),
            code => text.extend([code, " "]),
        }

        text + &grouped(shown)
    }
}

impl std::fmt::Display for Currency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.code())
    }
}

impl Serialize for Currency {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.code())
    }
}

impl<'de> Deserialize<'de> for Currency {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let code = String::deserialize(deserializer)?;
        Self::parse("currency", &code).map_err(|invalid| de::Error::custom(invalid.problem))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{currency, exactly};

    #[test]
    fn the_minor_unit_comes_from_iso_4217() {
        let digits = ["jpy", " USD ", "KWD"].map(|code| currency(code).digits());

        assert_eq!(digits, [0, 2, 3]);
    }

    #[test]
    fn gold_and_unknown_codes_are_not_currencies() {
        assert!(Currency::parse("currency", "XAU").is_err());
        assert!(Currency::parse("currency", "dollars").is_err());
    }

    #[test]
    fn amounts_are_written_with_a_symbol_only_where_it_is_unambiguous() {
        assert_eq!(currency("USD").format(exactly("-1234567.5")), "-$1,234,567.50");
        assert_eq!(currency("JPY").format(exactly("1935")), "¥1,935");
        assert_eq!(currency("CAD").format(exactly("12")), "CAD 12.00");
    }

    #[test]
    fn a_unit_price_keeps_its_extra_decimals() {
        assert_eq!(currency("USD").format(exactly("0.0025")), "$0.0025");
    }
}
