//! Metered use: following a subscription through its usage periods, billing those that end, and watching the present one.

mod billing;
#[cfg(test)]
pub(crate) mod builders;
mod intake;
mod query;
mod tracking;
mod watching;

pub(crate) use billing::{defer, is_any_owed, review};
pub(crate) use intake::Intake;
pub(crate) use query::{Detail, keep_readings, query, recounts};
pub(crate) use tracking::{begin, change_terms, moment_of, move_end_of_trial, present, stop, within_reach};
pub use watching::UsageWatchEdit;
pub(crate) use watching::{by_day, edit_watch, raise_alerts, watch};
