//! Spending credits, and billing what is used beyond them.

use super::{Cause, MAIN_POOL, Pool, PoolBalance, Strategy, pack};
use crate::{Missing, Result, account::Account, id::SubscriptionId, invoice::Line, subscription::Subscription};

const OVERAGE: &str = "Credits used beyond the plan";

/// Credits to spend.
#[derive(Debug, Clone)]
pub struct Spend {
    pub pool: String,
    pub amount: u32,
    /// The same key again, from the same customer, spends nothing and gets the first answer.
    pub idempotency_key: String,
}

pub use crate::model::Verdict;

/// The answer to a spend.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spent {
    pub pool: String,
    pub verdict: Verdict,
    pub remaining: i64,
    /// The key had been seen before.
    pub replayed: bool,
}

impl Account {
    /// What spending `amount` from a pool would come to.
    pub(crate) fn judge_spend(
        &self,
        subscription: &Subscription,
        balance: &PoolBalance,
        amount: i64,
    ) -> Result<Verdict> {
        let short = amount - balance.total().max(0);
        Ok(match short {
            _ if amount <= balance.total() => Verdict::Allowed,
            _ if self.is_postpaid(balance) => {
                let (cap, cost) = (
                    self.customer.profile.credit_policy.overage_cap,
                    self.price_credits(subscription, MAIN_POOL, balance.overage + short, OVERAGE)?,
                );
                if cost.is_some_and(|cost| cap.is_none_or(|cap| cost.amount.amount() <= cap.0)) {
                    Verdict::Warning
                } else {
                    Verdict::Blocked
                }
            }
            _ if balance.pool.soft => Verdict::Warning,
            _ => Verdict::Blocked,
        })
    }

    fn is_postpaid(&self, balance: &PoolBalance) -> bool {
        balance.pool.key == MAIN_POOL && self.customer.profile.credit_policy.strategy == Strategy::Postpaid
    }
}

/// Takes the period's grant first, then bought credits, the soonest to expire first.
pub(super) fn spend(account: &mut Account, id: SubscriptionId, request: &Spend, key: String) -> Result<Spent> {
    let (subscription, pool, amount) =
        (account.subscriptions.get(id)?, request.pool.clone(), i64::from(request.amount));
    let balance = account
        .credit_balances(subscription)
        .into_iter()
        .find(|balance| balance.pool.key == pool)
        .ok_or(Missing::Pool)?;
    let verdict = account.judge_spend(subscription, &balance, amount)?;
    let mut remaining = balance.total();
    if verdict != Verdict::Blocked {
        let from_grant = amount.min(balance.granted.max(0));
        let from_packs = take_from_packs(account, id, &pool, amount - from_grant);
        let short = amount - from_grant - from_packs;
        let billed = if account.is_postpaid(&balance) { short } else { 0 };
        let pools = &mut account.subscriptions.edit(id)?.pools;
        if pools.iter().all(|held| held.key != pool) {
            pools.push(Pool::empty(&pool));
        }
        for held in pools.iter_mut().filter(|held| held.key == pool) {
            (held.remaining, held.overage) = (held.remaining - from_grant - (short - billed), held.overage + billed);
        }
        remaining -= amount - billed;
        account.record_credits(id, &pool, billed - amount, Cause::Spent { verdict, remaining }, Some(key));
    }
    if pool == MAIN_POOL {
        pack::recharge(account, id, balance.total(), remaining)?;
    }
    Ok(Spent { pool, verdict, remaining, replayed: false })
}

fn take_from_packs(account: &mut Account, id: SubscriptionId, pool: &str, wanted: i64) -> i64 {
    let (now, mut taken, mut expired) = (account.now.billing, 0, 0);
    account.edit_customer().packs.retain_mut(|pack| {
        if pack.pool != pool {
            return true;
        }
        if !pack.is_usable(now) {
            expired += pack.remaining;
            return false;
        }
        let part = pack.remaining.min(wanted - taken);
        (pack.remaining, taken) = (pack.remaining - part, taken + part);
        pack.remaining > 0
    });
    account.record_credits(id, pool, -expired, Cause::Expired, None);
    taken
}

/// What a subscription's overage would add to its next invoice.
pub(crate) fn overage_lines(account: &Account, subscription: &Subscription) -> Result<Vec<Line>> {
    let used = subscription.pools.iter().filter(|pool| pool.overage > 0);
    used.filter_map(|pool| account.price_credits(subscription, &pool.key, pool.overage, OVERAGE).transpose()).collect()
}

pub(crate) fn bill_overage(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let lines = overage_lines(account, account.subscriptions.get(id)?)?;
    if !lines.is_empty() {
        let subscription = account.subscriptions.edit(id)?;
        subscription.unbilled.extend(lines);
        subscription.pools.iter_mut().for_each(|pool| pool.overage = 0);
    }
    Ok(())
}
