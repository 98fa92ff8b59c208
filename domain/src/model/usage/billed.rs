//! What has been billed of some use, as its usage period, its lines and the store each keep it.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::moment::Span;
use crate::model::catalog::Aggregate;
use crate::value::{Money, SubscriptionId};

/// All that has been billed so far for one meter in one stretch.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BilledUse {
    pub meter: String,
    pub aggregate: Aggregate,
    /// Where the events that were counted lie.
    pub span: Span,
    pub events: u64,
    /// What those events come to by themselves.
    pub used: Decimal,
    /// After any coupon, and with tax only where the price includes it.
    pub amount: Money,
    /// When they were counted, on the real clock.
    pub read_at: Timestamp,
}

/// The use that a line bills.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LineUse {
    /// That of its [`MeteredSpan`], by which its events are listed.
    pub id: Uuid,
    pub meter: String,
    /// How many events the span held when the line was made, and what they came to.
    pub events: u64,
    pub used: Decimal,
    /// An earlier invoice billed this usage period, and the line is the difference that has arisen since.
    pub is_late: bool,
    /// What the line adds to [`BilledUse::amount`].
    pub(crate) priced: Money,
}

/// One meter in one stretch. A store keeps it for good, so that the audit can compare it with the events.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeteredSpan {
    pub id: Uuid,
    pub subscription: SubscriptionId,
    pub meter: String,
    pub aggregate: Aggregate,
    pub span: Span,
    /// The same for all the spans of one usage period.
    pub period_key: i64,
    pub billed: Option<BilledUse>,
    /// No event can reach it any more, and all that did has been billed.
    pub is_final: bool,
}
