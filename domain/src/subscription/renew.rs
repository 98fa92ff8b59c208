//! The turn of a period: renew, with any scheduled change, or end.

use jiff::Timestamp;

use super::{Cover, Opening, Subscription, end, open_period};
use crate::{
    Result,
    account::Account,
    calendar::{after, days},
    change::{self, ChangeState},
    credit,
    event::EventKind,
    id::SubscriptionId,
    invoice::{self, InvoiceKind, Line},
    money::Money,
};

/// How long before a period ends its payer hears of it.
const NOTICE_DAYS: u32 = 3;

/// Moves a subscription whose period has ended on by exactly one period.
pub(crate) fn renew(account: &mut Account, id: SubscriptionId) -> Result<()> {
    if let Some(unpaid) = account.pending_change(id).map(|change| change.id) {
        change::close(account, unpaid, ChangeState::Expired)?;
    }
    let subscription = account.subscriptions.get(id)?;
    if subscription.is_ending() {
        return end(account, id, subscription.running()?.period.end);
    }
    let next =
        crate::pricing::price_renewal(account.subscriber(subscription), account.scheduled_change(subscription.id))?;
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
    let mut lines =
        crate::pricing::price_renewal(account.subscriber(subscription), account.scheduled_change(subscription.id))?
            .lines;
    lines.extend(subscription.unbilled.iter().cloned().chain(credit::overage_lines(account, subscription)?));
    Ok(lines)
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
