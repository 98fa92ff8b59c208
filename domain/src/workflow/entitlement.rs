//! Answers what a customer may use, and counts their use against limits.

use rust_decimal::Decimal;

use super::account::Account;
use super::selector::Selector;
use crate::model::{MeterUse, Subscription, Usage, Verdict};
use crate::pricing;
use crate::value::{Invalid, Result};

const LARGEST_USE: i64 = 1_000_000_000_000;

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

pub(crate) fn answer(account: &Account, question: &Question) -> Result<Answer> {
    let live = || account.with_access(question.family.as_deref());
    let Some(feature) = &question.feature else {
        return Ok(Answer { allowed: live().next().is_some(), credits: None });
    };

    let granted = account.entitled(live()).features.get(feature).copied();
    let pool_of = |subscription| {
        let balance = account.credit_balances(subscription).into_iter().find(|balance| balance.pool.key == *feature)?;
        Some((subscription, balance))
    };
    let Some((subscription, balance)) = live().find_map(pool_of) else {
        return Ok(Answer { allowed: granted == Some(true), credits: None });
    };

    // A pool need not be listed as a feature too, though an override can still deny it.
    let verdict = pricing::judge_spend(account.subscriber(subscription), &balance, question.credits.max(1).into())?;
    let has_enough = verdict != Verdict::Blocked;

    Ok(Answer { allowed: has_enough && granted != Some(false), credits: Some((balance.total(), has_enough)) })
}

/// The answer to a [`Question`], with the use so far where its feature is a meter.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeteredAnswer {
    pub answer: Answer,
    pub used: Option<MeterUse>,
}

/// Whether the question is about a meter, so that its answer needs the customer's use.
pub(crate) fn is_about_meter(account: &Account, question: &Question) -> bool {
    question.feature.as_ref().is_some_and(|feature| account.catalog().meter(feature).is_some())
}

/// A meter that a plan prices need not be listed as a feature too, though an override or the cap can still deny it.
pub(crate) fn answer_with_use(account: &Account, question: &Question) -> Result<MeteredAnswer> {
    let mut answer = answer(account, question)?;
    let Some(feature) = &question.feature else { return Ok(MeteredAnswer { answer, used: None }) };

    let is_asked = |meter: &str| meter.eq_ignore_ascii_case(feature);
    let mut live = account.with_access(question.family.as_deref());
    let Some(subscription) = live.find(|each| each.terms.price.usage.iter().any(|priced| is_asked(&priced.meter)))
    else {
        return Ok(MeteredAnswer { answer, used: None });
    };

    let used = account.use_so_far(subscription)?.into_iter().find(|used| is_asked(&used.meter));
    let is_denied = account.entitled([subscription]).features.get(feature) == Some(&false);
    let has_credits = answer.credits.is_none_or(|(_, has_enough)| has_enough);
    answer.allowed = has_credits && !is_denied && !used.as_ref().is_some_and(|used| used.is_capped);

    Ok(MeteredAnswer { answer, used })
}

pub(crate) fn usage(account: &Account, selector: &Selector, metric: &str) -> Result<Usage> {
    let (subscription, limit) = metered_by(account, selector, metric)?;

    Ok(Usage { used: subscription.running()?.used(metric), limit })
}

pub(crate) fn require_countable(value: Decimal) -> Result<(), Invalid> {
    if value.is_sign_negative() || value > LARGEST_USE.into() || value.normalize().scale() > 6 {
        return Err(Invalid::new(
            "value",
            format!("is out of range; send 0 to {LARGEST_USE}, with at most 6 decimals"),
        ));
    }

    Ok(())
}

/// Adds to a metric's count for this period. It is never billed, and never refused for passing its limit.
pub(crate) fn record_use(account: &mut Account, selector: &Selector, metric: &str, value: Decimal) -> Result<Usage> {
    let (subscription, limit) = metered_by(account, selector, metric)?;
    let id = subscription.id;

    let used = account.subscriptions.edit(id)?.edit_period()?.record_use(metric, value)?;
    Ok(Usage { used, limit })
}

/// The subscription that counts a metric, with its limit. One that limits the metric is preferred.
fn metered_by<'a>(account: &'a Account, selector: &Selector, metric: &str) -> Result<(&'a Subscription, Option<u64>)> {
    let limit = |subscription: &Subscription| account.entitled([subscription]).limits.get(metric).copied();
    let subscription = selector.pick_with_access(account, |found| limit(found).is_some())?;

    Ok((subscription, limit(subscription)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::MAIN_POOL;
    use crate::value::builders::{exactly, external_id};
    use crate::workflow::builders::{paid_month, paid_outside};

    fn allows(account: &Account, feature: &str, credits: u32) -> bool {
        answer(account, &Question { feature: Some(feature.to_owned()), family: None, credits }).unwrap().allowed
    }

    #[test]
    fn a_feature_is_allowed_only_while_its_subscription_gives_access() {
        let account = paid_outside("team", 1);

        assert!(allows(&account, "projects", 0) && !allows(&account, "sso", 0));
        assert!(!allows(&account.on("2027-05-01"), "projects", 0));
    }

    #[test]
    fn a_pool_allows_what_it_could_pay_for() {
        let account = paid_outside("core", 1);

        assert!(allows(&account, MAIN_POOL, 2000) && !allows(&account, MAIN_POOL, 2001));
    }

    #[test]
    fn use_may_pass_its_limit_and_starts_afresh_each_period() {
        let (mut account, acme) = (paid_month("team", 1), Selector::of(external_id("acme")));

        let over = record_use(&mut account, &acme, "exports", exactly("101")).unwrap();

        assert_eq!((over.allows_more(), over.remaining()), (false, Some(exactly("0"))));
        assert_eq!(
            usage(&account.on("2027-05-01"), &acme, "exports").unwrap(),
            Usage { used: exactly("0"), limit: Some(100) }
        );
    }
}
