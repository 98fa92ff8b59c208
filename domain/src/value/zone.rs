//! Time zones, as they are stored and as dates are shown in them.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A time zone that is stored by its IANA name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Zone(pub(crate) TimeZone);

impl Zone {
    /// `16 Apr 2027`.
    pub(crate) fn date(&self, at: Timestamp) -> String {
        self.0.to_datetime(at).strftime("%-d %b %Y").to_string()
    }

    /// `16 April 2027`.
    pub(crate) fn date_in_full(&self, at: Timestamp) -> String {
        self.0.to_datetime(at).strftime("%-d %B %Y").to_string()
    }

    pub(crate) fn year_of(&self, at: Timestamp) -> i16 {
        self.0.to_datetime(at).year()
    }
}

impl Default for Zone {
    fn default() -> Self {
        Self(TimeZone::UTC)
    }
}

impl Serialize for Zone {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0.iana_name().unwrap_or("UTC"))
    }
}

impl<'de> Deserialize<'de> for Zone {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let unknown =
            |_| de::Error::custom(format!("`{name}` is not a time zone; use an IANA name such as Europe/Berlin"));

        TimeZone::get(name.trim()).map(Self).map_err(unknown)
    }
}
