//! Seats: named users occupying a subscription's capacity.

mod service;

use std::collections::HashSet;

pub(crate) use service::seat;
pub use service::{Allocated, Removed, Seats};

use crate::input::ExternalId;

pub use crate::model::MAX_BATCH;

pub use crate::model::Seat;

pub use crate::model::Occupant;

pub use crate::model::SeatRole;

pub use crate::model::SeatBatch;

pub use crate::model::Allocation;

/// Splits a batch, in request order, into who is seated, already seated, or over capacity.
fn allocate(batch: &SeatBatch, seated: &HashSet<&ExternalId>, free: u32) -> Allocation {
    let (skipped, mut allocated): (Vec<_>, Vec<_>) = batch.users().into_iter().partition(|user| seated.contains(user));
    let rejected = allocated.split_off(allocated.len().min(free as usize));
    Allocation { allocated, skipped, rejected }
}
