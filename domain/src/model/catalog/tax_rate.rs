//! The rates of tax that a merchant lists.

use jiff::civil::Date;
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::Value;
use utoipa::ToSchema;

use crate::value::Amount;

/// One tax of a country, or of one of its regions. Those with different names stack.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TaxRate {
    pub country: String,
    /// A region's rates replace its country's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    pub name: String,
    pub percent: Amount,
    /// The day, in the merchant's time zone, from which it replaces any earlier rate of its name.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "date_as_written")]
    #[schema(value_type = Option<String>, format = Date)]
    pub from: Option<Date>,
}

impl TaxRate {
    /// `CA-BC`, or `DE`.
    pub fn place(&self) -> String {
        match &self.region {
            Some(region) => format!("{}-{region}", self.country),
            None => self.country.clone(),
        }
    }

    pub(super) fn has_name_of(&self, other: &Self) -> bool {
        self.name.to_lowercase() == other.name.to_lowercase()
    }
}

/// `VAT 13%`.
impl std::fmt::Display for TaxRate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}%", self.name, self.percent.0.normalize())
    }
}

/// TOML writes a date with quotes or without. One without reaches serde as a table with a single value.
fn date_as_written<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    let written = match Value::deserialize(deserializer)? {
        Value::Null => return Ok(None),
        Value::Object(table) => table.into_values().next().unwrap_or_default(),
        other => other,
    };

    let date = Date::strptime("%Y-%m-%d", written.as_str().unwrap_or_default().trim()).ok();
    let date = date.filter(|date| date.year() >= 1900);

    date.map(Some).ok_or_else(|| de::Error::custom("is not a date; write it like 2027-04-10, with no time of day"))
}
