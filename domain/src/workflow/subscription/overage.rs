//! Putting the credits that were used beyond a pool on an invoice.

use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, credit};

/// Adds a subscription's overage to its unbilled lines, for the invoice that is about to be issued.
pub(crate) fn defer_overage(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let unbilled = account.subscriptions.get(id)?.unbilled.clone();
    let overage = credit::take_overage(account, id, &unbilled)?;

    charge::defer(account, id, &overage)
}
