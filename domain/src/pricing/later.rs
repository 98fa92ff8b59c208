//! The quote for a change that waits: for the period's end, or for a time of its own.

use jiff::Timestamp;

use super::bill::Bill;
use super::discount::discount_at_renewal;
use super::first_period::price_first_period;
use super::immediate::quote_at_once;
use super::migration::at_no_older_price;
use super::particulars::start_of_present_terms;
use super::position::Position;
use super::priced::{Priced, add_up};
use super::projection::Projection;
use super::renewal::fitted_to_subscription;
use super::schedule::Planned;
use super::settlement::put_off;
use super::target::Resolved;
use crate::model::{Effect, Particulars, Quote, Timing};
use crate::value::Result;

/// One that waits for a time within a period shows the lines that will be billed then, as things stand.
pub(super) fn quote_for_later(position: &Position<'_>, mut resolved: Resolved, now: Timestamp) -> Result<Quote> {
    let subscription = position.subscriber.subscription;
    let Some(at) = resolved.particulars.scheduled_for else {
        resolved.particulars.is_unprorated = false;
        return quote_for_renewal(position, resolved, now);
    };

    let projection = Projection::of(position, at)?;
    let then = projection.position(position);

    // The lines show a price that a migration is to bring. The terms do not hold it, since that may be withdrawn.
    let terms = resolved.terms.clone();
    resolved.terms = at_no_older_price(then.subscriber.subscription, resolved.terms);

    let quote = if then.subscriber.subscription.period_end() == Some(at) {
        quote_for_renewal(&then, resolved, now)?
    } else {
        put_off(quote_at_once(&then, resolved, at)?)?
    };

    Ok(Quote { terms, effect: Effect::Schedule, revision: subscription.revision, ..quote })
}

fn quote_for_renewal(position: &Position<'_>, resolved: Resolved, now: Timestamp) -> Result<Quote> {
    let subscription = position.subscriber.subscription;
    let current = subscription.running()?;

    let priced = Priced {
        effect: Effect::Schedule,
        effective_at: current.period.end,
        share: Some(position.subscriber.remaining_share(current.whole_period(), now)),
        discount: discount_at_renewal(subscription, &resolved.terms, resolved.particulars.coupon.as_ref()),
        bill: Bill::default(),
        renews_at: current.period.end,
    };

    add_up(position, resolved, priced)
}

/// The quote for what is planned, in the manner and for the time of an `earlier` one.
pub(crate) fn rescheduled(position: &Position<'_>, earlier: &Quote, planned: Planned, now: Timestamp) -> Result<Quote> {
    let particulars = Particulars {
        coupon: planned.coupon,
        is_unprorated: earlier.particulars.is_unprorated,
        scheduled_for: earlier.particulars.scheduled_for,
        ..Particulars::default()
    };
    let resolved = Resolved { terms: planned.terms, particulars, ..as_resolved(earlier) };

    Ok(Quote { warnings: earlier.warnings.clone(), ..quote_for_later(position, resolved, now)? })
}

/// Prices a change or a start whose own time has come. It counts from that time, however late the worker is.
pub(crate) fn quote_now_due(position: &Position<'_>, scheduled: &Quote) -> Result<Quote> {
    let subscriber = position.subscriber;
    let at = match subscriber.subscription.current {
        Some(_) => scheduled.effective_at.max(start_of_present_terms(position)?),
        None => scheduled.effective_at,
    };
    let particulars = Particulars { scheduled_for: None, priced_from: Some(at), ..scheduled.particulars.clone() };

    match scheduled.effect {
        Effect::Start => price_first_period(position, scheduled.terms.clone(), None, particulars, at),
        Effect::Trial { days } => price_first_period(position, scheduled.terms.clone(), Some(days), particulars, at),
        _ => {
            let terms = fitted_to_subscription(subscriber, &scheduled.terms)?;
            quote_at_once(position, Resolved { terms, particulars, ..as_resolved(scheduled) }, at)
        }
    }
}

fn as_resolved(quote: &Quote) -> Resolved {
    Resolved {
        terms: quote.terms.clone(),
        direction: quote.direction,
        timing: Timing::EndOfPeriod,
        credit: quote.switch_credit,
        shown_early: false,
        particulars: quote.particulars.clone(),
    }
}
