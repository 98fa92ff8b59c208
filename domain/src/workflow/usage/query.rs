//! What to ask a store about an account's use, so that every workflow finds what it needs among the answers.

use std::collections::BTreeSet;

use super::tracking::present;
use crate::model::{Aggregate, Moment, Reading, Readings, Span, UsagePeriod};
use crate::port::UseQuery;
use crate::pricing;
use crate::value::Result;
use crate::workflow::account::Account;

/// How finely use is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// As finely as billing it needs.
    Stretches,
    /// Each subscription's last usage period is also read by the day.
    Days,
}

/// Asks for each meter between every two moments at which a stretch begins or ends, or soon may. There is nothing to ask
/// about a customer whose plans price no use.
pub(crate) fn query(account: &Account, detail: Detail) -> Result<Option<UseQuery>> {
    let periods = &account.customer.metering.periods;
    let Some(earliest) = periods.iter().map(|period| period.span().from).min() else { return Ok(None) };

    let mut cuts = cuts(account);
    if detail == Detail::Days {
        cuts.extend(starts_of_days(account)?);
    }

    let cuts: Vec<_> = cuts.range(earliest..).copied().collect();
    let meters: BTreeSet<_> = periods.iter().flat_map(UsagePeriod::meters).map(|priced| &priced.price.meter).collect();

    let mut spans = Vec::new();
    for meter in meters {
        spans.extend(cuts.windows(2).map(|pair| (meter.clone(), Span { from: pair[0], to: pair[1] })));
    }

    Ok(Some(about(account, spans, false)))
}

fn about(account: &Account, spans: Vec<(String, Span)>, recounts_texts: bool) -> UseQuery {
    UseQuery { merchant: account.merchant.id, customer: account.customer.id, spans, recounts_texts }
}

fn cuts(account: &Account) -> BTreeSet<Moment> {
    let spans = account.customer.metering.periods.iter().flat_map(UsagePeriod::spans);
    let ends_of_grace = account.subscriptions.iter().filter_map(|each| each.arrears).map(|it| it.grace_ends_at);
    let open_changes = account.changes.iter().filter(|change| change.is_open()).map(|it| it.quote.effective_at);

    let mut cuts = BTreeSet::from([present(account), Moment::NEVER]);
    cuts.extend(spans.flat_map(|(_, span)| [span.from, span.to]));
    cuts.extend(ends_of_grace.chain(open_changes).map(Moment::start_of));

    cuts
}

fn starts_of_days(account: &Account) -> Result<Vec<Moment>> {
    let mut starts = Vec::new();

    for subscription in account.subscriptions.iter() {
        let Some(last) = account.customer.metering.last_of(subscription.id) else { continue };
        let zone = &subscription.zone;
        let days = pricing::days_of_use(last, zone, zone.day_of(account.now.billing))?;

        starts.extend(days.iter().flat_map(|(_, day)| [day.from, day.to]));
    }

    Ok(starts)
}

/// The usage periods whose texts must be counted again from their events.
///
/// A text is counted as it arrives, under the usage period that its event was then in. A change that was dated back, or
/// that raced with the event, can have put it into another since.
pub(crate) fn recounts(account: &Account, found: &[Reading]) -> Vec<UseQuery> {
    let mut queries = Vec::new();

    for period in &account.customer.metering.periods {
        let key = period.span().from.as_period_key();

        for priced in period.meters().into_iter().filter(|priced| priced.aggregate == Aggregate::Unique) {
            let meter = &priced.price.meter;
            let of_meter = found.iter().filter(|reading| reading.meter == *meter && reading.events > 0);
            let (inside, outside): (Vec<_>, Vec<_>) =
                of_meter.partition(|reading| period.spans_of(meter).any(|span| span.covers(reading.span)));

            let has_strays = inside.iter().any(|reading| reading.period_keys != [key]);
            let has_lost_some = outside.iter().any(|reading| reading.period_keys.contains(&key));

            if !inside.is_empty() && (has_strays || has_lost_some) {
                queries.push(about(account, inside.iter().map(|it| (meter.clone(), it.span)).collect(), true));
            }
        }
    }

    queries
}

/// Gives an account what the store has answered to its query, and to any recounts.
pub(crate) fn keep_readings(account: &mut Account, mut found: Vec<Reading>, recounted: &[Reading]) {
    found.retain(|reading| reading.events > 0);

    for reading in &mut found {
        if let Some(again) = recounted.iter().find(|again| again.meter == reading.meter && again.span == reading.span) {
            reading.firsts = again.firsts;
        }
    }

    account.customer.metering.readings = Some(Readings { read_at: account.now.real, found });
}
