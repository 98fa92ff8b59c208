//! Use cases that seat and unseat users. They never charge, and never change the capacity.

use super::{Allocation, Seat, SeatBatch, allocate};
use crate::{
    Missing, Result,
    access::{Caller, Permission},
    account::{Account, Selector},
    event::{EventKind, Subject},
    id::{SubscriptionId, TransactionId},
    input::ExternalId,
    job::Upkeep,
    subscription::Subscription,
};

/// The result of seating a batch.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Allocated {
    pub allocation: Allocation,
    pub subscription: Subscription,
}

/// The result of freeing a seat.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Removed {
    pub seat: Seat,
    /// It had been freed before this call.
    pub already: bool,
    pub subscription: Subscription,
}

/// Seats and unseats users.
#[derive(Clone)]
pub struct Seats {
    pub(crate) upkeep: Upkeep,
}

impl Seats {
    /// Seats as many as fit. Those who hold a seat are left untouched, so a repeat is harmless.
    pub async fn allocate(&self, caller: &Caller, selector: &Selector, batch: SeatBatch) -> Result<Allocated> {
        self.seat(caller, selector, batch, false).await
    }

    /// As [`Seats::allocate`], but those who hold a seat have their details replaced.
    pub async fn allocate_or_update(
        &self,
        caller: &Caller,
        selector: &Selector,
        batch: SeatBatch,
    ) -> Result<Allocated> {
        self.seat(caller, selector, batch, true).await
    }

    async fn seat(&self, caller: &Caller, selector: &Selector, batch: SeatBatch, update: bool) -> Result<Allocated> {
        caller.require(Permission::Seats)?;
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let id = selector.pick(&locked.account)?.id;
        let known = locked.lock.seats(id, &batch.users()).await?;
        let allocation = seat(&mut locked.account, id, batch, &known, update)?;
        Ok(Allocated { allocation, subscription: locked.commit().await?.subscriptions.get(id)?.clone() })
    }

    pub async fn remove(&self, caller: &Caller, selector: &Selector, user: ExternalId) -> Result<Removed> {
        caller.require(Permission::Seats)?;
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let id = selector.pick(&locked.account)?.id;
        let mut seat = locked.lock.seats(id, std::slice::from_ref(&user)).await?.pop().ok_or(Missing::Seat)?;
        let (already, account) = (seat.removed_at.is_some(), &mut locked.account);
        if !already {
            (seat.removed_at, seat.updated_at) = (Some(account.now.billing), account.now.billing);
            account.subscriptions.edit(id)?.seats_used -= 1;
            account.journal.seats.push((id, seat.clone()));
            account.raise(EventKind::SeatsRemoved, Subject::Seats(id, vec![user]));
        }
        Ok(Removed { seat, already, subscription: locked.commit().await?.subscriptions.get(id)?.clone() })
    }
}

pub(crate) fn seat(
    account: &mut Account,
    id: SubscriptionId,
    batch: SeatBatch,
    known: &[Seat],
    update: bool,
) -> Result<Allocation> {
    let (subscription, now) = (account.subscriptions.get(id)?, account.now);
    subscription.running()?;
    let seated = known.iter().filter(|seat| seat.removed_at.is_none()).map(|seat| &seat.occupant.user).collect();
    let allocation = allocate(&batch, &seated, subscription.vacant_seats());
    for occupant in batch.into_occupants() {
        let before = known.iter().find(|seat| seat.occupant.user == occupant.user);
        let allocated_at = match before.filter(|seat| seat.removed_at.is_none()) {
            Some(held) if update => held.allocated_at,
            None if !allocation.rejected.contains(&occupant.user) => now.billing,
            _ => continue,
        };
        let order = before.map_or_else(|| TransactionId::mint(now.real).0, |seat| seat.order);
        account
            .journal
            .seats
            .push((id, Seat { occupant, allocated_at, updated_at: now.billing, removed_at: None, order }));
    }
    if !allocation.allocated.is_empty() {
        account.subscriptions.edit(id)?.seats_used += allocation.allocated.len() as u32;
        account.raise(EventKind::SeatsAllocated, Subject::Seats(id, allocation.allocated.clone()));
    }
    Ok(allocation)
}
