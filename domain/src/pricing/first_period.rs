//! The quote for a subscription's first period, and for its first after a pause.

use jiff::Timestamp;

use super::bill::Bill;
use super::billing_date::{ShortPeriod, billing_instant};
use super::discount::{discount_at_renewal, discount_on, discount_up_to};
use super::particulars::require_near;
use super::period::period_bill;
use super::position::{Position, Subscriber};
use super::priced::{Priced, add_up};
use super::proration::short_period_bill;
use super::renewal::{Next, Scheduled};
use super::settlement::put_off;
use super::target::Resolved;
use super::trial::{asked_end, days_of, no_billing_date_in_trial, trial_that_can_start};
use crate::model::{
    BillingDate, Direction, Discount, Effect, Particulars, Quote, SwitchCredit, Terms, Timing, Treatment, TrialEnd,
};
use crate::value::{Cycle, Invalid, Period, Result};

/// How a subscription is asked to begin.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FirstPeriod {
    /// The length of the trial that its plan gives this customer, if it gives one.
    pub(crate) trial_days: Option<u32>,
    pub(crate) trial_end: Option<TrialEnd>,
    pub(crate) billing_date: Option<BillingDate>,
    pub(crate) starts_at: Option<Timestamp>,
}

/// Prices the first period of a subscription that has not started. That may be a trial.
pub(crate) fn quote_first_period(position: &Position<'_>, asked: FirstPeriod, now: Timestamp) -> Result<Quote> {
    let subscriber = position.subscriber;
    let terms = subscriber.subscription.terms.clone();

    let start = asked.starts_at.unwrap_or(now);
    if start < now {
        return Err(Invalid::new("starts_at", "has passed; send a time to come, or adopt it with `anchor`").into());
    }
    require_near(start, now, "starts_at")?;

    let trial_end = asked.trial_end.map(|end| asked_end(end, start)).transpose()?;
    let trial_days = match trial_end {
        Some(end) => end.map(|end| days_of(subscriber, Period { start, end })),
        None => asked.trial_days,
    };
    if trial_days.is_some() && asked.billing_date.is_some() {
        return Err(no_billing_date_in_trial().into());
    }

    let billing_date = asked.billing_date.map(|date| billing_instant(subscriber, date, terms.interval(), start));
    let particulars = Particulars {
        billing_date: billing_date.transpose()?,
        trial_end: trial_end.flatten(),
        scheduled_for: (start > now).then_some(start),
        ..Particulars::default()
    };

    price_first_period(position, terms, trial_days, particulars, start)
}

/// Prices the period with which a paused subscription goes on. A change that was scheduled for it takes effect.
pub(crate) fn quote_unpause(position: &Position<'_>, now: Timestamp) -> Result<Quote> {
    let next = Next::at(now, position.subscriber, position.scheduled);
    let particulars = Particulars {
        coupon: next.coupon.cloned(),
        takes_scheduled: next.scheduled == Scheduled::Applies,
        ..Particulars::default()
    };

    let trial_days = trial_that_can_start(position.subscriber, &next.terms)?;

    price_first_period(position, next.terms, trial_days, particulars, now)
}

pub(super) fn price_first_period(
    position: &Position<'_>,
    terms: Terms,
    trial_days: Option<u32>,
    particulars: Particulars,
    start: Timestamp,
) -> Result<Quote> {
    let subscriber = position.subscriber;
    let subscription = subscriber.subscription;
    let zone = &subscription.zone.0;

    // A trial uses none of a coupon's time.
    let (effect, discount, bill, end) = if let Some(days) = trial_days {
        let end = particulars.trial_end.unwrap_or(Period::of_days(start, days, zone)?.end);
        let discount = particulars
            .coupon_at_once()
            .map_or_else(|| discount_on(subscription, &terms), |change| change.unused_on(&terms));
        (Effect::Trial { days }, discount, Bill::default(), end)
    } else {
        let discount = discount_at_renewal(subscription, &terms, particulars.coupon_at_once());
        let discount = discount_up_to(particulars.billing_date, discount, subscription, &terms, start)?;
        let short = particulars.billing_date.map(|end| Period { start, end });
        let bill = first_bill(subscriber, &terms, discount.as_ref(), &subscriber.treatment_of(&terms, start), short)?;

        let end = particulars.billing_date.unwrap_or(Cycle::starting(start).period(terms.interval(), zone)?.end);
        (Effect::Start, discount, bill, end)
    };

    // Any subscription is a step up from none.
    let resolved = Resolved {
        terms,
        direction: Direction::Upgrade,
        timing: Timing::Immediately,
        credit: SwitchCredit::ProRata,
        shown_early: false,
        particulars,
    };
    let priced = Priced { effect, effective_at: start, share: None, discount, bill, renews_at: end };
    let quote = add_up(position, resolved, priced)?;

    Ok(if quote.is_for_later() { put_off(quote)? } else { quote })
}

/// `short` is the period, if a billing date cuts it short.
pub(super) fn first_bill(
    subscriber: Subscriber<'_>,
    terms: &Terms,
    discount: Option<&Discount>,
    tax: &Treatment,
    short: Option<Period>,
) -> Result<Bill> {
    let bill = match short {
        Some(period) => {
            short_period_bill(terms, discount, tax, ShortPeriod::of(subscriber, terms.interval(), period)?)?
        }
        None => period_bill(terms, discount, tax, None)?,
    };

    Ok(bill.taxed_beside(&[])?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::unstarted;
    use crate::pricing::builders::{Case, workings};
    use crate::value::builders::{day, usd};

    fn quote_on_16_april(asked: FirstPeriod) -> Result<Quote> {
        let mut case = Case::of(unstarted("team", 10));
        case.charges.clear();

        quote_first_period(&case.position(), asked, day("2027-04-16"))
    }

    #[test]
    fn a_first_period_up_to_a_billing_date_costs_its_share() {
        let billing_date = Some(BillingDate::At(day("2027-05-01")));

        let quote = quote_on_16_april(FirstPeriod { billing_date, ..FirstPeriod::default() }).unwrap();

        assert_eq!(workings(&quote.lines), ["10 seats × $7.00/seat × 15/30 days = $35.00"]);
        assert_eq!((quote.renews_at, quote.recurring.gross), (Some(day("2027-05-01")), usd("70.00")));
    }

    #[test]
    fn a_named_end_gives_a_trial_and_now_passes_over_the_plans_own() {
        let effect = |trial_days, end| {
            quote_on_16_april(FirstPeriod { trial_days, trial_end: Some(end), ..FirstPeriod::default() })
                .unwrap()
                .effect
        };

        assert_eq!(effect(None, TrialEnd::At(day("2027-04-26"))), Effect::Trial { days: 10 });
        assert_eq!(effect(Some(14), TrialEnd::Now), Effect::Start);
    }

    #[test]
    fn a_start_that_is_to_come_shows_its_lines_and_asks_for_nothing_now() {
        let quote =
            quote_on_16_april(FirstPeriod { starts_at: Some(day("2027-06-01")), ..FirstPeriod::default() }).unwrap();

        assert_eq!((quote.net, quote.settlement.due_now), (usd("70.00"), usd("0")));
        assert_eq!(quote.renews_at, Some(day("2027-07-01")));
    }
}
