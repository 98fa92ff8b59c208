//! Writes down for each subscription what format 1 read anew each time.

use crate::value::{Result, SubscriptionId};
use crate::workflow::account::Account;

pub(super) fn upgrade(account: &mut Account) -> Result<()> {
    let zone = account.catalog().billing.zone();
    for id in account.subscriptions.ids(|subscription| subscription.zone != zone) {
        account.subscriptions.edit(id)?.zone = zone.clone();
    }

    for id in account.subscriptions.ids(|subscription| subscription.capacity_override.is_some()) {
        keep_capacity(account, id)?;
    }

    Ok(())
}

/// All that an override adds today counts as its free seats, so nobody's capacity moves.
fn keep_capacity(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.edit(id)?;
    subscription.override_capacity(subscription.capacity_override);

    if subscription.is_open() {
        let (family, given) = (subscription.family.clone(), subscription.free_seats);
        account.edit_customer().free_seats.insert(family, given);
    }

    Ok(())
}
