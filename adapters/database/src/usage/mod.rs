//! Metered use: its events, and the totals by the hour from which it is read.

mod pruning;
mod quantity;
mod reading;
mod recording;
mod store;
mod turns;

pub(crate) use pruning::PRUNED;
pub(crate) use quantity::whole_and_millionths;
pub(crate) use reading::{HOUR_MS, read};
pub(crate) use turns::write_turns;
