//! Use cases that start and end subscriptions.

use super::{Cancel, Purchase, Subscription, end, start};
use crate::{
    Missing, Result,
    access::{Caller, Permission},
    account::{Account, Locator},
    change::Submitted,
    id::{ChangeId, SubscriptionId},
    job::Upkeep,
    payment::Collection,
};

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
    pub(crate) upkeep: Upkeep,
}

impl Subscriptions {
    pub async fn start(&self, caller: &Caller, customer: &Locator, purchase: &Purchase) -> Result<Started> {
        caller.require(Permission::SwitchPlan)?;
        caller.reserve_for_merchant(purchase.anchor.is_some(), "choose `anchor`")?;
        caller
            .reserve_for_merchant(purchase.paying.collection == Collection::External, "choose `external` collection")?;
        let mut locked = self.upkeep.lock(caller, customer).await?;
        let (id, change) = start(&mut locked.account, purchase)?;
        let account =
            self.upkeep.commit_and_call(locked, &change.map_or(Locator::Subscription(id), Locator::Change)).await?;
        Ok(Started { account, id, change })
    }

    pub async fn cancel(&self, caller: &Caller, id: SubscriptionId, request: &Cancel) -> Result<Account> {
        caller.require(Permission::Cancel)?;
        caller.reserve_for_merchant(
            request.timing.is_some() || request.credit_unused || request.at_once_without_card,
            "choose `timing` or `credit_unused`",
        )?;
        let mut locked = self.upkeep.lock(caller, &Locator::Subscription(id)).await?;
        end::cancel(&mut locked.account, id, request)?;
        self.upkeep.commit_and_call(locked, &Locator::Subscription(id)).await
    }

    /// Takes back a cancellation before the period ends.
    pub async fn resume(&self, caller: &Caller, id: SubscriptionId) -> Result<Account> {
        caller.require(Permission::Cancel)?;
        let mut locked = self.upkeep.lock(caller, &Locator::Subscription(id)).await?;
        end::resume(&mut locked.account, id)?;
        locked.commit().await
    }
}
