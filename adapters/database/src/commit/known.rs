//! Which of a commit's rows may be in their tables already.

use std::collections::{HashMap, HashSet};

use prorata_domain::account::{Commit, State};
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::ExternalId;
use prorata_domain::seat::Seat;
use sea_orm::Value;
use uuid::Uuid;

/// In the tables of records that are edited, the id comes straight after the merchant's.
const ID_COLUMN: usize = 1;

/// What has been learned under a lock of which rows there are. A plain insert is cheaper than one that replaces.
#[derive(Default)]
pub(crate) struct Known {
    /// A record is edited only after it was read, so its row is there only if its id is one of these.
    read: HashSet<Uuid>,
    /// Users who were looked for in a subscription, and have never had a seat there.
    unseated: HashMap<SubscriptionId, HashSet<ExternalId>>,
}

impl Known {
    pub(crate) fn note_read(&mut self, state: &State) {
        self.read.insert(state.customer.id.0);

        self.read.extend(state.subscriptions.iter().map(|it| it.id.0));
        self.read.extend(state.changes.iter().map(|it| it.id.0));
        self.read.extend(state.invoices.iter().map(|it| it.id.0));
        self.read.extend(state.payments.iter().map(|it| it.id.0));
        self.read.extend(state.charges.iter().map(|it| it.id.0));
    }

    pub(crate) fn note_unseated<'a>(&mut self, id: SubscriptionId, users: impl Iterator<Item = &'a ExternalId>) {
        self.unseated.entry(id).or_default().extend(users.cloned());
    }

    pub(super) fn of_records(&self) -> InTable<'_> {
        InTable::IfRead(&self.read)
    }

    pub(super) fn of_seats(&self, commits: &[Commit]) -> InTable<'_> {
        let is_new = |(id, seat): &(SubscriptionId, Seat)| {
            self.unseated.get(id).is_some_and(|users| users.contains(&seat.occupant.user))
        };

        if commits.iter().flat_map(|commit| &commit.seats).all(is_new) { InTable::Never } else { InTable::Perhaps }
    }
}

/// Whether a row may be in its table already.
#[derive(Clone, Copy)]
pub(super) enum InTable<'a> {
    Never,
    IfRead(&'a HashSet<Uuid>),
    Perhaps,
}

impl InTable<'_> {
    pub(super) fn may_be_any_of(self, rows: &[Vec<Value>]) -> bool {
        match self {
            Self::Never => false,
            Self::IfRead(read) => {
                rows.iter().any(|row| matches!(&row[ID_COLUMN], Value::Uuid(Some(id)) if read.contains(id)))
            }
            Self::Perhaps => true,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(id: u128) -> Vec<Value> {
        vec![Uuid::from_u128(1).into(), Uuid::from_u128(id).into()]
    }

    #[test]
    fn rows_are_replaced_only_if_one_of_them_was_read() {
        let known = Known { read: HashSet::from([Uuid::from_u128(7)]), ..Known::default() };

        assert!(known.of_records().may_be_any_of(&[row(8), row(7)]));
        assert!(!known.of_records().may_be_any_of(&[row(8), row(9)]));
    }
}
