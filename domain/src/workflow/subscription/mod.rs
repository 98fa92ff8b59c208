//! The steps in a subscription's life that several workflows share.

mod closing;
mod end;
mod overage;
mod pause;
mod period;

pub(crate) use closing::{Closing, Ending};
pub(crate) use end::{end, end_if_unstarted, meet_debts_left_behind, replace};
pub(crate) use overage::{defer_use, invoice_overage};
pub(crate) use pause::begin_pause;
pub(crate) use period::{begin_period, begin_period_at, heed_fixed_end, move_end_of_period};
