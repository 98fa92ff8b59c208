//! Figures about a workspace that several replies show.

use prorata_domain::account::Account;
use prorata_domain::catalog::Plan;
use prorata_domain::credit::{MAIN_POOL, PoolBalance};
use prorata_domain::subscription::Subscription;

/// The metric that a workspace's storage is counted in.
pub(super) const STORAGE: &str = "storage";

/// A workspace without a subscription is shown on the lowest free plan.
pub(super) fn plan_of<'a>(account: &'a Account, subscription: Option<&Subscription>) -> Option<&'a Plan> {
    let catalog = account.catalog();

    subscription.map_or(catalog.default_plan(), |it| catalog.plan_of(&it.terms).ok())
}

pub(super) fn main_pool(account: &Account, subscription: Option<&Subscription>) -> Option<PoolBalance> {
    account.credit_balances(subscription?).into_iter().find(|held| held.pool.key == MAIN_POOL)
}

/// The customer's override, or else the figure of their subscription or plan.
pub(super) struct Limits {
    pub(super) credits: Option<u32>,
    pub(super) seats: Option<u32>,
    pub(super) storage: Option<u64>,
}

impl Limits {
    pub(super) fn of(account: &Account, subscription: Option<&Subscription>) -> Self {
        let overrides = &account.customer.profile.overrides;
        let plan = plan_of(account, subscription);

        let granted = plan.and_then(|plan| plan.pool(MAIN_POOL)).map(|pool| pool.per_period);
        let seats = subscription.map(Subscription::capacity).or(plan.map(|plan| *plan.seat_range().start()));
        let storage = plan.and_then(|plan| plan.limits.get(STORAGE));

        Self {
            credits: overrides.credits.get(MAIN_POOL).copied().or(granted),
            seats: overrides.seats.or(seats),
            storage: overrides.limits.get(STORAGE).or(storage).copied(),
        }
    }
}
