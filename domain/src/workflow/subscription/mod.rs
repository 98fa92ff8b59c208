//! The steps in a subscription's life that several workflows share.

mod end;
mod overage;
mod period;

pub(crate) use end::{end, end_if_unstarted, end_with_credit, replace};
pub(crate) use overage::{defer_overage, invoice_overage};
pub(crate) use period::begin_period;
