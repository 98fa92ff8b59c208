//! Use cases that start and end subscriptions.

use super::operations::Operations;
use super::submitted::Submitted;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, Paying, Permission, Subscription};
use crate::port::Locator;
use crate::value::{ChangeId, Missing, Result, SubscriptionId};
use crate::workflow::cancel::{self, Cancel};
use crate::workflow::next_invoice::{NextInvoice, next_invoice};
use crate::workflow::operation::Operation;
use crate::workflow::purchase::Purchase;
use crate::workflow::renewal_link::{self, RenewalLink};
use crate::workflow::{Account, Selector};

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

/// Starts, renews, cancels and resumes subscriptions.
#[derive(Clone)]
pub struct Subscriptions {
    pub(super) upkeep: Upkeep,
    pub(super) operations: Operations,
}

impl Subscriptions {
    /// [`Operation::Start`] takes all that a request can say.
    pub async fn start(&self, caller: &Caller, customer: &Locator, purchase: &Purchase) -> Result<Started> {
        let operation = Operation::Start(customer.clone(), Box::new(purchase.into()));
        let started = self.operations.perform(caller, &operation, None).await?;

        Ok(Started { id: started.subscription()?.id, change: started.made.change, account: started.account })
    }

    /// The next invoice that the calendar brings a subscription. It costs one read, and writes nothing.
    pub async fn next_invoice(&self, caller: &Caller, id: SubscriptionId) -> Result<NextInvoice> {
        caller.require(Permission::Read)?;

        let account = self.upkeep.read_as_if_up_to_date(caller, &Locator::Subscription(id)).await?;
        next_invoice(&account, account.subscriptions.get(id)?)
    }

    /// The page at which a subscription's payer renews it. `months`, if given, must be the length of its period.
    pub async fn renewal_link(
        &self,
        caller: &Caller,
        selector: &Selector,
        paying: &Paying,
        months: Option<u32>,
    ) -> Result<RenewalLink> {
        caller.require_merchant()?;

        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let subscription = selector.pick(&locked.account)?;
        let id = subscription.id;
        months.map(|months| renewal_link::require_one_period(subscription, months)).transpose()?;

        let link = renewal_link::offer(&mut locked.account, id, paying)?;
        locked.log(caller, Action::PaymentAsked, id.0);
        self.upkeep.commit_and_call(locked, selector.locator()).await?;

        Ok(link)
    }

    /// That page, if a purchase asks again for the terms of a subscription whose renewal is overdue.
    pub async fn renewal_link_in_place_of(
        &self,
        caller: &Caller,
        customer: &Locator,
        purchase: &Purchase,
    ) -> Result<Option<RenewalLink>> {
        caller.require_merchant()?;

        let mut locked = self.upkeep.lock(caller, customer).await?;
        let Some(id) = renewal_link::renewed_by(&locked.account, purchase) else { return Ok(None) };

        let link = renewal_link::offer(&mut locked.account, id, &purchase.paying)?;
        locked.log(caller, Action::PaymentAsked, id.0);
        self.upkeep.commit_and_call(locked, customer).await?;

        Ok(Some(link))
    }

    pub async fn cancel(&self, caller: &Caller, id: SubscriptionId, request: &Cancel) -> Result<Account> {
        Ok(self.operations.perform(caller, &Operation::Cancel(id, request.clone()), None).await?.account)
    }

    /// Takes back a cancellation before the period ends.
    pub async fn resume(&self, caller: &Caller, id: SubscriptionId) -> Result<Account> {
        caller.require(Permission::Cancel)?;

        let mut locked = self.upkeep.lock(caller, &Locator::Subscription(id)).await?;
        cancel::resume(&mut locked.account, id)?;
        locked.log(caller, Action::SubscriptionResumed, id.0);
        locked.commit().await
    }
}
