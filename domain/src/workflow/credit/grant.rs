//! The credits that a plan grants: each period or month, and pro rata when the plan changes.

use jiff::Timestamp;

use super::entry::record;
use crate::model::{Cause, FreeGrant, Status};
use crate::pricing::{self, Regrant, Turn};
use crate::value::{Missing, Result, SubscriptionId};
use crate::workflow::account::Account;

/// Grants the credits of the period that holds `at`.
pub(crate) fn refill(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    let regrants = pricing::regrants(account.subscriber(account.subscriptions.get(id)?), Turn::Refill, at)?;

    regrant(account, id, regrants, at)
}

/// Refills the monthly pools of a longer period, for the month that holds `at`.
pub(crate) fn refill_month(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    let regrants = pricing::regrants(account.subscriber(account.subscriptions.get(id)?), Turn::Month, at)?;

    regrant(account, id, regrants, at)
}

/// Moves the pools as was worked out before the terms or the period changed.
pub(crate) fn regrant(account: &mut Account, id: SubscriptionId, regrants: Vec<Regrant>, at: Timestamp) -> Result<()> {
    let month = pricing::grant_month(account.subscriber(account.subscriptions.get(id)?), at)?;
    account.subscriptions.edit(id)?.edit_period()?.grant_month = month;

    for regrant in regrants {
        let pool = account.subscriptions.edit(id)?.edit_pool(&regrant.pool);
        let before = pool.remaining;

        pool.remaining -= regrant.taken_back;
        pool.count_granted(regrant.granted - regrant.taken_back);
        pool.full_grant = regrant.full_grant;
        pool.lasts_period = regrant.lasts_period;
        match regrant.rollover_cap {
            Some(cap) => pool.refill(regrant.granted, cap),
            None => pool.adjust(regrant.granted),
        }

        let moved = pool.remaining - before;
        let cause = if regrant.rollover_cap.is_some() { Cause::Period } else { Cause::Change };
        record(account, id, &regrant.pool, moved, cause, None);

        if let Some(spent) = regrant.free_spent {
            record_free_spent(account, id, &regrant.pool, spent, at)?;
        }
    }

    Ok(())
}

/// Takes back the credits of time that is given up, and grants none.
pub(crate) fn take_back(account: &mut Account, id: SubscriptionId, regrants: &[Regrant]) -> Result<()> {
    for regrant in regrants {
        let pool = account.subscriptions.edit(id)?.edit_pool(&regrant.pool);
        pool.remaining -= regrant.taken_back;
        pool.count_granted(-regrant.taken_back);

        record(account, id, &regrant.pool, -regrant.taken_back, Cause::Change, None);
    }

    Ok(())
}

/// Counts credits that were just spent against the grant of a free plan, if the subscription is on one.
pub(crate) fn count_if_free(account: &mut Account, id: SubscriptionId, pool: &str, credits: i64) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let now = account.now.billing;

    let running = account.customer.free_grant(&subscription.family, pool, now);
    let Some(grant) = running.filter(|_| subscription.terms.price.costs_nothing_ahead()) else { return Ok(()) };

    // Credits beyond the free grant are what a paid plan left behind.
    let held = subscription.pools.iter().find(|held| held.key == pool).ok_or(Missing::Pool)?;
    let free_left = (held.full_grant - grant.spent).max(0);

    record_free_spent(account, id, pool, grant.spent + credits.min(free_left), now)
}

/// A grant whose time is not up keeps its end, however often its subscription has been restarted since.
fn record_free_spent(account: &mut Account, id: SubscriptionId, pool: &str, spent: i64, at: Timestamp) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    let family = subscription.family.clone();

    let until = match account.customer.free_grant(&family, pool, at) {
        Some(standing) => standing.until,
        None => {
            let held = subscription.pools.iter().find(|held| held.key == pool).ok_or(Missing::Pool)?;

            subscription.running()?.span_of(held).end
        }
    };
    account.edit_customer().record_free_grant(FreeGrant { family, pool: pool.to_owned(), spent, until });

    Ok(())
}

/// Moves each pool by the whole difference that a new override makes to its grant.
pub(crate) fn follow_override(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    if subscription.status == Status::Incomplete || subscription.is_paused() {
        return Ok(());
    }

    for offered in account.credit_balances(subscription) {
        let pool = account.subscriptions.edit(id)?.edit_pool(&offered.pool.key);
        let before = pool.remaining;

        let difference = i64::from(offered.limit) - pool.full_grant;
        pool.adjust(difference);
        pool.count_granted(difference);
        pool.full_grant = offered.limit.into();

        let moved = pool.remaining - before;
        record(account, id, &offered.pool.key, moved, Cause::Change, None);
    }

    Ok(())
}

/// Granted credits end with their subscription.
pub(crate) fn expire_grants(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let pools = account.subscriptions.edit(id)?.pools.iter_mut();
    let expired: Vec<_> = pools.map(|pool| (pool.key.clone(), std::mem::take(&mut pool.remaining))).collect();

    for (pool, credits) in expired {
        record(account, id, &pool, -credits, Cause::Expired, None);
    }

    Ok(())
}

#[cfg(test)]
mod tests {

    use crate::model::{ChangeTarget, Collection};
    use crate::pricing::builders::{at_once, to_plan};
    use crate::value::builders::{currency, usd};
    use crate::workflow::builders::{paid_month, paid_outside};

    #[test]
    fn an_upgrade_grants_its_share_of_the_difference() {
        let mut account = paid_outside("core", 1).on("2027-04-16");

        account.request(to_plan("scale"), Collection::External).unwrap();

        assert_eq!(account.credits(), 6000);
    }

    #[test]
    fn going_down_and_up_again_brings_back_only_credits_that_are_paid_for_again() {
        let mut account = paid_outside("scale", 1).on("2027-04-16");
        account.spend(10_000);

        account.request(at_once(to_plan("core")), Collection::External).unwrap();
        account.request(to_plan("scale"), Collection::External).unwrap();

        // The 4,000 cost what the plan charges for them, $24.
        assert_eq!((account.credits(), account.book("revenue")), (4000, usd("-84.00")));
    }

    #[test]
    fn a_free_plan_that_is_restarted_has_only_what_it_had_left() {
        let mut account = paid_outside("hobby", 1);
        account.spend(150);

        let in_euros = ChangeTarget { currency: Some(currency("EUR")), ..ChangeTarget::default() };
        account.request(in_euros, Collection::Checkout).unwrap();

        assert_eq!(account.credits(), 50);
    }

    #[test]
    fn free_credits_that_were_spent_are_not_paid_for_by_trying_a_paid_plan() {
        let mut account = paid_outside("hobby", 1);
        account.spend(200);

        account.request(to_plan("core"), Collection::External).unwrap();
        account.request(at_once(to_plan("hobby")), Collection::External).unwrap();

        assert_eq!((account.credits(), account.balance()), (0, usd("20.00")));
    }

    #[test]
    fn a_renewal_resets_a_pool_that_does_not_roll_over() {
        let mut account = paid_month("core", 1);
        account.spend(500);

        assert_eq!(account.on("2027-05-01").credits(), 2000);
    }

    #[test]
    fn credits_that_a_paid_plan_left_behind_do_not_count_against_a_free_grant() {
        let mut account = paid_outside("core", 1).on("2027-04-16");
        account.request(at_once(to_plan("hobby")), Collection::External).unwrap();
        account.spend(1100);

        account.request(to_plan("core"), Collection::External).unwrap();
        account.request(at_once(to_plan("hobby")), Collection::External).unwrap();

        // Half a month of Core paid for 1,000 of them, and the other 100 were free.
        assert_eq!(account.book("revenue"), usd("-10.00"));
    }
}
