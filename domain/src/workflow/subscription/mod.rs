//! The steps in a subscription's life that several workflows share.

mod end;
mod period;

pub(crate) use end::{end, end_if_unstarted, replace};
pub(crate) use period::{begin_period, use_up_trial};
