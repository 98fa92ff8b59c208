//! Metered use: the events that report it, and the periods in which it is counted and billed.

mod billed;
mod event;
mod metering;
mod moment;
mod period;
mod reading;
mod so_far;
mod watch;

pub use billed::{BilledUse, LineUse, MeteredSpan};
pub(crate) use event::LATE_DAYS;
pub use event::{MAX_EVENTS, Rejection, RejectionCode, ReportedUse, UsageEvent};
pub(crate) use metering::Metering;
pub use moment::{Moment, Span};
pub(crate) use period::{MeterPrice, Stretch, UsageCoupon, UsagePeriod, UsageTerms};
pub use reading::Reading;
pub(crate) use reading::Readings;
pub use so_far::{Allowance, DayOfUse, MeterUse};
pub use watch::UsageWatch;
