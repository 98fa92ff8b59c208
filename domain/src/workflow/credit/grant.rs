//! The credits that a plan grants: each period, and pro rata when the plan changes.

use super::entry::record;
use crate::model::{Cause, Pool, PoolBalance, Status};
use crate::pricing;
use crate::value::{Period, Result, Share, SubscriptionId};
use crate::workflow::account::Account;

/// What the present terms grant in one pool. A pool that the plan no longer has grants nothing.
#[derive(Clone, Copy, Default)]
struct Allowance {
    full_grant: i64,
    rollover_cap: i64,
}

impl Allowance {
    fn of(offered: &PoolBalance) -> Self {
        let cap = offered.pool.rollover_cap.map_or(i64::MAX, i64::from);

        Self { full_grant: offered.limit.into(), rollover_cap: if offered.pool.rollover { cap } else { 0 } }
    }
}

/// Grants a new period's credits. `before` is the last period, as it was meant to run.
pub(crate) fn refill(account: &mut Account, id: SubscriptionId, before: Option<Period>) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let start = subscription.running()?.period.start;
    let unused = before.map(|before| account.subscriber(subscription).remaining_share(before, start));

    change_pools(account, id, Cause::Period, |pool, allowance| {
        // A period that was cut short, and credited, gives back that share of its grant too.
        pool.adjust(unused.map_or(0, |unused| pricing::share_of_credits(-pool.full_grant, unused)));
        pool.refill(allowance.full_grant, allowance.rollover_cap);
    })
}

/// Moves each pool by `share` of the difference between its old grant and its new one, or with no share by all of it.
pub(crate) fn regrant(account: &mut Account, id: SubscriptionId, share: Option<Share>) -> Result<()> {
    let status = account.subscriptions.get(id)?.status;
    let is_change_in_trial = status == Status::Trialing && share.is_some();
    if status == Status::Incomplete || is_change_in_trial {
        return Ok(());
    }

    change_pools(account, id, Cause::Change, |pool, allowance| {
        let difference = allowance.full_grant - pool.full_grant;

        pool.adjust(share.map_or(difference, |share| pricing::share_of_credits(difference, share)));
        pool.full_grant = allowance.full_grant;
    })
}

/// Granted credits end with their subscription.
pub(crate) fn expire_grants(account: &mut Account, id: SubscriptionId) -> Result<()> {
    change_pools(account, id, Cause::Expired, |pool, _| pool.remaining = 0)
}

/// Changes every pool that the subscription holds or its plan offers, and records what that moves.
fn change_pools(
    account: &mut Account,
    id: SubscriptionId,
    cause: Cause,
    change: impl Fn(&mut Pool, Allowance),
) -> Result<()> {
    let offered = account.credit_balances(account.subscriptions.get(id)?);
    let subscription = account.subscriptions.edit(id)?;
    for balance in &offered {
        subscription.edit_pool(&balance.pool.key);
    }

    let mut moves = Vec::new();
    for pool in &mut subscription.pools {
        let allowance = offered.iter().find(|balance| balance.pool.key == pool.key).map(Allowance::of);
        let before = pool.remaining;

        change(pool, allowance.unwrap_or_default());
        moves.push((pool.key.clone(), pool.remaining - before));
    }

    for (pool, moved) in moves {
        record(account, id, &pool, moved, cause.clone(), None);
    }

    Ok(())
}

#[cfg(test)]
mod tests {

    use crate::model::Collection;
    use crate::pricing::builders::{at_once, to_plan};
    use crate::workflow::builders::{paid_month, paid_outside};

    #[test]
    fn an_upgrade_grants_its_share_of_the_difference() {
        let mut account = paid_outside("core", 1).on("2027-04-16");

        account.request(to_plan("scale"), Collection::External).unwrap();

        assert_eq!(account.credits(), 6000);
    }

    #[test]
    fn going_down_and_up_again_does_not_bring_spent_credits_back() {
        let mut account = paid_outside("scale", 1).on("2027-04-16");
        account.spend(10_000);

        account.request(at_once(to_plan("core")), Collection::External).unwrap();
        account.request(to_plan("scale"), Collection::External).unwrap();

        assert_eq!(account.credits(), 0);
    }

    #[test]
    fn a_renewal_resets_a_pool_that_does_not_roll_over() {
        let mut account = paid_month("core", 1);
        account.spend(500);

        assert_eq!(account.on("2027-05-01").credits(), 2000);
    }
}
