//! A subscription's use so far, against its allowance and its cap.

use jiff::civil::Date;

use super::cost::{MeterCost, cost_of};
use crate::model::{DayOfUse, MeterPrice, MeterUse, Moment, Reading, Readings, Span, UsagePeriod};
use crate::pricing::position::Subscriber;
use crate::value::{Exact, Invalid, Money, Result, Zone};

/// Each meter of the present usage period; once a subscription has ended or stands still, of its last.
pub(crate) fn use_so_far(subscriber: Subscriber<'_>, by_day: bool) -> Result<Vec<MeterUse>> {
    let Subscriber { customer, subscription, now, .. } = subscriber;
    let zone = &subscription.zone;

    let (Some(period), Some(readings)) = (shown_period(subscriber), &customer.metering.readings) else {
        return Ok(Vec::new());
    };
    let costs = cost_of(period, readings, zone)?.unwrap_or_default();

    let amount_of = |cost: &MeterCost<'_>| Money::sum(period.currency, cost.stretches.iter().map(|each| each.amount));
    let total = Money::sum(period.currency, costs.iter().map(amount_of).collect::<Result<Vec<_>, _>>()?)?;
    let cap = customer.metering.watches.get(&subscription.id).and_then(|watch| watch.cap);
    let days = if by_day { days_of_use(period, zone, zone.day_of(now))? } else { Vec::new() };

    let mut meters = Vec::new();
    for cost in &costs {
        let is_allowance_used_up = Exact::from(cost.used) >= cost.included;

        meters.push(MeterUse {
            meter: cost.meter.price.meter.clone(),
            name: cost.meter.name.clone(),
            aggregate: cost.meter.aggregate,
            period: period.span().period(),
            used: cost.used,
            included: cost.included.to_quantity()?,
            amount: amount_of(cost)?,
            cap,
            is_capped: is_allowance_used_up && cap.is_some_and(|cap| !cap.exceeds(total)),
            days: by_days(period, cost.meter, readings, &days),
        });
    }

    Ok(meters)
}

fn shown_period(subscriber: Subscriber<'_>) -> Option<&UsagePeriod> {
    let last = subscriber.customer.metering.last_of(subscriber.subscription.id)?;
    let is_running = subscriber.subscription.period_end().is_some();

    (!is_running || subscriber.now < last.end.at).then_some(last)
}

/// The local days of a usage period up to `today`, each with all of its moments.
pub(crate) fn days_of_use(period: &UsagePeriod, zone: &Zone, today: Date) -> Result<Vec<(Date, Span)>, Invalid> {
    let start_of = |date| zone.start_of("at", date).map(Moment::start_of);
    let mut date = zone.day_of(period.span().from.at);
    let mut days = Vec::new();

    while date <= today && start_of(date)? < period.end {
        let Ok(next) = date.tomorrow() else { break };

        days.push((date, Span { from: start_of(date)?, to: start_of(next)? }));
        date = next;
    }

    Ok(days)
}

fn by_days(period: &UsagePeriod, meter: &MeterPrice, readings: &Readings, days: &[(Date, Span)]) -> Vec<DayOfUse> {
    let key = &meter.price.meter;
    let mut so_far = Reading::empty(key, period.span());
    let mut found = Vec::new();

    for (date, day) in days {
        let on_the_day = |span: Span| Span { from: span.from.max(day.from), to: span.to.min(day.to) };
        let mut of_day = Reading::empty(key, *day);

        for part in period.spans_of(key).filter_map(|span| readings.within(key, on_the_day(span))) {
            of_day.take_in(&part);
        }
        so_far.take_in(&of_day);

        found.push(DayOfUse {
            date: *date,
            used: of_day.quantity(meter.aggregate),
            so_far: so_far.quantity(meter.aggregate),
        });
    }

    found
}
