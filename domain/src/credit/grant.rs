//! The credits that a plan grants: each period, and pro rata when the plan changes.

use super::{Cause, Pool, PoolBalance};
use crate::{
    Result,
    account::Account,
    calendar::{Period, Share},
    id::SubscriptionId,
    subscription::Status,
};

/// Rounds down, for grants and for what is taken back alike, so that no change gains a credit.
fn part(credits: i64, share: Option<Share>) -> i64 {
    share.map_or(credits, |share| (credits * share.remaining).div_euclid(share.total))
}

/// Grants a new period's credits. `before` is the last period, as it was meant to run.
pub(crate) fn refill(account: &mut Account, id: SubscriptionId, before: Option<Period>) -> Result<()> {
    let (billing, start) = (&account.catalog().billing, account.subscriptions.get(id)?.running()?.period.start);
    let unused = before.map(|before| before.share_at(start, billing.proration, &billing.timezone));
    rework(account, id, Cause::Period, |pool, offered| {
        // A period that was cut short, and credited, gives back that share of its grant too.
        pool.adjust(unused.map_or(0, |unused| part(-pool.full_grant, Some(unused))));
        let cap = offered
            .filter(|offered| offered.pool.rollover)
            .map_or(0, |offered| offered.pool.rollover_cap.map_or(i64::MAX, i64::from));
        pool.remaining = pool.remaining.clamp(0, cap);
        pool.full_grant = offered.map_or(0, |offered| offered.limit.into());
        pool.adjust(pool.full_grant);
    })
}

/// Moves each pool by `share` of the difference between its old grant and its new one.
pub(crate) fn regrant(account: &mut Account, id: SubscriptionId, share: Option<Share>) -> Result<()> {
    let status = account.subscriptions.get(id)?.status;
    if status == Status::Incomplete || (status == Status::Trialing && share.is_some()) {
        return Ok(());
    }
    rework(account, id, Cause::Change, |pool, offered| {
        let level = offered.map_or(0, |offered| offered.limit.into());
        pool.adjust(part(level - pool.full_grant, share));
        pool.full_grant = level;
    })
}

/// Granted credits end with their subscription.
pub(crate) fn drain(account: &mut Account, id: SubscriptionId) -> Result<()> {
    rework(account, id, Cause::Expired, |pool, _| pool.remaining = 0)
}

fn rework(
    account: &mut Account,
    id: SubscriptionId,
    cause: Cause,
    change: impl Fn(&mut Pool, Option<&PoolBalance>),
) -> Result<()> {
    let offered = account.credit_balances(account.subscriptions.get(id)?);
    let mut pools = account.subscriptions.get(id)?.pools.clone();
    let new = offered.iter().filter(|offered| pools.iter().all(|pool| pool.key != offered.pool.key));
    pools.extend(new.map(|offered| Pool::empty(&offered.pool.key)).collect::<Vec<_>>());
    for pool in &mut pools {
        let before = pool.remaining;
        change(pool, offered.iter().find(|offered| offered.pool.key == pool.key));
        account.record_credits(id, &pool.key, pool.remaining - before, cause.clone(), None);
    }
    account.subscriptions.edit(id)?.pools = pools;
    Ok(())
}
