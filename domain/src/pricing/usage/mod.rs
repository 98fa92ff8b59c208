//! What metered use costs.
//!
//! A usage period is always priced whole, from all of its events. An invoice bills the difference between that and what
//! earlier invoices have billed. So an event that one invoice misses is on the next, and none can be on two.

mod allowance;
mod beyond;
mod bill;
mod calendar;
mod cost;
mod outlook;
mod so_far;
mod terms;

pub(crate) use bill::{UseBill, use_bill};
pub(crate) use calendar::{next_review, usage_month, usage_period_from};
pub(super) use outlook::allowances;
pub(crate) use so_far::{days_of_use, use_so_far};
pub(crate) use terms::usage_terms;
