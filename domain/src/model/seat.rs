//! Seats: named users occupying a subscription's capacity.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::{ExternalId, Invalid, Metadata, Refusal, Result};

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

impl Seat {
    pub(crate) fn is_held(&self) -> bool {
        self.removed_at.is_none()
    }

    pub(crate) fn vacate(&mut self, at: Timestamp) {
        self.removed_at = Some(at);
        self.updated_at = at;
    }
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
        if occupants.is_empty() {
            return Err(Invalid::new("users", "is empty; send at least one user").into());
        }
        if occupants.len() > MAX_BATCH {
            return Err(Refusal::BatchTooLarge(MAX_BATCH).into());
        }

        let mut seen = HashSet::new();
        if let Some(repeated) = occupants.iter().find(|occupant| !seen.insert(&occupant.user)) {
            return Err(Refusal::DuplicateUser(repeated.user.to_string()).into());
        }

        Ok(Self(occupants))
    }

    pub(crate) fn users(&self) -> Vec<ExternalId> {
        self.0.iter().map(|occupant| occupant.user.clone()).collect()
    }

    pub(crate) fn into_occupants(self) -> Vec<Occupant> {
        self.0
    }

    /// Splits the batch, in request order, into who is seated, already seated, or over capacity.
    pub(crate) fn allocate(&self, seated: &HashSet<&ExternalId>, free: u32) -> Allocation {
        let (skipped, mut allocated): (Vec<_>, Vec<_>) =
            self.users().into_iter().partition(|user| seated.contains(user));
        let rejected = allocated.split_off(allocated.len().min(free as usize));

        Allocation { allocated, skipped, rejected }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::batch_of;
    use crate::value::Error;
    use crate::value::builders::{external_id, refusal};

    #[test]
    fn a_batch_is_seated_in_its_order_and_those_seated_already_take_no_room() {
        let [a, b, c, d] = ["a", "b", "c", "d"].map(external_id);

        let allocation = batch_of(&["a", "b", "c", "d"]).unwrap().allocate(&HashSet::from([&b]), 2);

        assert_eq!(allocation, Allocation { allocated: vec![a, c], skipped: vec![b], rejected: vec![d] });
    }

    #[test]
    fn a_batch_is_neither_empty_nor_repeating_nor_oversized() {
        assert!(matches!(batch_of(&[]), Err(Error::Invalid(_))));
        assert_eq!(refusal(batch_of(&["a", " a"])), Refusal::DuplicateUser("a".to_owned()));
        assert_eq!(refusal(batch_of(&["a"; 101])), Refusal::BatchTooLarge(100));
    }
}
