//! Prepaid usage units. They are granted each period or bought in packs, and are not money.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::catalog::{CreditPool, Expiry};
use crate::value::{Amount, ChargeId, InvoiceId, Money, SubscriptionId, TransactionId};

/// The pool that a customer's [`CreditPolicy`] applies to.
pub const MAIN_POOL: &str = "credits";

/// What is left of one period's grant.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pool {
    pub key: String,
    /// Below zero only in a soft pool.
    pub remaining: i64,
    /// What a whole period grants under the present terms.
    #[serde(rename = "level")]
    pub(crate) full_grant: i64,
    /// Its grant is for the whole period, even where the subscription's other pools are refilled each month.
    #[serde(default)]
    pub(crate) lasts_period: bool,
    /// Credits that a lower override took back after they had been spent. They come out of the next grant.
    debt: i64,
    /// Used beyond the pool and not billed yet.
    pub overage: i64,
    /// That use, by the price that it had when it happened.
    #[serde(default)]
    pub(crate) priced_overage: Vec<Overage>,
    /// All that its plans have granted and its packs have brought, less what a change of plan took back.
    #[serde(default)]
    pub(crate) granted_in_all: i64,
    /// Whether a recharge has been bought since the pool last fell below its trigger.
    pub(crate) recharged: bool,
}

impl Pool {
    pub(crate) fn empty(key: &str) -> Self {
        Self { key: key.to_owned(), ..Self::default() }
    }

    /// Adds credits, paying off any debt first. A negative number takes credits, and what is spent already becomes debt.
    pub(crate) fn adjust(&mut self, credits: i64) {
        let held = self.remaining.max(0) - self.debt + credits;

        self.remaining = self.remaining.min(0) + held.max(0);
        self.debt = (-held).max(0);
    }

    /// Starts a period with a new grant, keeping at most `rollover_cap` of the last one.
    pub(crate) fn refill(&mut self, grant: i64, rollover_cap: i64) {
        self.remaining = self.remaining.clamp(0, rollover_cap);
        self.adjust(grant);
    }

    /// Takes back the move from `before` to `after`. What has been spent or bought since stays so.
    pub(crate) fn rewind(&mut self, before: &Self, after: &Self) {
        self.remaining += before.remaining - after.remaining;
        self.count_granted(before.granted_in_all - after.granted_in_all);
        self.debt = before.debt;
        self.full_grant = before.full_grant;
        self.lasts_period = before.lasts_period;
    }

    pub(crate) fn count_granted(&mut self, credits: i64) {
        self.granted_in_all = (self.granted_in_all + credits).max(0);
    }

    /// Adds use beyond the pool to what is to be billed.
    pub(crate) fn add_overage(&mut self, used: Overage) {
        self.overage += used.credits;

        match self.priced_overage.iter_mut().find(|earlier| earlier.rate == used.rate) {
            Some(earlier) => earlier.credits += used.credits,
            None => self.priced_overage.push(used),
        }
    }

    pub(crate) fn clear_overage(&mut self) {
        self.overage = 0;
        self.priced_overage.clear();
    }
}

/// Credits that were used beyond a pool at one price.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Overage {
    pub(crate) credits: i64,
    pub(crate) rate: CreditRate,
}

/// What so many credits cost, as a pack sells them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CreditRate {
    pub(crate) amount: Amount,
    pub(crate) credits: u32,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) includes_tax: bool,
}

/// How much of a free plan's grant a customer has used. It outlasts the subscription, so a restart grants nothing new.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FreeGrant {
    pub(crate) family: String,
    pub(crate) pool: String,
    pub(crate) spent: i64,
    /// When the next grant is due.
    pub(crate) until: Timestamp,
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

impl CreditPolicy {
    /// Whether use of this pool beyond zero is billed afterwards.
    pub(crate) fn is_postpaid(&self, pool: &str) -> bool {
        pool == MAIN_POOL && self.strategy == Strategy::Postpaid
    }

    /// The level below which credits are bought, and how many; `None` if recharging is off.
    pub(crate) fn recharge(&self) -> Option<(i64, i64)> {
        let trigger = self.recharge_trigger.filter(|_| self.recharge_enabled)?;
        let credits = self.recharge_credits.filter(|credits| *credits > 0)?;

        Some((trigger.into(), credits.into()))
    }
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
    Spent {
        verdict: Verdict,
        remaining: i64,
    },
    /// They went back with the money for their pack, or returned when that refund failed.
    Refunded,
}

/// Whether credits were spent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Allowed,
    /// Spent, though there were too few: the pool is soft, or the rest is billed.
    Warning,
    /// Too few, and nothing was spent.
    Blocked,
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
    /// What has been spent in this period, from any source.
    pub spent: i64,
    pub(crate) granted_in_all: i64,
    pub next_expiry: Option<Timestamp>,
}

impl PoolBalance {
    pub fn total(&self) -> i64 {
        self.granted + self.purchased
    }

    /// What is left of the grant. Unlike `granted`, it is never below zero.
    pub fn grant_left(&self) -> i64 {
        self.granted.max(0)
    }

    /// What can be spent without going beyond zero.
    pub fn left(&self) -> i64 {
        self.grant_left() + self.purchased
    }

    /// What has been used beyond zero, in a soft pool or as overage.
    pub fn used_beyond_zero(&self) -> i64 {
        self.overage + (-self.granted).max(0)
    }
}

/// What is left of one purchase.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PackCredits {
    pub pool: String,
    pub remaining: i64,
    pub expires_at: Option<Timestamp>,
    /// The charge that bought them, unless they were given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) charge: Option<ChargeId>,
}

impl PackCredits {
    pub(crate) fn is_usable(&self, now: Timestamp) -> bool {
        self.remaining > 0 && self.expires_at.is_none_or(|end| now < end)
    }
}

/// The credits that an invoice brings once it is paid.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PackOrder {
    pub name: String,
    pub pool: String,
    pub quantity: u32,
    pub unit_price: Money,
    pub credits: i64,
    pub(crate) expires: Expiry,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pool_with(remaining: i64) -> Pool {
        Pool { remaining, ..Pool::empty(MAIN_POOL) }
    }

    #[test]
    fn credits_that_are_taken_back_after_being_spent_come_out_of_the_next_grant() {
        let mut pool = pool_with(100);

        pool.adjust(-250);
        assert_eq!(pool.remaining, 0);

        pool.refill(1000, 0);
        assert_eq!(pool.remaining, 850);
    }

    #[test]
    fn unspent_credits_roll_over_up_to_the_cap() {
        let mut pool = pool_with(400);

        pool.refill(1000, 300);

        assert_eq!(pool.remaining, 1300);
    }

    #[test]
    fn a_soft_pool_below_zero_starts_afresh() {
        let mut pool = pool_with(-30);

        pool.refill(100, i64::MAX);

        assert_eq!(pool.remaining, 100);
    }
}
