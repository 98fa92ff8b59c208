//! Subscriptions: what a customer is billed for, period after period.

mod end;
mod period;
mod renew;
mod service;
mod start;
mod terms;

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

pub use crate::model::Subscription;

pub use crate::model::Status;

pub use crate::model::Discount;

impl Discount {
    /// The discount for a period that is about to start, unless it has run out.
    pub(crate) fn for_next_period(self) -> Option<Self> {
        let left = self.coupon.periods.is_none_or(|periods| self.periods_used < periods);
        left.then(|| Self { periods_used: self.periods_used + 1, ..self })
    }
}

pub use crate::model::Cancellation;
