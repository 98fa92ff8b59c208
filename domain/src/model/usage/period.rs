//! A usage period: the time that has one allowance, in stretches that each have their own terms.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::billed::{BilledUse, MeteredSpan};
use super::event::LATE_DAYS;
use super::moment::{Moment, Span};
use crate::model::catalog::{Aggregate, UsagePrice};
use crate::value::{Amount, Basis, Currency, Now, Period, SubscriptionId, TransactionId, after, days};

/// A subscription's period, or one month of a longer one. It is kept until no late event can reach it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct UsagePeriod {
    pub(crate) subscription: SubscriptionId,
    pub(crate) currency: Currency,
    /// The time that a whole allowance is for. The period itself may begin later, and end sooner.
    pub(crate) whole: Period,
    pub(crate) basis: Basis,
    /// Its use is counted, and costs nothing.
    pub(crate) is_trial: bool,
    /// Each lasts until the next.
    pub(crate) stretches: Vec<Stretch>,
    pub(crate) end: Moment,
    /// It was ended early and the rest of its time was not credited, so it has the allowance for that time too.
    pub(crate) keeps_allowance: bool,
    /// When it began, or was last searched for use to bill.
    pub(crate) reviewed_at: Timestamp,
    /// The alerts that it has raised, by meter and percent.
    pub(crate) alerts_raised: Vec<(String, u32)>,
    pub(crate) is_cap_reported: bool,
}

/// A part of a usage period in which the terms did not move.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stretch {
    id: Uuid,
    pub(crate) from: Moment,
    /// There are none while the subscription is suspended.
    pub(crate) terms: Option<UsageTerms>,
    pub(crate) billed: Vec<BilledUse>,
}

/// All that the price of a stretch's use follows from.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct UsageTerms {
    pub(crate) plan_name: String,
    pub(crate) prices: Vec<MeterPrice>,
    pub(crate) includes_tax: bool,
    pub(crate) coupon: Option<UsageCoupon>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct MeterPrice {
    pub(crate) name: String,
    pub(crate) aggregate: Aggregate,
    pub(crate) price: UsagePrice,
}

/// What the coupon of a period takes off its use.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum UsageCoupon {
    /// `times` is how much of the period the coupon covers, as a fraction.
    Percent { percent: Amount, times: (i64, i64) },
    /// What the period's own price has left of an amount, for one whole usage period.
    Amount(Amount),
}

impl Stretch {
    pub(crate) fn new(from: Moment, terms: Option<UsageTerms>, now: Now) -> Self {
        Self { id: TransactionId::mint(now.real).0, from, terms, billed: Vec::new() }
    }

    pub(crate) fn prices(&self) -> &[MeterPrice] {
        self.terms.as_ref().map_or(&[], |terms| &terms.prices)
    }

    pub(crate) fn price_of(&self, meter: &str) -> Option<&MeterPrice> {
        self.prices().iter().find(|priced| priced.price.meter == meter)
    }

    pub(crate) fn billed_for(&self, meter: &str) -> Option<&BilledUse> {
        self.billed.iter().find(|billed| billed.meter == meter)
    }

    /// The id that its lines, its charges and its stored span have for one meter.
    pub(crate) fn id_of(&self, meter: &str) -> Uuid {
        Uuid::new_v5(&self.id, meter.as_bytes())
    }

    pub(crate) fn record(&mut self, billed: BilledUse) {
        self.billed.retain(|earlier| earlier.meter != billed.meter);
        self.billed.push(billed);
    }
}

impl UsagePeriod {
    pub(crate) fn span(&self) -> Span {
        Span { from: self.stretches.first().map_or(self.end, |first| first.from), to: self.end }
    }

    /// Each stretch, with the moments that it holds.
    pub(crate) fn spans(&self) -> impl Iterator<Item = (&Stretch, Span)> {
        let ends = self.stretches.iter().skip(1).map(|next| next.from).chain([self.end]);

        self.stretches.iter().zip(ends).map(|(stretch, to)| (stretch, Span { from: stretch.from, to }))
    }

    /// The meters that any of its stretches prices, in the order in which they first appear.
    pub(crate) fn meters(&self) -> Vec<&MeterPrice> {
        let mut meters: Vec<&MeterPrice> = Vec::new();

        for priced in self.stretches.iter().flat_map(Stretch::prices) {
            if meters.iter().all(|known| known.price.meter != priced.price.meter) {
                meters.push(priced);
            }
        }

        meters
    }

    /// The spans in which a meter's use is counted.
    pub(crate) fn spans_of(&self, meter: &str) -> impl Iterator<Item = Span> {
        self.spans().filter(move |(stretch, _)| stretch.price_of(meter).is_some()).map(|(_, span)| span)
    }

    pub(crate) fn has_been_billed(&self) -> bool {
        self.stretches.iter().any(|stretch| !stretch.billed.is_empty())
    }

    /// The last event that can reach it is given a day to be written.
    pub(crate) fn is_beyond_late_events(&self, now: Timestamp) -> bool {
        after(self.end.at, days(LATE_DAYS + 1)) <= now
    }

    /// Puts all of it from a moment on under these terms. A suspension stays one.
    pub(crate) fn change_terms(&mut self, from: Moment, terms: &UsageTerms, now: Now) {
        let holder = self.spans().position(|(_, span)| span.from < from && from < span.to);
        if let Some(place) = holder {
            let rest = Stretch::new(from, self.stretches[place].terms.clone(), now);
            self.stretches.insert(place + 1, rest);
        }

        for stretch in self.stretches.iter_mut().filter(|stretch| stretch.from >= from && stretch.terms.is_some()) {
            stretch.terms = Some(terms.clone());
        }

        self.join_equal_stretches();
    }

    /// Ends it at a moment, unless it has ended by then.
    pub(crate) fn cut_short(&mut self, end: Moment, keeps_allowance: bool) {
        if end >= self.end {
            return;
        }

        self.end = end.max(self.span().from);
        self.keeps_allowance = keeps_allowance;

        // One that has been billed stays, with no time, so that what it cost can go back.
        self.stretches.retain(|stretch| stretch.from < end || !stretch.billed.is_empty());
        for stretch in &mut self.stretches {
            stretch.from = stretch.from.min(self.end);
        }
    }

    /// Takes it up again after it was cut short, so that the time before and after share one allowance.
    pub(crate) fn go_on(&mut self, span: Span, terms: UsageTerms, now: Now) {
        if self.end < span.from {
            self.stretches.push(Stretch::new(self.end, None, now));
        }

        self.stretches.push(Stretch::new(span.from, Some(terms), now));
        self.end = span.to;
        self.keeps_allowance = false;

        self.join_equal_stretches();
    }

    fn join_equal_stretches(&mut self) {
        self.stretches.dedup_by(|later, earlier| later.terms == earlier.terms && later.billed.is_empty());
    }

    /// What a store keeps of it. A trial bills nothing, and so leaves nothing to compare.
    pub(crate) fn metered_spans(&self, is_final: bool) -> Vec<MeteredSpan> {
        let mut spans = Vec::new();

        for (stretch, span) in self.spans().filter(|_| !self.is_trial) {
            let record = |meter: &str, aggregate, span, billed| MeteredSpan {
                id: stretch.id_of(meter),
                subscription: self.subscription,
                meter: meter.to_owned(),
                aggregate,
                span,
                period_key: self.span().from.as_period_key(),
                billed,
                is_final,
            };
            let unbilled = stretch.prices().iter().filter(|priced| stretch.billed_for(&priced.price.meter).is_none());

            spans.extend(stretch.billed.iter().map(|it| record(&it.meter, it.aggregate, it.span, Some(it.clone()))));
            spans.extend(unbilled.map(|priced| record(&priced.price.meter, priced.aggregate, span, None)));
        }

        spans
    }
}
