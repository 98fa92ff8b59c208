//! Prepaid usage units. They are granted each period or bought in packs, and are not money.

mod grant;
mod pack;
mod service;
mod spend;

pub(crate) use grant::{drain, refill, regrant};
pub use pack::{Expiry, PackCredits, PackOrder, PackPurchase};
pub(crate) use pack::{deliver_pack, stop_recharging};
pub use service::{Bought, Credits};
pub use spend::{Spend, Spent, Verdict};
pub(crate) use spend::{bill_overage, overage_lines};

use crate::{
    account::Account,
    catalog::CreditPool,
    id::{SubscriptionId, TransactionId},
    subscription::Subscription,
};

pub use crate::model::MAIN_POOL;

pub use crate::model::Pool;

pub use crate::model::CreditPolicy;

pub use crate::model::Strategy;

pub use crate::model::CreditEntry;

pub use crate::model::Cause;

pub use crate::model::PoolBalance;

impl Account {
    /// Each pool of a subscription's plan, as it stands now.
    pub fn credit_balances(&self, subscription: &Subscription) -> Vec<PoolBalance> {
        let balance = |pool: &CreditPool| {
            let held = subscription.pools.iter().find(|held| held.key == pool.key).cloned().unwrap_or_default();
            let usable = |pack: &&PackCredits| pack.pool == pool.key && pack.is_usable(self.now.billing);
            let packs: Vec<_> = self.customer.packs.iter().filter(usable).cloned().collect();
            let grant_ends =
                subscription.period().filter(|_| held.remaining > 0 && !pool.rollover).map(|period| period.end);
            PoolBalance {
                limit: self.customer.profile.overrides.credits.get(&pool.key).copied().unwrap_or(pool.per_period),
                granted: held.remaining,
                purchased: packs.iter().map(|pack| pack.remaining).sum(),
                overage: held.overage,
                next_expiry: packs.iter().filter_map(|pack| pack.expires_at).chain(grant_ends).min(),
                packs,
                pool: pool.clone(),
            }
        };
        self.catalog()
            .plan(&subscription.terms.plan)
            .into_iter()
            .flat_map(|plan| &plan.credit_pools)
            .map(balance)
            .collect()
    }

    fn record_credits(
        &mut self,
        subscription: SubscriptionId,
        pool: &str,
        amount: i64,
        cause: Cause,
        key: Option<String>,
    ) {
        if amount != 0 || key.is_some() {
            let (id, at) = (TransactionId::mint(self.now.real), self.now.billing);
            self.journal.credits.push(CreditEntry { id, subscription, pool: pool.to_owned(), amount, cause, key, at });
        }
    }
}
