//! Getting an invoice paid: the balance, then the saved card, then dunning.

use super::{Invoice, InvoiceStatus, Line, LineKind, void};
use crate::{
    Result,
    account::Account,
    calendar::{after, days},
    change::{self, ChangeState},
    credit,
    event::EventKind,
    id::{InvoiceId, PaymentId, SubscriptionId},
    ledger::Book,
    payment::{self, Method, Purpose},
    subscription::Status,
};

/// Collects a renewal or a final invoice.
pub(crate) fn collect(account: &mut Account, id: InvoiceId) -> Result<()> {
    if account.invoices.get(id)?.outstanding().is_negative() {
        return hand_back(account, id);
    }
    if !attempt(account, id)? {
        account.raise(EventKind::InvoicePaymentDue, id);
        fall_overdue(account, id)?;
    }
    Ok(())
}

/// False where the invoice is left with nothing under way to pay it.
fn attempt(account: &mut Account, id: InvoiceId) -> Result<bool> {
    if account.payments.iter().any(|payment| payment.purpose == Purpose::Invoice(id) && payment.is_charge_in_flight())
        || take_balance(account, id)?
    {
        return Ok(true);
    }
    let invoice = account.invoices.get(id)?;
    let (subscription, owed) = (account.subscriptions.get(invoice.subscription)?, invoice.outstanding());
    let method = account.card_for(subscription.card, owed.currency()).cloned();
    let provider = method.as_ref().map(|method| &method.provider).or(subscription.provider.as_ref());
    let Ok(Ok(limits)) = account.provider_for(provider, owed.currency()).map(|profile| profile.limits_for(owed)) else {
        return Ok(false);
    };
    if limits.collectable(owed)?.is_zero() {
        return carry(account, id);
    }
    match method.as_ref().and_then(|method| Some((&method.provider, method.card()?))) {
        Some((provider, card)) if invoice.dunning.barred_card.as_ref() != Some(&card.reference) => {
            payment::start_for_invoice(account, id, provider, Some(Method::Card(card.clone()))).map(|_| true)
        }
        _ => Ok(false),
    }
}

/// Spends the balance on an invoice, and says whether that has paid it.
pub(crate) fn take_balance(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let invoice = account.invoices.edit(id)?;
    let used = account.customer.balance(invoice.currency()).up_to(invoice.outstanding());
    invoice.balance_applied = invoice.balance_applied.plus(used)?;
    account.transfer("balance_applied", id.0, used, Book::Balance, Book::Receivable)?;
    close_if_met(account, id)
}

/// Moves what is left of an invoice to the next one; with none to come, a debt is written off.
fn carry(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let invoice = account.invoices.get(id)?;
    let (subscription, amount) = (invoice.subscription, invoice.outstanding());
    let host = account.subscriptions.iter().find(|each| {
        each.is_open() && each.currency() == amount.currency() && (each.id == subscription || invoice.is_offer())
    });
    if let Some(host) = host.map(|host| host.id).filter(|_| amount.is_positive()) {
        let calculation = format!("Left from {}, too small to collect", invoice.summary());
        let line = Line {
            kind: LineKind::BroughtForward,
            description: "Brought forward".to_owned(),
            calculation,
            amount,
            tax: None,
            period: None,
        };
        account.subscriptions.edit(host)?.unbilled.push(line);
        account.invoices.edit(id)?.carried = amount;
        account.transfer("amount_carried", id.0, amount, Book::Carried, Book::Receivable)?;
    } else if amount.is_positive() && !invoice.is_offer() {
        super::credit_note::write_off(account, id)?;
    }
    close_if_met(account, id)
}

/// A negative invoice first reduces what is unpaid. Only the rest reaches the balance.
fn hand_back(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    let (subscription, mut left) = (invoice.subscription, -invoice.outstanding());
    for unpaid in account.invoices.ids(|other| other.id != id && other.is_debt_of(subscription)) {
        let other = account.invoices.edit(unpaid)?;
        let offset = left.up_to(other.outstanding());
        (other.credited, other.corrections.offset) =
            (other.credited.plus(offset)?, other.corrections.offset + offset.minor());
        let invoice = account.invoices.edit(id)?;
        (invoice.credited, left) = (invoice.credited.minus(offset)?, left.minus(offset)?);
        close_if_met(account, unpaid)?;
    }
    account.invoices.edit(id)?.balance_applied = -left;

    account.transfer("credit_to_balance", id.0, left, Book::Receivable, Book::Balance)?;
    close_if_met(account, id).map(drop)
}

/// Puts a payment that has succeeded on its invoice.
pub(crate) fn pay(account: &mut Account, id: InvoiceId, payment: PaymentId) -> Result<()> {
    payment::book_receipt(account, payment, Some(id))?;
    if account.invoices.get(id)?.outstanding() == account.payments.get(payment)?.carried {
        carry(account, id)
    } else {
        close_if_met(account, id)
    }
    .map(drop)
}

/// Closes the invoice of a change that has just been applied.
pub(crate) fn close_for_change(account: &mut Account, id: InvoiceId, payment: Option<PaymentId>) -> Result<()> {
    payment.map_or(Ok(()), |payment| payment::book_receipt(account, payment, Some(id)))?;
    if account.invoices.get(id)?.outstanding().is_negative() {
        hand_back(account, id)
    } else {
        carry(account, id).map(drop)
    }
}

pub(super) fn close_if_met(account: &mut Account, id: InvoiceId) -> Result<bool> {
    let invoice = account.invoices.get(id)?;
    if !invoice.is_open() || !invoice.outstanding().is_zero() {
        return Ok(!invoice.is_open());
    }
    account.raise(EventKind::InvoicePaid, id);
    close(account, id, InvoiceStatus::Paid)?;
    credit::deliver_pack(account, id).map(|()| true)
}

pub(super) fn close(account: &mut Account, id: InvoiceId, status: InvoiceStatus) -> Result<()> {
    let invoice = account.invoices.edit(id)?;
    (invoice.status, invoice.closed_at, invoice.dunning.next_step) = (status, Some(account.now.billing), None);
    let subscription = invoice.subscription;
    account
        .payments
        .ids(|payment| payment.purpose == Purpose::Invoice(id))
        .into_iter()
        .try_for_each(|each| payment::let_go(account, each))?;
    review_standing(account, subscription)
}

/// A charge of the saved card has failed. A payer who gives up at a checkout can simply try again.
pub(crate) fn payment_failed(account: &mut Account, id: InvoiceId, payment: PaymentId, retry: bool) -> Result<()> {
    let Method::Card(card) = account.payments.get(payment)?.method.clone() else { return Ok(()) };
    if account.invoices.get(id)?.is_offer() {
        credit::stop_recharging(account);
        return void(account, id);
    }
    if !retry {
        account.invoices.edit(id)?.dunning.barred_card = Some(card.reference);
    }
    fall_overdue(account, id)
}

/// The provider has refused the amount as too small.
pub(crate) fn too_small_to_collect(account: &mut Account, id: InvoiceId) -> Result<()> {
    match account.change_awaiting(id) {
        Some(change) => change::apply_carried(account, change),
        None if carry(account, id)? || account.invoices.get(id)?.is_offer() => Ok(()),
        None => fall_overdue(account, id),
    }
}

/// Marks an invoice overdue, and plans the next retry or the end of the grace period.
fn fall_overdue(account: &mut Account, id: InvoiceId) -> Result<()> {
    let (now, billing) = (account.now.billing, &account.merchant.catalog.billing);
    let invoice = account.invoices.edit(id)?;
    invoice.fall_overdue(billing, now);
    let subscription = invoice.subscription;
    review_standing(account, subscription)
}

/// An invoice's next step is due: an offer lapses, a debt is tried again.
pub(crate) fn take_step(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    if let Some(change) = account.change_awaiting(id) {
        return change::close(account, change, ChangeState::Expired);
    }
    if invoice.is_offer() {
        return void(account, id);
    }
    let is_step = |day: &u32| Some(after(invoice.due_at, days(*day))) == invoice.dunning.next_step;
    if account.catalog().billing.retry_days.iter().any(is_step) && !attempt(account, id)? {
        account.raise(EventKind::InvoiceReminder, id);
    }
    if account.invoices.get(id)?.is_open() { fall_overdue(account, id) } else { Ok(()) }
}

/// There is a new card, or new money on the balance: try it on everything that is overdue.
pub(crate) fn retry_overdue(account: &mut Account) -> Result<()> {
    account.invoices.ids(Invoice::is_overdue).into_iter().try_for_each(|id| attempt(account, id).map(drop))
}

/// A running subscription's status follows from its oldest overdue invoice.
fn review_standing(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let before = account.subscriptions.get(id)?.status;
    let oldest = account
        .invoices
        .iter()
        .filter(|invoice| invoice.is_debt_of(id) && invoice.is_overdue())
        .map(|invoice| invoice.due_at)
        .min();
    let (status, kind) = match oldest.map(|due| after(due, days(account.catalog().billing.grace_days))) {
        None => (Status::Active, EventKind::SubscriptionRecovered),
        Some(end_of_grace) if account.now.billing < end_of_grace => (Status::PastDue, EventKind::SubscriptionPastDue),
        Some(_) => (Status::Suspended, EventKind::SubscriptionSuspended),
    };
    if status != before && matches!(before, Status::Active | Status::PastDue | Status::Suspended) {
        let subscription = account.subscriptions.edit(id)?;
        (subscription.status, subscription.updated_at) = (status, account.now.billing);
        account.raise(kind, id);
    }
    Ok(())
}
