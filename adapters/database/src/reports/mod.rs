//! Report entries: writing them with a commit, adding them up by day, and reading both.

mod reading;
mod rows;
mod summing;

pub(crate) use rows::{entry_rows, unsummed_row};
pub(crate) use summing::add_to_totals;
