//! Time zones, as they are stored and as dates are shown in them.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::invalid::Invalid;

/// A time zone that is stored by its IANA name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Zone(pub(crate) TimeZone);

impl Zone {
    /// Reads an IANA name, such as `Europe/Berlin`.
    pub fn parse(field: &str, name: &str) -> Result<Self, Invalid> {
        let zone = TimeZone::get(name.trim()).ok().filter(|zone| zone.iana_name().is_some());

        zone.map(Self).ok_or_else(|| Invalid::new(field, "is not a time zone; use an IANA name such as Europe/Berlin"))
    }

    pub fn name(&self) -> &str {
        self.0.iana_name().unwrap_or("UTC")
    }

    /// The first instant of a local date.
    pub fn start_of(&self, field: &str, date: Date) -> Result<Timestamp, Invalid> {
        self.0
            .to_timestamp(date.into())
            .map_err(|_| Invalid::new(field, "lies outside the calendar; choose a nearer date"))
    }

    /// When the local hour of an instant began. Some zones are a half or a quarter of an hour off UTC.
    pub(crate) fn start_of_hour(&self, at: Timestamp) -> Timestamp {
        let local_seconds = at.as_second() + i64::from(self.0.to_offset(at).seconds());

        Timestamp::from_second(at.as_second() - local_seconds.rem_euclid(3600)).unwrap_or(at)
    }

    /// The local date at an instant.
    pub fn day_of(&self, at: Timestamp) -> Date {
        self.0.to_datetime(at).date()
    }

    /// `16 Apr 2027`.
    pub fn date(&self, at: Timestamp) -> String {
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
        serializer.serialize_str(self.name())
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
