//! A merchant's rules for counting time, for dunning and for tax.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::{Basis, Zone, after, days};

/// How the merchant counts time, chases payment and taxes.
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
    /// Whether a subscription keeps its entitlements through the grace days.
    pub access_while_past_due: bool,
    pub after_grace: AfterGrace,
    pub on_lost_dispute: OnLostDispute,
    /// How many days before a yearly renewal its payer is told of it; 0 for never.
    pub renewal_notice_days: u32,
    pub tax_treatment: TaxTreatment,
    /// Whether prices have their tax in them. A running subscription keeps the way in which its price was listed.
    pub prices_include_tax: bool,
}

/// What decides how a sale is taxed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TaxTreatment {
    /// The rates of the customer's country, unless they are exempt.
    #[default]
    ByCountry,
    /// Where the seller and the buyer are, and whether the buyer has a VAT id.
    BySeller,
}

/// What becomes of a subscription that is still unpaid when its grace ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AfterGrace {
    #[default]
    Suspend,
    Cancel,
    /// It goes on with the lowest free plan of its family.
    FreePlan,
}

/// What becomes of the charges that a payment had paid for, when its dispute is lost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OnLostDispute {
    /// They are owed again, and dunned.
    #[default]
    Owe,
    /// They are written off, and their subscription ends.
    Cancel,
    WriteOff,
}

impl Default for Billing {
    fn default() -> Self {
        Self {
            proration: Basis::Day,
            timezone: TimeZone::UTC,
            grace_days: 14,
            retry_days: vec![1, 3, 5, 7],
            access_while_past_due: false,
            after_grace: AfterGrace::Suspend,
            on_lost_dispute: OnLostDispute::Owe,
            renewal_notice_days: 14,
            tax_treatment: TaxTreatment::ByCountry,
            prices_include_tax: false,
        }
    }
}

impl Billing {
    /// The time zone in which a subscription begins.
    pub(crate) fn zone(&self) -> Zone {
        Zone(self.timezone.clone())
    }

    /// The first instant of the next calendar month, in the catalog's time zone.
    pub fn start_of_next_month(&self, now: Timestamp) -> Option<Timestamp> {
        let last_day = now.to_zoned_datetime(self.timezone.clone()).last_of_month().ok()?;

        Some(last_day.tomorrow().ok()?.start_of_day().ok()?.timestamp())
    }

    /// The instants at which an unpaid invoice is tried again.
    pub(crate) fn retry_times(&self, due_at: Timestamp) -> impl Iterator<Item = Timestamp> {
        self.retry_days.iter().map(move |count| after(due_at, days(*count)))
    }

    /// The instant at which the grace for an unpaid invoice ends, unless its period ends sooner.
    pub(crate) fn end_of_grace(&self, due_at: Timestamp) -> Timestamp {
        after(due_at, days(self.grace_days))
    }

    /// How much earlier these settings tell of a yearly renewal than the `old` ones did, if they do.
    pub(crate) fn notice_gained_over(&self, old: &Self) -> Option<SignedDuration> {
        self.renewal_notice_days.checked_sub(old.renewal_notice_days).filter(|more| *more > 0).map(days)
    }
}

mod zone_by_name {
    use jiff::tz::TimeZone;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::value::Zone;

    pub(crate) fn serialize<S: Serializer>(zone: &TimeZone, serializer: S) -> Result<S::Ok, S::Error> {
        Zone(zone.clone()).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
        Zone::deserialize(deserializer).map(|zone| zone.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::at;

    #[test]
    fn a_document_is_numbered_in_the_merchants_own_year() {
        let kathmandu = Billing { timezone: TimeZone::get("Asia/Kathmandu").unwrap(), ..Billing::default() };

        assert_eq!(kathmandu.zone().year_of(at("2027-12-31T20:00:00Z")), 2028);
    }
}
