//! The two ways out of a change: it is applied, or it is closed without effect.

use super::{Change, ChangeState};
use crate::{
    Result,
    account::Account,
    calendar::{Cycle, Period},
    credit,
    event::EventKind,
    id::{ChangeId, InvoiceId, PaymentId, SubscriptionId},
    invoice::{self, InvoiceKind, Totals},
    ledger::Book,
    payment::{self, Collection},
    quote::{Effect, Quote},
    subscription::{self, Cover, Opening, Subscription, open_period},
};

/// Whether the subscription is still the one that was quoted, with room for its users and nothing of the credit refunded since.
pub(crate) fn still_fits(account: &Account, change: &Change) -> bool {
    let fits = |found: &Subscription| {
        let credit_stands =
            found.current.as_ref().is_none_or(|current| change.quote.credit.minor() <= current.creditable.minor());
        found.revision == change.quote.revision && credit_stands && found.require_room(change.quote.terms.seats).is_ok()
    };
    change.state == ChangeState::AwaitingPayment && account.subscriptions.get(change.subscription).is_ok_and(fits)
}

/// Bills a change and gives it effect. Whatever was due has been taken by `payment`.
pub(crate) fn apply(account: &mut Account, id: ChangeId, payment: Option<PaymentId>) -> Result<()> {
    let change = account.changes.get(id)?.clone();
    let quote = &change.quote;
    if let Some(scheduled) = account.scheduled_change(change.subscription).map(|change| change.id) {
        close(account, scheduled, ChangeState::Withdrawn)?;
    }
    let mut subscription = change.subscription;
    if account.subscriptions.get(subscription)?.currency() != quote.currency() {
        subscription = replace(account, subscription, quote)?;
    }
    let applied = account.changes.edit(id)?;
    (applied.state, applied.closed_at, applied.subscription) =
        (ChangeState::Applied, Some(account.now.billing), subscription);
    let edited = account.subscriptions.edit(subscription)?;
    (edited.terms, edited.discount) = (quote.terms.clone(), quote.discount.clone());
    let paid_through = payment
        .and_then(|payment| account.payments.get(payment).ok())
        .filter(|payment| !payment.provider.is_external());
    if let Some(provider) = paid_through.map(|payment| payment.provider.clone()).or(change.provider.clone()) {
        edited.provider = Some(provider);
    }
    let invoice = bill(account, id, subscription)?;
    take_effect(account, subscription, quote, invoice)?;
    if let Some(invoice) = invoice {
        invoice::close_for_change(account, invoice, payment)?;
    }
    account.raise(EventKind::ChangeApplied, id);
    account.raise(EventKind::SubscriptionUpdated, subscription);
    Ok(())
}

/// Applies a change whose amount the provider has refused as too small, and carries that amount.
pub(crate) fn apply_carried(account: &mut Account, id: ChangeId) -> Result<()> {
    if !still_fits(account, account.changes.get(id)?) {
        return close(account, id, ChangeState::Expired);
    }
    let settlement = &mut account.changes.edit(id)?.quote.settlement;
    *settlement = crate::pricing::all_carried(*settlement)?;
    apply(account, id, None)
}

/// Puts the change's lines on an invoice, or leaves them for the next one.
fn bill(account: &mut Account, id: ChangeId, subscription: SubscriptionId) -> Result<Option<InvoiceId>> {
    let change = account.changes.get(id)?;
    if change.invoice.is_some() || change.quote.lines.is_empty() {
        return Ok(change.invoice);
    }
    let (quote, unbilled) = (&change.quote, &account.subscriptions.get(subscription)?.unbilled);
    let total = quote.total()?;
    let owed = Totals::of(quote.currency(), unbilled)?.total;
    // A credit first reduces what is unbilled.
    let offsets = total.is_negative() && owed.is_positive();
    let put_off =
        change.collection == Collection::NextInvoice || (total.is_positive() && quote.settlement.carried == total);
    if !put_off && !offsets {
        return invoice::issue_for_change(account, id).map(Some);
    }
    let lines = quote.lines.clone();
    let unbilled = &mut account.subscriptions.edit(subscription)?.unbilled;
    unbilled.extend(lines);
    if put_off || !owed.plus(total)?.is_negative() {
        return Ok(None);
    }
    let lines = std::mem::take(unbilled);
    let invoice = invoice::issue(account, subscription, InvoiceKind::Proration, lines)?;
    account.changes.edit(id)?.invoice = Some(invoice);
    Ok(Some(invoice))
}

fn take_effect(account: &mut Account, id: SubscriptionId, quote: &Quote, invoice: Option<InvoiceId>) -> Result<()> {
    let (now, zone) = (account.now.billing, account.catalog().billing.timezone.clone());
    let unbilled = if quote.lines.is_empty() { Cover::Free } else { Cover::Deferred };
    let cycle = Cycle::starting(if quote.effect == Effect::Restart { quote.effective_at } else { now });
    let (period, cover) = match quote.effect {
        Effect::Start | Effect::Restart => {
            (cycle.period(quote.terms.interval(), &zone)?, invoice.map_or(unbilled, Cover::Invoiced))
        }
        Effect::Trial { days } => {
            let family = account.subscriptions.get(id)?.family.clone();
            account.edit_customer().trials.insert(family);
            (Period::of_days(now, days, &zone)?, Cover::Trial)
        }
        Effect::Amend | Effect::Schedule => return amend(account, id, quote, invoice),
    };
    if let Some(cut_short) = &mut account.subscriptions.edit(id)?.current {
        cut_short.count(
            &quote.lines.iter().filter(|line| line.kind == invoice::LineKind::Credit).cloned().collect::<Vec<_>>(),
        )?;
    }
    open_period(account, id, Opening { period, cycle, cover, tax: quote.tax_rate.clone(), charged: quote.charge })
}

fn amend(account: &mut Account, id: SubscriptionId, quote: &Quote, invoice: Option<InvoiceId>) -> Result<()> {
    let subscription = account.subscriptions.edit(id)?;
    subscription.revise(account.now.billing);
    if let Some(current) = &mut subscription.current {
        current.count(&quote.lines)?;
        current.invoices.extend(invoice);
        if quote.charge.is_positive() {
            current.tax.clone_from(&quote.tax_rate);
        }
    }
    credit::regrant(account, id, quote.share)
}

/// A free subscription gives way to a paid one in another currency, with the same seated users.
fn replace(account: &mut Account, free: SubscriptionId, quote: &Quote) -> Result<SubscriptionId> {
    let old = account.subscriptions.get(free)?.clone();
    subscription::end(account, free, quote.effective_at)?;
    account.subscriptions.edit(free)?.seats_used = 0;
    let new = account.subscriptions.add(Subscription {
        id: SubscriptionId::mint(account.now.real),
        status: subscription::Status::Incomplete,
        current: None,
        credited_periods: Vec::new(),
        unbilled: Vec::new(),
        pools: Vec::new(),
        monthly_revenue: 0,
        provider: None,
        cancellation: None,
        created_at: account.now.billing,
        ..old
    });
    account.journal.seats_moved = Some((free, new));
    account.raise(EventKind::SubscriptionCreated, new);
    Ok(new)
}

/// Ends an open change without effect: lets go of its payment, its invoice and its balance.
pub(crate) fn close(account: &mut Account, id: ChangeId, state: ChangeState) -> Result<()> {
    let change = account.changes.get(id)?.clone();
    if !change.is_open() {
        return Ok(());
    }
    let kind = match state {
        ChangeState::Expired => EventKind::ChangeExpired,
        ChangeState::Superseded => EventKind::ChangeSuperseded,
        ChangeState::Withdrawn => EventKind::ChangeWithdrawn,
        _ => EventKind::ChangeFailed,
    };
    let closed = account.changes.edit(id)?;
    (closed.state, closed.closed_at) = (state, Some(account.now.billing));
    account.raise(kind, id);
    if let Some(payment) = change.payment {
        payment::let_go(account, payment)?;
    }
    match change.invoice {
        Some(invoice) => invoice::void(account, invoice)?,
        None => account.transfer(
            "balance_released",
            id.0,
            change.quote.settlement.balance_used,
            Book::Reserved,
            Book::Balance,
        )?,
    }
    subscription::abandon(account, change.subscription)
}

/// After a renewal, records what became of the change that was scheduled for it.
pub(crate) fn conclude_scheduled(account: &mut Account, subscription: SubscriptionId) -> Result<()> {
    let Some(change) = account.scheduled_change(subscription) else { return Ok(()) };
    let (id, wanted) = (change.id, &change.quote.terms);
    let renewed = account.subscriptions.get(subscription)?;
    if (renewed.terms.plan_id, &renewed.terms.price) != (wanted.plan_id, &wanted.price) {
        let reason = format!("{} seats are in use, more than the plan takes", renewed.seats_used);
        return close(account, id, ChangeState::Failed { reason });
    }
    if renewed.terms.seats != wanted.seats {
        account.raise(EventKind::ChangeAdjusted, id);
    }
    let change = account.changes.edit(id)?;
    (change.state, change.closed_at) = (ChangeState::Applied, Some(account.now.billing));
    account.raise(EventKind::ChangeApplied, id);
    Ok(())
}
