//! Subscriptions: what a customer is billed for, period after period.

mod end;
mod period;
mod renew;
mod service;
mod start;

pub use crate::model::Terms;
pub use end::Cancel;
pub(crate) use end::{abandon, cancel, end};
pub use period::{BilledPeriod, Cover, Current};
pub(crate) use period::{Opening, open_period};
pub use renew::upcoming_lines;
pub(crate) use renew::{remind, reminder_time, renew};
pub use service::{Started, Subscriptions};
pub use start::Purchase;
pub(crate) use start::start;

pub use crate::model::Subscription;

pub use crate::model::Status;

pub use crate::model::Discount;

pub use crate::model::Cancellation;
