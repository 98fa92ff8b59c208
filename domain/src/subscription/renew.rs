//! The turn of a period: renew, with any scheduled change, or end.

use jiff::Timestamp;

use super::{Cover, Discount, Opening, Subscription, Terms, end, open_period};
use crate::{
    Refusal, Result,
    account::Account,
    calendar::{Cycle, Period, after, days},
    change::{self, ChangeState},
    credit,
    event::EventKind,
    id::SubscriptionId,
    invoice::{self, InvoiceKind, Line},
    money::Money,
    quote,
};

/// How long before a period ends its payer hears of it.
const NOTICE_DAYS: u32 = 3;

struct NextPeriod {
    terms: Terms,
    discount: Option<Discount>,
    cycle: Cycle,
    period: Period,
    lines: Vec<Line>,
}

/// Moves a subscription whose period has ended on by exactly one period.
pub(crate) fn renew(account: &mut Account, id: SubscriptionId) -> Result<()> {
    if let Some(unpaid) = account.pending_change(id).map(|change| change.id) {
        change::close(account, unpaid, ChangeState::Expired)?;
    }
    let subscription = account.subscriptions.get(id)?;
    if subscription.is_ending() {
        return end(account, id, subscription.running()?.period.end);
    }
    let next = next_period(account, subscription)?;
    let charged = Money::sum(next.terms.currency(), next.lines.iter().map(|line| line.amount))?;
    credit::bill_overage(account, id)?;
    let subscription = account.subscriptions.edit(id)?;
    let changed = subscription.terms != next.terms;
    (subscription.terms, subscription.discount) = (next.terms, next.discount);
    let lines: Vec<_> = next.lines.into_iter().chain(subscription.unbilled.drain(..)).collect();
    let invoice = if lines.is_empty() { None } else { Some(invoice::issue(account, id, InvoiceKind::Renewal, lines)?) };
    let cover = invoice.map_or(Cover::Free, Cover::Invoiced);
    open_period(
        account,
        id,
        Opening { period: next.period, cycle: next.cycle, cover, tax: account.tax_rate(), charged },
    )?;
    change::conclude_scheduled(account, id)?;
    if changed {
        account.raise(EventKind::SubscriptionUpdated, id);
    }
    account.raise(EventKind::SubscriptionRenewed, id);
    invoice.map_or(Ok(()), |invoice| invoice::collect(account, invoice))
}

/// The lines that the next renewal would bill, as things stand; none if the subscription is ending.
pub fn upcoming_lines(account: &Account, subscription: &Subscription) -> Result<Vec<Line>> {
    if subscription.running().is_err() || subscription.is_ending() {
        return Ok(Vec::new());
    }
    let mut lines = next_period(account, subscription)?.lines;
    lines.extend(subscription.unbilled.iter().cloned().chain(credit::overage_lines(account, subscription)?));
    Ok(lines)
}

fn next_period(account: &Account, subscription: &Subscription) -> Result<NextPeriod> {
    let current = subscription.running()?;
    let scheduled = account
        .scheduled_change(subscription.id)
        .and_then(|change| fitted(account, subscription, &change.quote.terms).ok());
    let terms = scheduled.unwrap_or_else(|| subscription.terms.clone());
    let same_run = current.cover != Cover::Trial && terms.interval() == subscription.terms.interval();
    let cycle = if same_run { current.cycle.next() } else { Cycle::starting(current.period.end) };
    // The start is the last end, even where the merchant has changed time zone since.
    let period =
        Period { start: current.period.end, ..cycle.period(terms.interval(), &account.catalog().billing.timezone)? };
    let covering =
        subscription.discount.clone().filter(|discount| discount.coupon.covers(&terms.plan, terms.currency()));
    let discount = covering.and_then(Discount::for_next_period);
    let lines = quote::period_lines(&terms, discount.as_ref(), account.tax_rate().as_ref(), Some(period))?;
    Ok(NextPeriod { terms, discount, cycle, period, lines })
}

/// A scheduled reduction stops at the seats in use; a plan too small for them is refused.
fn fitted(account: &Account, subscription: &Subscription, wanted: &Terms) -> Result<Terms, Refusal> {
    let mut terms = wanted.clone();
    if subscription.require_room(terms.seats).is_err() {
        terms.choose_seats(subscription.seats_used, account.catalog().plan_of(wanted)?)?;
        terms.components()?;
    }
    Ok(terms)
}

/// When a trial's end, or a renewal that no card will pay, is to be announced.
pub(crate) fn reminder_time(account: &Account, subscription: &Subscription) -> Option<Timestamp> {
    let current = subscription.running().ok().filter(|current| !current.reminded && !subscription.is_ending())?;
    let pays_by_hand = !subscription.terms.price.is_free() && account.customer.default_method.is_none();
    (current.cover == Cover::Trial || pays_by_hand).then(|| after(current.period.end, -days(NOTICE_DAYS)))
}

pub(crate) fn remind(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let Some(current) = &mut account.subscriptions.edit(id)?.current else { return Ok(()) };
    current.reminded = true;
    let kind = if current.cover == Cover::Trial { EventKind::TrialEnding } else { EventKind::RenewalUpcoming };
    // After an outage the period may be over already, and its invoice says it better.
    if account.now.billing < current.period.end {
        account.raise(kind, id);
    }
    Ok(())
}
