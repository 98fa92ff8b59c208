//! A subscription's present period, and the record that each period leaves.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::collection::ReturnUrls;
use super::credit::Pool;
use crate::value::{Amount, ChangeId, Cycle, Invalid, InvoiceId, Period, SubscriptionId};

/// A period counts use of at most this many metrics, so that a subscription's record stays small.
const MAX_METRICS: usize = 100;

/// The period that is running.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Current {
    /// Counts this subscription's periods from 1.
    pub sequence: u32,
    pub period: Period,
    pub cycle: Cycle,
    pub cover: Cover,
    /// Where the whole period that it is priced as a part of begins, if that is earlier than its own start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) whole_from: Option<Timestamp>,
    /// From when the present terms count, if they have changed within it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) terms_since: Option<Timestamp>,
    /// The change that was last applied in it, while that can be undone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_change: Option<ChangeId>,
    /// The month that the present credits were granted for, where pools are refilled more often than it renews.
    #[serde(default)]
    pub(crate) grant_month: Option<Period>,
    /// Whether the period before it was a trial.
    #[serde(default)]
    pub(crate) follows_trial: bool,
    /// Whether the payer has been told that it is about to end.
    pub(crate) reminded: bool,
    /// Whether the payer has had the earlier notice that a yearly renewal gets.
    #[serde(default)]
    pub(crate) announced: bool,
    /// Whether its end has passed while the subscription was suspended.
    #[serde(default)]
    pub(crate) outlived: bool,
    /// What has been counted against the plan's limits, by metric.
    pub(crate) usage: BTreeMap<String, Amount>,
    /// The credits that have been spent, by pool.
    #[serde(default)]
    pub(crate) credits_spent: BTreeMap<String, i64>,
    /// Where the payer goes on to from the page that pays the next renewal ahead.
    #[serde(default)]
    pub(crate) returns: Option<ReturnUrls>,
}

/// A period that is about to begin.
pub(crate) struct NewPeriod {
    pub(crate) period: Period,
    pub(crate) cycle: Cycle,
    pub(crate) cover: Cover,
}

impl Current {
    pub(crate) fn following(before: Option<&Self>, new: NewPeriod) -> Self {
        Self {
            sequence: before.map_or(1, |before| before.sequence + 1),
            period: new.period,
            cycle: new.cycle,
            cover: new.cover,
            whole_from: None,
            terms_since: None,
            last_change: None,
            grant_month: None,
            follows_trial: before.is_some_and(|before| before.cover == Cover::Trial),
            reminded: false,
            announced: false,
            outlived: false,
            usage: BTreeMap::new(),
            credits_spent: BTreeMap::new(),
            returns: None,
        }
    }

    /// This period is the rest of an `earlier` one, which was `interrupted` by a change that has been undone.
    pub(crate) fn continue_from(&mut self, earlier: &Self, interrupted: &Self) {
        let Self { sequence, period, cover, .. } = *self;
        *self = Self { sequence, period, cover, whole_from: Some(earlier.whole_period().start), ..earlier.clone() };

        for (pool, credits) in &interrupted.credits_spent {
            self.count_spent(pool, *credits);
        }
        for (metric, more) in &interrupted.usage {
            self.usage.insert(metric.clone(), Amount(self.used(metric).saturating_add(more.0)));
        }
    }

    /// The span that a period's price buys. It is longer than a period that was cut to a billing date.
    pub(crate) fn whole_period(&self) -> Period {
        Period { start: self.whole_from.unwrap_or(self.period.start), end: self.period.end }
    }

    /// The time from the last refill to the next.
    pub(crate) fn grant_span(&self) -> Period {
        self.grant_month.unwrap_or(self.whole_period())
    }

    /// The time that one pool's credits were granted for.
    pub(crate) fn span_of(&self, pool: &Pool) -> Period {
        if pool.lasts_period { self.whole_period() } else { self.grant_span() }
    }

    pub(crate) fn spent_from(&self, pool: &str) -> i64 {
        self.credits_spent.get(pool).copied().unwrap_or(0)
    }

    pub(crate) fn count_spent(&mut self, pool: &str, credits: i64) {
        *self.credits_spent.entry(pool.to_owned()).or_default() += credits;
    }

    /// What has been counted against a metric's limit.
    pub fn used(&self, metric: &str) -> Decimal {
        self.usage.get(metric).copied().unwrap_or_default().0
    }

    /// Adds to a metric's count, and returns the new count.
    pub(crate) fn record_use(&mut self, metric: &str, value: Decimal) -> Result<Decimal, Invalid> {
        if self.usage.len() >= MAX_METRICS && !self.usage.contains_key(metric) {
            let problem = format!("would be one more than {MAX_METRICS} in this period; use the plan's limits");
            return Err(Invalid::new("metric", problem));
        }

        let used = self.used(metric).saturating_add(value);
        self.usage.insert(metric.to_owned(), Amount(used));

        Ok(used)
    }

    pub(crate) fn as_billed(&self, subscription: SubscriptionId) -> BilledPeriod {
        BilledPeriod { subscription, sequence: self.sequence, period: self.period, cover: self.cover }
    }
}

/// How a period was paid for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Cover {
    Invoiced(InvoiceId),
    /// Its charge was put off until the next invoice.
    Deferred,
    Free,
    Trial,
    /// It was billed by the system that the subscription came from.
    Adopted,
}

impl Cover {
    pub(crate) fn invoice(self) -> Option<InvoiceId> {
        if let Self::Invoiced(invoice) = self { Some(invoice) } else { None }
    }
}

/// One period of one subscription, as history keeps it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BilledPeriod {
    pub subscription: SubscriptionId,
    pub sequence: u32,
    pub period: Period,
    pub cover: Cover,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::april_period;
    use crate::value::builders::exactly;

    fn paid_april() -> Current {
        Current::following(None, april_period())
    }

    #[test]
    fn a_hundred_metrics_are_counted_and_no_more() {
        let mut current = paid_april();
        for metric in 0..100 {
            current.record_use(&metric.to_string(), exactly("1.5")).unwrap();
        }

        assert_eq!(current.record_use("7", exactly("1")), Ok(exactly("2.5")));
        assert_eq!(current.record_use("another", exactly("1")).unwrap_err().field, "metric");
    }
}
