//! What a change would do to a subscription's allowances.

use jiff::Timestamp;
use rust_decimal::Decimal;

use super::allowance::Pooled;
use super::calendar::{usage_month, usage_period_from};
use super::so_far::use_so_far;
use super::terms::usage_terms;
use crate::model::{Allowance, Effect, Moment, Terms, UsagePeriod, UsageTerms};
use crate::pricing::position::Subscriber;
use crate::value::{Now, Result};

/// One for each meter that the present usage period or the new terms price.
pub(crate) fn allowances(
    subscriber: Subscriber<'_>,
    terms: &Terms,
    effect: Effect,
    effective_at: Timestamp,
) -> Result<Vec<Allowance>> {
    let new = usage_terms(subscriber, terms, None)?;
    let last = subscriber.customer.metering.last_of(subscriber.subscription.id);
    let before = last.filter(|last| subscriber.now < last.end.at);
    if before.is_none() && new.prices.is_empty() {
        return Ok(Vec::new());
    }

    let after = changed(subscriber, before, &new, effect, Moment::start_of(effective_at))?;
    let so_far = if before.is_some() { use_so_far(subscriber, false)? } else { Vec::new() };
    let included = |period: Option<&UsagePeriod>, meter: &str| match period {
        Some(period) => Pooled::of(period, meter, &subscriber.subscription.zone)?.units.to_quantity(),
        None => Ok(Decimal::ZERO),
    };

    let mut allowances: Vec<Allowance> = Vec::new();
    for priced in before.into_iter().flat_map(UsagePeriod::meters).chain(&new.prices) {
        let meter = &priced.price.meter;
        if allowances.iter().any(|known| known.meter == *meter) {
            continue;
        }

        let on_new_terms = new.prices.iter().find(|new| new.price.meter == *meter);
        allowances.push(Allowance {
            meter: meter.clone(),
            name: priced.name.clone(),
            used: so_far.iter().find(|each| each.meter == *meter).map_or(Decimal::ZERO, |each| each.used),
            included_before: included(before, meter)?,
            included: included(after.as_ref(), meter)?,
            included_from_then: on_new_terms.map_or(0, |new| new.price.included).into(),
        });
    }

    Ok(allowances)
}

/// The present usage period as the change would leave it. The copy is only priced, and never stored.
fn changed(
    subscriber: Subscriber<'_>,
    before: Option<&UsagePeriod>,
    new: &UsageTerms,
    effect: Effect,
    from: Moment,
) -> Result<Option<UsagePeriod>> {
    let subscription = subscriber.subscription;
    let now = Now::supposed(subscriber.now);

    let Some(mut period) = before.cloned() else {
        if effect != Effect::Amend {
            return Ok(None);
        }

        let month = usage_month(subscription, subscriber.now)?;

        return usage_period_from(subscriber, from.max(Moment::start_of(month.start)), new.clone(), now);
    };

    match effect {
        Effect::Amend => period.change_terms(from, new, now),
        _ => period.cut_short(from, false),
    }

    Ok(Some(period))
}
