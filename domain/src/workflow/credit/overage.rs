//! Billing the credits that were used beyond a pool.

use crate::model::Line;
use crate::pricing::{self, Bill};
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;

/// Takes a subscription's overage out of its pools, as a bill for an invoice that also shows `beside`.
pub(crate) fn take_overage(account: &mut Account, id: SubscriptionId, beside: &[Line]) -> Result<Bill> {
    let bill = pricing::overage_bill(account.subscriber(account.subscriptions.get(id)?), beside)?;

    if account.subscriptions.get(id)?.pools.iter().any(|pool| pool.overage > 0) {
        for pool in &mut account.subscriptions.edit(id)?.pools {
            pool.clear_overage();
        }
    }

    Ok(bill)
}
