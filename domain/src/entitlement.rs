//! What a customer may use: their plans' features and limits, with their own overrides on top.

use rust_decimal::Decimal;

use crate::{
    Invalid, Missing, Result,
    access::{Caller, Permission},
    account::{Account, Locator, Selector},
    catalog::Amount,
    credit::Verdict,
    job::Upkeep,
    subscription::Subscription,
};

const MOST_METRICS: usize = 100;
const LARGEST_USE: i64 = 1_000_000_000_000;

pub use crate::model::Entitled;

/// A question about access. With no `feature`, it asks whether any subscription gives access.
#[derive(Debug, Clone, Default)]
pub struct Question {
    pub feature: Option<String>,
    pub family: Option<String>,
    /// Credits needed, where the feature is also a credit pool.
    pub credits: u32,
}

/// The answer to a [`Question`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    pub allowed: bool,
    /// Where the feature is a credit pool: what is left in it, and whether that is enough.
    pub credits: Option<(i64, bool)>,
}

pub use crate::model::Usage;

impl Account {
    /// The subscriptions that give access now, newest first. One that is due to end does not wait for the worker.
    pub fn with_access<'a>(&'a self, family: Option<&'a str>) -> impl Iterator<Item = &'a Subscription> {
        self.subscriptions.iter().rev().filter(move |each| {
            let over = each.is_ending() && each.period_end().is_some_and(|end| end <= self.now.billing);
            each.status.gives_access() && !over && family.is_none_or(|family| each.family.eq_ignore_ascii_case(family))
        })
    }

    /// What these subscriptions bring together: any plan's feature, and the highest limit. Overrides need one.
    pub fn entitled<'a>(&self, subscriptions: impl IntoIterator<Item = &'a Subscription>) -> Entitled {
        let plans: Vec<_> =
            subscriptions.into_iter().filter_map(|each| self.catalog().plan_of(&each.terms).ok()).collect();
        let mut all = Entitled::default();
        all.features.extend(plans.iter().flat_map(|plan| &plan.features).map(|feature| (feature.clone(), true)));
        for (metric, limit) in plans.iter().flat_map(|plan| &plan.limits) {
            let highest = all.limits.entry(metric.clone()).or_default();
            *highest = (*highest).max(*limit);
        }
        if !plans.is_empty() {
            all.features.extend(self.customer.profile.overrides.features.clone());
            all.limits.extend(self.customer.profile.overrides.limits.clone());
        }
        all
    }

    fn answer(&self, question: &Question) -> Result<Answer> {
        let live = || self.with_access(question.family.as_deref());
        let Some(feature) = &question.feature else {
            return Ok(Answer { allowed: live().next().is_some(), credits: None });
        };
        let granted = self.entitled(live()).features.get(feature).copied();
        let pool = |each| {
            self.credit_balances(each).into_iter().find(|held| held.pool.key == *feature).map(|held| (each, held))
        };
        let Some((subscription, balance)) = live().find_map(pool) else {
            return Ok(Answer { allowed: granted == Some(true), credits: None });
        };
        let enough = self.judge_spend(subscription, &balance, question.credits.max(1).into())? != Verdict::Blocked;
        Ok(Answer { allowed: enough && granted != Some(false), credits: Some((balance.total(), enough)) })
    }

    fn usage<'a>(&'a self, selector: &Selector, metric: &str) -> Result<(&'a Subscription, Usage)> {
        let limit = |each: &Subscription| self.entitled([each]).limits.get(metric).copied();
        let fitting = selector.clone().with_access().matching(self)?;
        let found = fitting.into_iter().max_by_key(|each| limit(each).is_some()).ok_or(Missing::LiveSubscription)?;
        let used = found.running()?.usage.get(metric).copied().unwrap_or_default().0;
        Ok((found, Usage { used, limit: limit(found) }))
    }
}

/// Answers questions about access, and counts use against limits.
#[derive(Clone)]
pub struct Entitlements {
    pub(crate) upkeep: Upkeep,
}

impl Entitlements {
    /// It costs one read.
    pub async fn check(&self, caller: &Caller, customer: &Locator, question: &Question) -> Result<Answer> {
        caller.require(Permission::Read)?;
        self.upkeep.accounts.read(caller, customer).await?.answer(question)
    }

    pub async fn usage(&self, caller: &Caller, selector: &Selector, metric: &str) -> Result<Usage> {
        caller.require(Permission::Read)?;
        Ok(self.upkeep.accounts.read(caller, selector.locator()).await?.usage(selector, metric)?.1)
    }

    /// Adds to a metric's count for this period. It is never billed, and never refused for passing its limit.
    pub async fn record_use(
        &self,
        caller: &Caller,
        selector: &Selector,
        metric: &str,
        value: Decimal,
    ) -> Result<Usage> {
        caller.require_merchant()?;
        if value.is_sign_negative() || value > LARGEST_USE.into() || value.normalize().scale() > 6 {
            return Err(Invalid::new(
                "value",
                format!("is out of range; send 0 to {LARGEST_USE}, with at most 6 decimals"),
            )
            .into());
        }
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let (subscription, before) = locked.account.usage(selector, metric)?;
        let (id, after) = (subscription.id, Usage { used: before.used.saturating_add(value), ..before });
        if let Some(current) = &mut locked.account.subscriptions.edit(id)?.current {
            current.usage.insert(metric.to_owned(), Amount(after.used));
            if current.usage.len() > MOST_METRICS {
                return Err(Invalid::new(
                    "metric",
                    format!("would be one more than {MOST_METRICS} in this period; use the plan's limits"),
                )
                .into());
            }
        }
        locked.commit().await.map(|_| after)
    }
}
