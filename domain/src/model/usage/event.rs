//! An event of use, as it is reported and as it is kept.

use derive_setters::Setters;
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::Serialize;
use strum::IntoStaticStr;
use utoipa::ToSchema;

use super::moment::Moment;
use crate::value::CustomerId;

/// The most events in one batch.
pub const MAX_EVENTS: usize = 1000;

/// How old an event may be when it arrives.
pub(crate) const LATE_DAYS: u32 = 35;

/// An event as its sender wrote it. Nothing in it has been checked.
#[derive(Debug, Clone, Default, Setters)]
#[setters(into, strip_option)]
#[non_exhaustive]
pub struct ReportedUse {
    /// The sender's own. An id counts once for each merchant.
    pub id: String,
    /// The customer's external id.
    pub customer: String,
    pub meter: String,
    /// A decimal, which is 1 if it is left out; for a `unique` meter, the text to count.
    pub value: Option<String>,
    /// RFC 3339. It is the present time if it is left out.
    pub at: Option<String>,
}

/// An event that was not taken.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// Its place in the batch, from 0.
    pub index: usize,
    pub code: RejectionCode,
    /// The field, the cause and the remedy.
    pub message: String,
}

/// Why an event was not taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum RejectionCode {
    /// A field is missing, unknown or malformed.
    InvalidEvent,
    InvalidValue,
    CustomerNotFound,
    MeterNotFound,
    TooOld,
    DatedAhead,
}

/// An event that has been checked.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UsageEvent {
    pub id: String,
    pub customer: CustomerId,
    pub meter: String,
    pub moment: Moment,
    /// When its hour began in the merchant's time zone, or else the customer's last turn of use within that hour. Totals are
    /// kept by it.
    pub hour: Timestamp,
    /// When it arrived, in microseconds since 1970 on the real clock. It rises through a batch.
    pub arrival: i64,
    /// It has at most six decimals.
    pub value: Decimal,
    /// What a `unique` meter counts.
    pub text: Option<String>,
    /// Events with the same key count each text once. It is zero where no usage period would count the text.
    pub period_key: i64,
}

impl UsageEvent {
    /// Its text, if its meter counts texts, and otherwise its number.
    pub fn value_as_reported(&self) -> String {
        self.text.clone().unwrap_or_else(|| self.value.to_string())
    }

    /// An event as a store has kept it, with a value of nothing and no text until those are set.
    pub fn stored(id: String, customer: CustomerId, meter: String, moment: Moment, arrival: i64) -> Self {
        Self { id, customer, meter, moment, hour: moment.at, arrival, value: 0.into(), text: None, period_key: 0 }
    }
}
