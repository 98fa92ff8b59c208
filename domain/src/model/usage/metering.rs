//! All that a customer's record holds of metered use.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::billed::MeteredSpan;
use super::moment::Moment;
use super::period::UsagePeriod;
use super::reading::Readings;
use super::watch::UsageWatch;
use crate::value::SubscriptionId;

/// It is the customer's and not a subscription's, since late events are billed after a subscription has ended.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Metering {
    /// One subscription's are in the order of time.
    pub(crate) periods: Vec<UsagePeriod>,
    pub(crate) watches: BTreeMap<SubscriptionId, UsageWatch>,
    /// They are read with the account, and never stored with it. While they are absent, no use is billed.
    #[serde(skip)]
    pub(crate) readings: Option<Readings>,
}

impl Metering {
    pub(crate) fn is_empty(&self) -> bool {
        self.periods.is_empty() && self.watches.is_empty()
    }

    pub(crate) fn periods_of(&self, id: SubscriptionId) -> impl DoubleEndedIterator<Item = &UsagePeriod> {
        self.periods.iter().filter(move |period| period.subscription == id)
    }

    pub(crate) fn last_of(&self, id: SubscriptionId) -> Option<&UsagePeriod> {
        self.periods_of(id).next_back()
    }

    pub(crate) fn edit_periods_of(&mut self, id: SubscriptionId) -> impl DoubleEndedIterator<Item = &mut UsagePeriod> {
        self.periods.iter_mut().filter(move |period| period.subscription == id)
    }

    /// Has a subscription's next review follow the month that holds this time.
    pub(crate) fn review_from(&mut self, id: SubscriptionId, at: Timestamp) {
        for period in self.edit_periods_of(id) {
            period.reviewed_at = at;
        }
    }

    /// Ends a subscription's usage periods at a moment. One that is left with no time and nothing billed is forgotten.
    pub(crate) fn cut_short(&mut self, id: SubscriptionId, end: Moment, keeps_allowance: bool) {
        for period in self.edit_periods_of(id) {
            period.cut_short(end, keeps_allowance);
        }

        self.periods.retain(|period| !period.stretches.is_empty());
    }

    /// The key under which the text of an event is counted once. An event that comes ahead of the renewal gets the key
    /// that the next usage period will have.
    pub(crate) fn period_key(&self, meter: &str, moment: Moment) -> i64 {
        let holder = self.periods.iter().find(|period| period.spans_of(meter).any(|span| span.holds(moment)));
        if let Some(period) = holder {
            return period.span().from.as_period_key();
        }

        let last_end = self.periods.iter().flat_map(|period| period.spans_of(meter)).map(|span| span.to).max();

        last_end.filter(|end| *end <= moment && end.epoch == 0).map_or(0, Moment::as_period_key)
    }

    /// The times at which a stretch begins or ends, the earliest first.
    pub(crate) fn turns(&self) -> Vec<Timestamp> {
        let spans = self.periods.iter().flat_map(UsagePeriod::spans);
        let turns: BTreeSet<_> = spans.flat_map(|(_, span)| [span.from.at, span.to.at]).collect();

        turns.into_iter().collect()
    }

    pub(crate) fn metered_spans(&self) -> Vec<MeteredSpan> {
        self.periods.iter().flat_map(|period| period.metered_spans(false)).collect()
    }
}
