//! Prepaid usage units. They are granted each period or bought in packs, and are not money.

mod grant;
mod pack;
mod service;
mod spend;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use grant::{drain, refill, regrant};
pub use pack::{Expiry, PackCredits, PackOrder, PackPurchase};
pub(crate) use pack::{deliver_pack, stop_recharging};
pub use service::{Bought, Credits};
pub use spend::{Spend, Spent, Verdict};
pub(crate) use spend::{bill_overage, overage_lines};

use crate::{
    account::Account,
    catalog::{Amount, CreditPool},
    id::{InvoiceId, SubscriptionId, TransactionId},
    subscription::Subscription,
};

/// The pool that a customer's [`CreditPolicy`] applies to.
pub const MAIN_POOL: &str = "credits";

/// What is left of one period's grant.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pool {
    pub key: String,
    /// Below zero only in a soft pool.
    pub remaining: i64,
    /// The grant for a whole period that is in force.
    level: i64,
    /// Taken back by a downgrade after it had been spent; it comes out of the next grant.
    debt: i64,
    /// Used beyond the pool and not billed yet.
    pub overage: i64,
    /// The present fall below the trigger has had its recharge.
    recharged: bool,
}

/// What happens when a customer's credits run low or run out.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct CreditPolicy {
    pub strategy: Strategy,
    /// The most that overage may cost in one period, in major units.
    pub overage_cap: Option<Amount>,
    pub recharge_enabled: bool,
    pub recharge_trigger: Option<u32>,
    pub recharge_credits: Option<u32>,
}

/// Whether use stops at zero credits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = BillingStrategy)]
pub enum Strategy {
    #[default]
    #[serde(alias = "PREPAID")]
    Prepaid,
    /// Use beyond zero is billed on the next invoice.
    #[serde(alias = "POSTPAID")]
    Postpaid,
}

/// One movement of credits. A customer's entries add up to the credits that they hold.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CreditEntry {
    pub id: TransactionId,
    pub subscription: SubscriptionId,
    pub pool: String,
    pub amount: i64,
    pub cause: Cause,
    /// The idempotency key of the call that made it.
    pub key: Option<String>,
    pub at: Timestamp,
}

/// Why credits moved.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    Period,
    Change,
    Given,
    Ordered(InvoiceId),
    Bought(InvoiceId),
    Expired,
    Spent { verdict: Verdict, remaining: i64 },
}

/// The credits that a subscription can spend from one pool.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PoolBalance {
    pub pool: CreditPool,
    /// The customer's override, or else the plan's grant.
    pub limit: u32,
    pub granted: i64,
    pub purchased: i64,
    pub packs: Vec<PackCredits>,
    pub overage: i64,
    pub next_expiry: Option<Timestamp>,
}

impl PoolBalance {
    pub fn total(&self) -> i64 {
        self.granted + self.purchased
    }
}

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
