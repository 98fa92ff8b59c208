//! Seats: named users occupying a subscription's capacity.

mod service;

use std::collections::HashSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use service::seat;
pub use service::{Allocated, Removed, Seats};

use crate::{
    Invalid, Refusal, Result,
    input::{ExternalId, Metadata},
};

/// The most users that one call seats.
pub const MAX_BATCH: usize = 100;

/// One user's place in a subscription, now or in the past.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seat {
    pub occupant: Occupant,
    pub allocated_at: Timestamp,
    pub updated_at: Timestamp,
    pub removed_at: Option<Timestamp>,
    /// Orders seats by when they were first given.
    pub order: uuid::Uuid,
}

/// Who sits in a seat.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Occupant {
    pub user: ExternalId,
    pub email: Option<String>,
    pub name: Option<String>,
    pub image: Option<String>,
    pub role: SeatRole,
    /// The seat is held for someone who has not joined yet.
    pub invited: bool,
    pub metadata: Metadata,
}

impl Occupant {
    pub fn new(user: ExternalId) -> Self {
        Self {
            user,
            email: None,
            name: None,
            image: None,
            role: SeatRole::Member,
            invited: false,
            metadata: Metadata::default(),
        }
    }
}

/// What a user is in the customer's organization. It has no bearing on the price.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum SeatRole {
    #[serde(alias = "ADMIN")]
    Admin,
    #[default]
    #[serde(alias = "MEMBER")]
    Member,
    #[serde(alias = "GUEST")]
    Guest,
}

/// One to a hundred different users.
#[derive(Debug, Clone)]
pub struct SeatBatch(Vec<Occupant>);

impl SeatBatch {
    pub fn new(occupants: Vec<Occupant>) -> Result<Self> {
        let mut seen = HashSet::new();
        match occupants.len() {
            0 => Err(Invalid::new("users", "is empty; send at least one user").into()),
            size if size > MAX_BATCH => Err(Refusal::BatchTooLarge(MAX_BATCH).into()),
            _ => match occupants.iter().find(|occupant| !seen.insert(&occupant.user)) {
                Some(repeated) => Err(Refusal::DuplicateUser(repeated.user.to_string()).into()),
                None => Ok(Self(occupants)),
            },
        }
    }

    pub(crate) fn users(&self) -> Vec<ExternalId> {
        self.0.iter().map(|occupant| occupant.user.clone()).collect()
    }
}

/// What became of each user of a batch.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allocation {
    pub allocated: Vec<ExternalId>,
    /// They held a seat already.
    pub skipped: Vec<ExternalId>,
    /// No seat was left.
    pub rejected: Vec<ExternalId>,
}

/// Splits a batch, in request order, into who is seated, already seated, or over capacity.
fn allocate(batch: &SeatBatch, seated: &HashSet<&ExternalId>, free: u32) -> Allocation {
    let (skipped, mut allocated): (Vec<_>, Vec<_>) = batch.users().into_iter().partition(|user| seated.contains(user));
    let rejected = allocated.split_off(allocated.len().min(free as usize));
    Allocation { allocated, skipped, rejected }
}
