//! Use cases that seat and unseat users. They never charge, and never change the capacity.

use super::upkeep::Upkeep;
use crate::model::{Action, Allocation, Caller, Permission, Seat, SeatBatch, Subscription};
use crate::value::{ExternalId, Missing, Result};
use crate::workflow::Selector;
use crate::workflow::seat::{self, IfSeated};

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
    pub(super) upkeep: Upkeep,
}

impl Seats {
    /// Seats as many as fit. Those who hold a seat are left untouched, so a repeat is harmless.
    pub async fn allocate(&self, caller: &Caller, selector: &Selector, batch: SeatBatch) -> Result<Allocated> {
        self.seat(caller, selector, batch, IfSeated::Leave).await
    }

    /// As [`Seats::allocate`], but those who hold a seat have their details replaced.
    pub async fn allocate_or_update(
        &self,
        caller: &Caller,
        selector: &Selector,
        batch: SeatBatch,
    ) -> Result<Allocated> {
        self.seat(caller, selector, batch, IfSeated::UpdateDetails).await
    }

    pub async fn remove(&self, caller: &Caller, selector: &Selector, user: ExternalId) -> Result<Removed> {
        caller.require(Permission::Seats)?;

        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let id = selector.pick(&locked.account)?.id;
        let mut seat = locked.lock.seats(id, &[user]).await?.pop().ok_or(Missing::Seat)?;
        let already = !seat.is_held();

        seat::remove(&mut locked.account, id, &mut seat)?;
        locked.log(caller, Action::SeatRemoved, id.0);
        let account = locked.commit().await?;

        Ok(Removed { seat, already, subscription: account.subscriptions.get(id)?.clone() })
    }

    async fn seat(
        &self,
        caller: &Caller,
        selector: &Selector,
        batch: SeatBatch,
        if_seated: IfSeated,
    ) -> Result<Allocated> {
        caller.require(Permission::Seats)?;

        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let id = selector.pick(&locked.account)?.id;
        let known = locked.lock.seats(id, &batch.users()).await?;

        let allocation = seat::allocate(&mut locked.account, id, batch, &known, if_seated)?;
        locked.log(caller, Action::SeatsAllocated, id.0);
        let account = locked.commit().await?;

        Ok(Allocated { allocation, subscription: account.subscriptions.get(id)?.clone() })
    }
}
