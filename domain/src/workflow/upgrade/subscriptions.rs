//! Writes down for each subscription what format 1 read anew each time.

use crate::model::FreeGrant;
use crate::pricing;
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

    for id in account.subscriptions.ids(|subscription| subscription.running().is_ok() && !subscription.pools.is_empty())
    {
        upgrade_pools(account, id)?;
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

/// Overage gets today's price, a long period is refilled from its next month on, and a free grant counts as made.
fn upgrade_pools(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let before = account.subscriptions.get(id)?.clone();
    let period = before.running()?.period;

    for pool in before.pools.iter().filter(|pool| pool.overage > 0) {
        let priced = pricing::price_overage(account.subscriber(&before), &pool.key, pool.overage);

        account.subscriptions.edit(id)?.edit_pool(&pool.key).priced_overage.extend(priced);
    }

    // A renewal that is overdue will refill the pools by itself.
    if account.now.billing < period.end {
        let month = pricing::grant_month(account.subscriber(&before), account.now.billing.max(period.start))?;
        account.subscriptions.edit(id)?.edit_period()?.grant_month = month;
    }

    let until = account.subscriptions.get(id)?.running()?.grant_span().end;
    for pool in before.pools.iter().filter(|_| before.terms.price.is_free()) {
        let spent = (pool.full_grant - pool.remaining).max(0);

        account.edit_customer().record_free_grant(FreeGrant {
            family: before.family.clone(),
            pool: pool.key.clone(),
            spent,
            until,
        });
    }

    Ok(())
}
