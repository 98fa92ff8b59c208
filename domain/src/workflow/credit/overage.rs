//! Billing the credits that were used beyond a pool.

use crate::pricing;
use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;

/// Turns a subscription's overage into unbilled lines, for the invoice that is about to be issued.
pub(crate) fn bill_overage(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let lines = pricing::overage_lines(account.subscriber(account.subscriptions.get(id)?))?;
    if lines.is_empty() {
        return Ok(());
    }

    let subscription = account.subscriptions.edit(id)?;
    subscription.unbilled.extend(lines);
    for pool in &mut subscription.pools {
        pool.overage = 0;
    }

    Ok(())
}
