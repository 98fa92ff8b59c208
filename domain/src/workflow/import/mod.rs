//! Moving in from another system: customers, their running subscriptions and their seats. Nobody is charged.
//!
//! A row adds what is missing. Where it contradicts what is stored it is named, and changes that only if the import
//! was asked to update.

mod adopt;
mod arrival;
mod balance;
mod cards;
mod compare;
mod correct;
mod customer;
mod details;
mod forecast;
pub(crate) mod identity;
pub(crate) mod members;
mod remarks;
mod run;
#[cfg(test)]
mod tests;
mod wanted;

pub use arrival::{Arrival, Running, Tally};
pub(crate) use customer::{may_have_ended, take};
pub(crate) use details::new_profile;
pub use run::ImportRequest;
pub(crate) use run::Run;
