//! The use case in which a customer pays now, by a means that they choose.

use uuid::Uuid;

use super::accounts::Locked;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, Permission};
use crate::port::Locator;
use crate::value::{ChangeId, Error, PaymentId, Result};
use crate::workflow::direct_payment::{self, DirectPayment, Means, Order};

pub(super) async fn pay(
    upkeep: &Upkeep,
    caller: &Caller,
    customer: &Locator,
    order: &Order,
    means: &Means,
) -> Result<DirectPayment> {
    caller.require(Permission::SwitchPlan)?;

    let mut locked = upkeep.lock(caller, customer).await?;
    let begun = direct_payment::begin(&mut locked.account, caller, order, means)?;
    locked.log(caller, Action::PaymentAsked, begun);
    upkeep.commit_and_call(locked, customer).await?;

    let mut locked = lock_with(upkeep, caller, begun).await?;
    let record = direct_payment::conclude(&mut locked.account, begun, order)?;
    let account = upkeep.commit_and_call(locked, &record).await?;

    direct_payment::outcome(&account, &record)
}

/// Locks the account together with what was begun, which is a change or a payment and may be closed by now.
async fn lock_with(upkeep: &Upkeep, caller: &Caller, begun: Uuid) -> Result<Locked> {
    match upkeep.accounts.lock(caller, &Locator::Change(ChangeId(begun))).await {
        Err(Error::NotFound(_)) => upkeep.accounts.lock(caller, &Locator::Payment(PaymentId(begun))).await,
        found => found,
    }
}
