//! Subscriptions: what a customer is billed for, period after period.

mod end;
mod period;
mod renew;
mod service;
mod start;
mod terms;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

pub use end::Cancel;
pub(crate) use end::{abandon, cancel, end};
pub use period::{BilledPeriod, Cover, Current};
pub(crate) use period::{Opening, open_period};
pub use renew::upcoming_lines;
pub(crate) use renew::{remind, reminder_time, renew};
pub use service::{Started, Subscriptions};
pub use start::Purchase;
pub(crate) use start::start;
pub use terms::Terms;

use crate::{
    Refusal,
    calendar::Period,
    catalog::Coupon,
    credit::Pool,
    customer::CustomerRef,
    id::{MethodId, SubscriptionId},
    input::Metadata,
    invoice::Line,
    money::Currency,
    payment::ProviderName,
};

/// One customer's subscription in one plan family.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subscription {
    pub id: SubscriptionId,
    pub customer: CustomerRef,
    pub family: String,
    pub status: Status,
    pub terms: Terms,
    /// Rises whenever the terms or the period move. A quote holds for one revision.
    pub revision: u32,
    /// Absent until the first payment.
    pub current: Option<Current>,
    /// The latest past periods in which unused time was credited, since that limits their refunds.
    pub(crate) credited_periods: Vec<Current>,
    pub discount: Option<Discount>,
    /// Lines that wait for the next renewal or the final invoice.
    pub unbilled: Vec<Line>,
    pub seats_used: u32,
    pub capacity_override: Option<u32>,
    /// Where checkouts go; absent, to the merchant's default provider.
    pub provider: Option<ProviderName>,
    /// The card that renewals take in place of the customer's default.
    pub card: Option<MethodId>,
    pub pools: Vec<Pool>,
    /// In minor units, as last counted into the merchant's recurring revenue.
    pub(crate) monthly_revenue: i64,
    /// Set from the moment of asking, though the subscription may run to its period's end.
    pub cancellation: Option<Cancellation>,
    pub ended_at: Option<Timestamp>,
    pub metadata: Metadata,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

/// Where a subscription is in its life.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[schema(as = SubscriptionStatus)]
pub enum Status {
    Incomplete,
    Trialing,
    Active,
    PastDue,
    Suspended,
    Canceled,
}

impl Status {
    /// Whether the plan's features may be used.
    pub fn gives_access(self) -> bool {
        matches!(self, Self::Trialing | Self::Active)
    }
}

/// A coupon as it stood when the subscription took it. It covers the present period.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Discount {
    pub coupon: Coupon,
    /// Paid periods that it has been used for, the present one included.
    pub periods_used: u32,
}

impl Discount {
    /// The discount for a period that is about to start, unless it has run out.
    pub(crate) fn for_next_period(self) -> Option<Self> {
        let left = self.coupon.periods.is_none_or(|periods| self.periods_used < periods);
        left.then(|| Self { periods_used: self.periods_used + 1, ..self })
    }
}

/// A request to end a subscription.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cancellation {
    pub requested_at: Timestamp,
    pub reason: Option<String>,
    pub feedback: Option<String>,
}

impl Subscription {
    pub fn is_open(&self) -> bool {
        self.status != Status::Canceled
    }

    pub fn currency(&self) -> Currency {
        self.terms.currency()
    }

    /// How many users may hold a seat.
    pub fn capacity(&self) -> u32 {
        self.capacity_override.unwrap_or(self.terms.seats)
    }

    pub fn vacant_seats(&self) -> u32 {
        self.capacity().saturating_sub(self.seats_used)
    }

    pub fn period(&self) -> Option<Period> {
        self.current.as_ref().map(|current| current.period)
    }

    /// Whether it is to end when this period does.
    pub fn is_ending(&self) -> bool {
        self.is_open() && self.cancellation.is_some()
    }

    /// When it next renews or ends.
    pub(crate) fn turns_at(&self) -> Option<Timestamp> {
        self.period().filter(|_| self.is_open()).map(|period| period.end)
    }

    /// The present period of a subscription that has started and not ended.
    pub(crate) fn running(&self) -> Result<&Current, Refusal> {
        if !self.is_open() {
            return Err(Refusal::SubscriptionEnded);
        }
        self.current.as_ref().ok_or(Refusal::NotStarted)
    }

    /// Nobody is unseated by billing.
    pub(crate) fn require_room(&self, seats: u32) -> Result<(), Refusal> {
        let wanted = self.capacity_override.unwrap_or(seats);
        if wanted < self.seats_used { Err(Refusal::SeatsInUse { used: self.seats_used, wanted }) } else { Ok(()) }
    }

    pub(crate) fn revise(&mut self, now: Timestamp) {
        self.revision += 1;
        self.updated_at = now;
    }
}
