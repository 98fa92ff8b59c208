//! A merchant's rules for counting time and for dunning.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::{Basis, Period, Share, after, days};

/// How the merchant counts time and chases payment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Billing {
    pub proration: Basis,
    #[serde(with = "zone_by_name")]
    #[schema(value_type = String, default = "UTC")]
    pub timezone: TimeZone,
    pub grace_days: u32,
    pub retry_days: Vec<u32>,
}

impl Default for Billing {
    fn default() -> Self {
        Self { proration: Basis::Day, timezone: TimeZone::UTC, grace_days: 14, retry_days: vec![1, 3, 5, 7] }
    }
}

impl Billing {
    /// What remains of a period at an instant, counted as this merchant prorates.
    pub(crate) fn remaining_share(&self, period: Period, at: Timestamp) -> Share {
        period.share_at(at, self.proration, &self.timezone)
    }

    /// The year that a document issued at this instant is numbered in.
    pub(crate) fn year_of(&self, at: Timestamp) -> i16 {
        self.timezone.to_datetime(at).year()
    }

    /// The instants at which an unpaid invoice is tried again.
    pub(crate) fn retry_times(&self, due_at: Timestamp) -> impl Iterator<Item = Timestamp> {
        self.retry_days.iter().map(move |count| after(due_at, days(*count)))
    }

    /// The instant at which an unpaid invoice suspends its subscription.
    pub(crate) fn end_of_grace(&self, due_at: Timestamp) -> Timestamp {
        after(due_at, days(self.grace_days))
    }
}

mod zone_by_name {
    use jiff::tz::TimeZone;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub(crate) fn serialize<S: Serializer>(zone: &TimeZone, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(zone.iana_name().unwrap_or("UTC"))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
        let name = String::deserialize(deserializer)?;
        TimeZone::get(name.trim())
            .map_err(|_| Error::custom(format!("`{name}` is not a time zone; use an IANA name such as Europe/Berlin")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::at;

    #[test]
    fn a_document_is_numbered_in_the_merchants_own_year() {
        let kathmandu = Billing { timezone: TimeZone::get("Asia/Kathmandu").unwrap(), ..Billing::default() };

        assert_eq!(kathmandu.year_of(at("2027-12-31T20:00:00Z")), 2028);
    }
}
