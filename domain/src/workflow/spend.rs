//! Spending credits, and giving them at no charge.

use super::account::Account;
use super::selector::Selector;
use super::{credit, pack, repeat};
use crate::model::{Caller, Cause, CreditEntry, MAIN_POOL, PackCredits, PoolBalance, Verdict};
use crate::pricing;
use crate::value::{Missing, Result, SubscriptionId};

/// Credits to spend.
#[derive(Debug, Clone)]
pub struct Spend {
    pub pool: String,
    pub amount: u32,
    /// The same key again, from the same customer, spends nothing and gets the first answer.
    pub idempotency_key: String,
}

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

impl Spent {
    /// The answer that was given when this entry was made, if a spend made it.
    pub(crate) fn replayed(entry: CreditEntry) -> Option<Self> {
        let Cause::Spent { verdict, remaining } = entry.cause else { return None };

        Some(Self { pool: entry.pool, verdict, remaining, replayed: true })
    }
}

/// Spends credits if there are enough, or the pool may be overdrawn. `key` lets a repeat find this answer.
pub(crate) fn spend(account: &mut Account, selector: &Selector, request: &Spend, key: String) -> Result<Spent> {
    let (id, balance) = pool_of(account, selector, &request.pool)?;
    let amount = i64::from(request.amount);
    let verdict = pricing::judge_spend(account.subscriber(account.subscriptions.get(id)?), &balance, amount)?;

    let mut remaining = balance.total();
    if verdict != Verdict::Blocked {
        let taken = take(account, id, &balance, amount)?;
        remaining -= taken;
        account.subscriptions.edit(id)?.edit_period()?.count_spent(&request.pool, amount);
        credit::record(account, id, &request.pool, -taken, Cause::Spent { verdict, remaining }, Some(key));
    }

    if request.pool == MAIN_POOL {
        pack::recharge_if_low(account, id, balance.total(), remaining)?;
    }

    Ok(Spent { pool: request.pool.clone(), verdict, remaining, replayed: false })
}

/// Adds credits at no charge. They count as bought ones.
pub(crate) fn give(account: &mut Account, caller: &Caller, selector: &Selector, credits: PackCredits) -> Result<()> {
    let (id, _) = pool_of(account, selector, &credits.pool)?;

    repeat::once(account, caller, |account| {
        credit::add_credits(account, id, credits, Cause::Given);
        Ok(id.0)
    })?;

    Ok(())
}

/// The newest subscription with access whose plan has this pool, and the pool as it stands.
fn pool_of(account: &Account, selector: &Selector, pool: &str) -> Result<(SubscriptionId, PoolBalance)> {
    let subscription = selector.pick_with_pool(account, pool)?;

    let balance = account.credit_balances(subscription).into_iter().find(|balance| balance.pool.key == pool);
    Ok((subscription.id, balance.ok_or(Missing::Pool)?))
}

/// Takes a spend out of the grant and the packs, and returns how many credits that was. The rest is overage.
fn take(account: &mut Account, id: SubscriptionId, balance: &PoolBalance, amount: i64) -> Result<i64> {
    let pool = &balance.pool.key;
    let now = account.now.billing;
    let sources = pricing::credit_sources(&account.customer.profile.credit_policy, balance, amount);

    let expired = account.edit_customer().drop_expired_packs(pool, now);
    credit::record(account, id, pool, -expired, Cause::Expired, None);

    let from_packs = account.edit_customer().take_from_packs(pool, sources.packs);
    account.subscriptions.edit(id)?.edit_pool(pool).remaining -= sources.grant;
    credit::count_if_free(account, id, pool, sources.grant)?;

    let overage = pricing::price_overage(account.subscriber(account.subscriptions.get(id)?), pool, sources.overage);
    if let Some(used) = overage.filter(|used| used.credits > 0) {
        account.subscriptions.edit(id)?.edit_pool(pool).add_overage(used);
    }

    Ok(sources.grant + from_packs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Strategy;
    use crate::model::builders::MERCHANT;
    use crate::value::builders::{day, external_id, usd};
    use crate::workflow::builders::paid_month;

    #[test]
    fn a_spend_that_is_blocked_takes_nothing() {
        let mut account = paid_month("core", 1);

        let spent = account.spend(2001);

        assert_eq!((spent.verdict, spent.remaining, account.credits()), (Verdict::Blocked, 2000, 2000));
    }

    #[test]
    fn postpaid_overage_is_billed_once_with_the_renewal() {
        let mut account = paid_month("core", 1).with_balance("100.00");
        account.customer.profile.credit_policy.strategy = Strategy::Postpaid;

        assert_eq!(account.spend(2500).verdict, Verdict::Warning);

        let totals: Vec<_> = account.on("2027-06-01").invoices.iter().map(|invoice| invoice.totals.total).collect();
        assert_eq!(totals, ["20", "40", "20"].map(usd));
    }

    #[test]
    fn the_entries_add_up_to_what_is_held_after_a_gift_has_expired() {
        let mut account = paid_month("core", 1);
        let gift = PackCredits {
            pool: MAIN_POOL.to_owned(),
            remaining: 50,
            expires_at: Some(day("2027-04-10")),
            charge: None,
        };
        give(&mut account, &Caller::of(MERCHANT), &Selector::of(external_id("acme")), gift).unwrap();

        let mut account = account.on("2027-04-16");
        account.spend(300);

        assert_eq!(
            (account.credits(), account.journal.credits.iter().map(|entry| entry.amount).sum::<i64>()),
            (1700, 1700)
        );
    }
}
