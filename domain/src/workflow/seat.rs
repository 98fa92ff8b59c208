//! Seating and unseating users. It never charges, and never changes the capacity.

use super::account::Account;
use crate::model::{Allocation, EventKind, Seat, SeatBatch, Subject};
use crate::value::{Result, SubscriptionId, TransactionId};

/// What becomes of a user in a batch who holds a seat already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum IfSeated {
    Leave,
    UpdateDetails,
}

/// Seats as many of a batch as fit. `known` holds the seats that its users hold or once held.
pub(crate) fn allocate(
    account: &mut Account,
    id: SubscriptionId,
    batch: SeatBatch,
    known: &[Seat],
    if_seated: IfSeated,
) -> Result<Allocation> {
    let now = account.now;
    let subscription = account.subscriptions.get(id)?;
    subscription.running()?;

    let seated = known.iter().filter(|seat| seat.is_held()).map(|seat| &seat.occupant.user).collect();
    let allocation = batch.allocate(&seated, subscription.vacant_seats());

    for occupant in batch.into_occupants() {
        let before = known.iter().find(|seat| seat.occupant.user == occupant.user);
        let allocated_at = match before.filter(|seat| seat.is_held()) {
            Some(held) if if_seated == IfSeated::UpdateDetails => held.allocated_at,
            None if !allocation.rejected.contains(&occupant.user) => now.billing,
            _ => continue,
        };

        // A user who comes back keeps their place in the list.
        let order = before.map_or_else(|| TransactionId::mint(now.real).0, |seat| seat.order);
        let seat = Seat { occupant, allocated_at, updated_at: now.billing, removed_at: None, order };
        account.journal.seats.push((id, seat));
    }

    if !allocation.allocated.is_empty() {
        account.subscriptions.edit(id)?.seats_used += allocation.allocated.len() as u32;
        account.raise(EventKind::SeatsAllocated, Subject::Seats(id, allocation.allocated.clone()));
    }

    Ok(allocation)
}

/// Frees a seat, unless it is free already.
pub(crate) fn remove(account: &mut Account, id: SubscriptionId, seat: &mut Seat) -> Result<()> {
    if !seat.is_held() {
        return Ok(());
    }

    seat.vacate(account.now.billing);
    account.subscriptions.edit(id)?.seats_used -= 1;

    account.journal.seats.push((id, seat.clone()));
    account.raise(EventKind::SeatsRemoved, Subject::Seats(id, vec![seat.occupant.user.clone()]));

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::batch_of;
    use crate::value::builders::external_id;
    use crate::workflow::builders::paid_outside;

    #[test]
    fn no_more_users_are_seated_than_there_is_capacity() {
        let mut account = paid_outside("team", 2);

        let allocation = account.seat(&["a", "b", "c"]);

        assert_eq!((allocation.rejected, account.subscription().seats_used), (vec![external_id("c")], 2));
        assert_eq!(account.journal.seats.len(), 2);
    }

    #[test]
    fn a_seat_is_freed_once_and_its_user_comes_back_to_their_place() {
        let mut account = paid_outside("team", 2);
        account.seat(&["a"]);
        let (id, mut seat) = account.journal.seats[0].clone();

        remove(&mut account, id, &mut seat).unwrap();
        remove(&mut account, id, &mut seat).unwrap();
        assert_eq!(account.subscription().seats_used, 0);

        allocate(&mut account, id, batch_of(&["a"]).unwrap(), std::slice::from_ref(&seat), IfSeated::Leave).unwrap();
        assert_eq!((account.subscription().seats_used, account.journal.seats[2].1.order), (1, seat.order));
    }
}
