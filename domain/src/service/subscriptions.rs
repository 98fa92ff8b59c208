//! Use cases that start and end subscriptions.

use super::submitted::Submitted;
use super::upkeep::Upkeep;
use crate::model::{Caller, Permission, Subscription};
use crate::port::Locator;
use crate::value::{ChangeId, Missing, Result, SubscriptionId};
use crate::workflow::cancel::{self, Cancel};
use crate::workflow::start::{self, Purchase};
use crate::workflow::{Account, permission, redemption};

/// A subscription that was just asked for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Started {
    pub account: Account,
    id: SubscriptionId,
    change: Option<ChangeId>,
}

impl Started {
    pub fn subscription(&self) -> Result<&Subscription, Missing> {
        self.account.subscriptions.get(self.id)
    }

    /// The change that starts it; an adopted subscription has none.
    pub fn change(&self) -> Option<Submitted> {
        self.change.map(|id| Submitted { account: self.account.clone(), id })
    }
}

/// Starts, cancels and resumes subscriptions.
#[derive(Clone)]
pub struct Subscriptions {
    pub(super) upkeep: Upkeep,
}

impl Subscriptions {
    pub async fn start(&self, caller: &Caller, customer: &Locator, purchase: &Purchase) -> Result<Started> {
        purchase.admit(caller)?;

        let mut locked = self.upkeep.lock(caller, customer).await?;
        permission::permit_start(&locked.account, caller, &purchase.plan, purchase.seats)?;

        if let Some(coupon) = redemption::coupon_to_check(&locked.account, purchase) {
            let earlier = locked.lock.redemptions(locked.account.customer.id, coupon).await?;
            redemption::permit(&locked.account, purchase, coupon, earlier)?;
        }

        let (id, change) = start::start(&mut locked.account, purchase)?;
        let account =
            self.upkeep.commit_and_call(locked, &change.map_or(Locator::Subscription(id), Locator::Change)).await?;

        Ok(Started { account, id, change })
    }

    pub async fn cancel(&self, caller: &Caller, id: SubscriptionId, request: &Cancel) -> Result<Account> {
        request.admit(caller)?;

        let mut locked = self.upkeep.lock(caller, &Locator::Subscription(id)).await?;
        cancel::cancel(&mut locked.account, id, request)?;
        self.upkeep.commit_and_call(locked, &Locator::Subscription(id)).await
    }

    /// Takes back a cancellation before the period ends.
    pub async fn resume(&self, caller: &Caller, id: SubscriptionId) -> Result<Account> {
        caller.require(Permission::Cancel)?;

        let mut locked = self.upkeep.lock(caller, &Locator::Subscription(id)).await?;
        cancel::resume(&mut locked.account, id)?;
        locked.commit().await
    }
}
