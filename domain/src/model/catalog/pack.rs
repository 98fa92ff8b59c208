//! Packs of credits that are sold apart from a plan.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::value::{Amount, Currency};

/// Credits sold apart from a plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CreditPack {
    /// Set by Prorata. Ignored in a file.
    #[serde(default)]
    pub id: Uuid,
    pub key: String,
    #[serde(default)]
    pub name: String,
    pub pool: String,
    pub credits: u32,
    #[schema(value_type = String)]
    pub currency: Currency,
    pub amount: Amount,
    #[serde(default)]
    #[schema(value_type = Value)]
    pub expires: Expiry,
}

/// How long bought credits last. A catalog writes `"never"`, `"period"` or a number of days.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Expiry {
    #[default]
    Never,
    Period,
    Days(u32),
}

impl Serialize for Expiry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Never => serializer.serialize_str("never"),
            Self::Period => serializer.serialize_str("period"),
            Self::Days(days) => serializer.serialize_u32(*days),
        }
    }
}

impl<'de> Deserialize<'de> for Expiry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let written = serde_json::Value::deserialize(deserializer)?;
        let text = written.as_str().map_or_else(|| written.to_string(), str::to_lowercase);
        let count = text.trim_end_matches(['d', 'a', 'y', 's', ' ']).parse();

        match (text.as_str(), count) {
            ("never", _) => Ok(Self::Never),
            ("period" | "period_end", _) => Ok(Self::Period),
            (_, Ok(days @ 1..=36_500)) => Ok(Self::Days(days)),
            _ => Err(de::Error::custom("is not an expiry; write \"never\", \"period\" or a number of days")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expiry_is_a_word_or_a_number_of_days() {
        let read = |json: &str| serde_json::from_str::<Expiry>(json).ok();

        assert_eq!(read("\"Period\""), Some(Expiry::Period));
        assert_eq!(read("90"), Some(Expiry::Days(90)));
        assert_eq!(read("\"90 days\""), Some(Expiry::Days(90)));
        assert_eq!(read("0"), None);
    }
}
