//! The one `settle`. Webhooks, returning browsers, the reconciler and the first call all end here.

use jiff::SignedDuration;

use super::watch::{flag, schedule_check};
use super::{Card, Failure, Method, Outcome, PaymentState, ProviderError, Purpose, Receipt, Report, refund};
use crate::{
    Result,
    account::Account,
    change::{self, ChangeState},
    customer::Instrument,
    event::EventKind,
    id::{ChangeId, InvoiceId, PaymentId},
    invoice,
    ledger::Book,
    money::Money,
};

/// A charge that its provider still has no trace of after this long was never made.
const ABSENT_FOR_GOOD: SignedDuration = SignedDuration::from_hours(24);

/// Books what a provider has said about a payment. Saying it again, or saying something older,
/// changes nothing.
pub(super) fn settle(account: &mut Account, id: PaymentId, answer: Result<Report, ProviderError>) -> Result<()> {
    match answer {
        Ok(report) => follow(account, id, report)?,
        Err(ProviderError::Refused(why)) if account.payments.get(id)?.reference.is_none() => {
            fail(account, id, Failure::Refused(why), true)?
        }
        Err(_) => leave_unknown(account, id)?,
    }
    schedule_check(account, id)
}

fn follow(account: &mut Account, id: PaymentId, report: Report) -> Result<()> {
    let payment = account.payments.get(id)?.clone();
    // A second checkout, opened by a repeated call, is never shown to anyone.
    if payment.reference.is_some() && report.reference.is_some() && payment.reference != report.reference {
        return Ok(());
    }
    if payment.reference.is_none() {
        account.payments.edit(id)?.reference = report.reference;
    }
    if let Some(payer) = report.payer.filter(|payer| {
        payment.reference.is_none() && account.customer.provider_ids.get(&payment.provider) != Some(payer)
    }) {
        account.edit_customer().provider_ids.insert(payment.provider.clone(), payer);
    }
    let age = account.now.real.duration_since(payment.started_at);
    match report.outcome {
        Outcome::Paid { amount, transaction, card } if payment.receipt().is_none() => {
            receive(account, id, amount, transaction, card)?
        }
        _ if !payment.is_undecided() => {}
        Outcome::Open(Some(handoff)) if payment.reference.is_none() => {
            account.payments.edit(id)?.state = PaymentState::Open(handoff);
            account.calls.extend(payment.abandoned.then_some(id));
        }
        Outcome::Open(_) | Outcome::Paid { .. } => {}
        Outcome::Declined { reason, retry } => fail(account, id, Failure::Declined(reason), retry)?,
        Outcome::NeedsAuthentication => needs_holder(account, id)?,
        Outcome::TooSmall => too_small(account, id)?,
        Outcome::Expired => expire(account, id)?,
        Outcome::Absent if age >= ABSENT_FOR_GOOD => {
            fail(account, id, Failure::Refused("The charge never reached the provider.".into()), true)?
        }
        Outcome::Absent | Outcome::Processing => leave_unknown(account, id)?,
    }
    report.refunds.into_iter().try_for_each(|refund| refund::follow(account, id, refund))?;
    report.review.map_or(Ok(()), |why| flag(account, id, why))
}

fn receive(
    account: &mut Account,
    id: PaymentId,
    amount: Money,
    transaction: Option<String>,
    card: Option<Card>,
) -> Result<()> {
    let payment = account.payments.edit(id)?;
    payment.state = PaymentState::Succeeded(Receipt::new(amount, transaction, account.now.billing));
    payment.review = None;
    let payment = payment.clone();
    let keeps_cards =
        account.providers.get(&payment.provider).map(|provider| provider.profile().capabilities.saved_cards);
    let new_card = card.filter(|_| matches!(payment.method, Method::Checkout { .. }));
    match &new_card {
        Some(card) => account.save_method(&payment.provider, Instrument::Card(card.clone()))?,
        None if keeps_cards == Some(false) => account.save_method(&payment.provider, Instrument::Wallet)?,
        None => {}
    }
    if amount.is_positive() {
        account.raise(EventKind::PaymentSucceeded, id);
    }
    let as_asked = amount == payment.amount;
    let invoice = payment
        .invoice()
        .filter(|invoice| as_asked && account.invoices.get(*invoice).is_ok_and(|found| found.is_open()));
    match (change_paid_by(account, id, invoice), invoice) {
        (Some(change), _) if as_asked && change::still_fits(account, account.changes.get(change)?) => {
            change::apply(account, change, Some(id))?
        }
        (Some(change), _) => {
            let reason = if as_asked {
                "The subscription changed before the payment arrived."
            } else {
                "The wrong amount was paid."
            };
            change::close(account, change, ChangeState::Failed { reason: reason.to_owned() })?;
            book_receipt(account, id, None)?;
        }
        (None, Some(invoice)) => invoice::pay(account, invoice, id)?,
        (None, None) => book_receipt(account, id, None)?,
    }
    if new_card.is_some() || payment.purpose == Purpose::Advance { invoice::retry_overdue(account) } else { Ok(()) }
}

/// The open change that is waiting for this payment, directly or through its invoice.
fn change_paid_by(account: &Account, id: PaymentId, invoice: Option<InvoiceId>) -> Option<ChangeId> {
    let waiting = account.changes.iter().filter(|change| change.state == ChangeState::AwaitingPayment);
    let mut paid =
        waiting.filter(|change| change.payment == Some(id) || (invoice.is_some() && change.invoice == invoice));
    paid.next().map(|change| change.id)
}

/// Books money that has arrived: on the invoice as far as that is owed, the rest on the balance.
pub(crate) fn book_receipt(account: &mut Account, id: PaymentId, invoice: Option<InvoiceId>) -> Result<()> {
    let payment = account.payments.edit(id)?;
    let PaymentState::Succeeded(receipt) = &mut payment.state else { return Ok(()) };
    if let Some(invoice) = invoice {
        let invoice = account.invoices.edit(invoice)?;
        (receipt.invoice, receipt.on_invoice) = (Some(invoice.id), receipt.amount.up_to(invoice.outstanding()));
        invoice.paid = invoice.paid.plus(receipt.on_invoice)?;
        invoice.provider = Some(payment.provider.clone());
    }
    receipt.on_balance = receipt.amount.minus(receipt.on_invoice)?;
    let entries = [
        (Book::Cash(payment.provider.clone()), receipt.amount),
        (Book::Receivable, -receipt.on_invoice),
        (Book::Balance, -receipt.on_balance),
    ];
    if payment.is_unmatched() {
        account.raise(EventKind::PaymentUnmatched, id);
    }
    account.post("payment_received", id.0, &entries)
}

/// Ends an undecided payment without money, and says whether anything was still waiting for it.
fn conclude(account: &mut Account, id: PaymentId, state: PaymentState) -> Result<Option<Purpose>> {
    if !account.payments.get(id)?.is_undecided() {
        return Ok(None);
    }
    let payment = account.payments.edit(id)?;
    payment.state = state;
    Ok((!payment.abandoned).then_some(payment.purpose))
}

fn fail(account: &mut Account, id: PaymentId, failure: Failure, retry: bool) -> Result<()> {
    let reason = failure.reason().to_owned();
    let Some(purpose) = conclude(account, id, PaymentState::Failed(failure))? else { return Ok(()) };
    account.raise(EventKind::PaymentFailed, id);
    match purpose {
        Purpose::Change(change) => change::close(account, change, ChangeState::Failed { reason }),
        Purpose::Invoice(invoice) => invoice::payment_failed(account, invoice, id, retry),
        Purpose::Advance | Purpose::SaveCard => Ok(()),
    }
}

fn expire(account: &mut Account, id: PaymentId) -> Result<()> {
    match conclude(account, id, PaymentState::Expired)? {
        Some(Purpose::Change(change)) => change::close(account, change, ChangeState::Expired),
        _ => Ok(()),
    }
}

fn needs_holder(account: &mut Account, id: PaymentId) -> Result<()> {
    let failure = Failure::Declined("The bank wants the card's holder to confirm this payment.".to_owned());
    let payment = account.payments.get(id)?;
    match payment.purpose {
        Purpose::Change(change) if !payment.abandoned => {
            conclude(account, id, PaymentState::Failed(failure))?;
            account.raise(EventKind::PaymentFailed, id);
            change::fall_back_to_checkout(account, change)
        }
        _ => fail(account, id, failure, true),
    }
}

/// The provider's minimum was not known beforehand: the amount is carried, as if it had been.
fn too_small(account: &mut Account, id: PaymentId) -> Result<()> {
    let failure = Failure::Refused("The amount is below the provider's minimum.".to_owned());
    let Some(purpose) = conclude(account, id, PaymentState::Failed(failure))? else { return Ok(()) };
    account.raise(EventKind::PaymentFailed, id);
    match purpose {
        Purpose::Change(change) => change::apply_carried(account, change),
        Purpose::Invoice(invoice) => invoice::too_small_to_collect(account, invoice),
        Purpose::Advance | Purpose::SaveCard => Ok(()),
    }
}

fn leave_unknown(account: &mut Account, id: PaymentId) -> Result<()> {
    if account.payments.get(id)?.state == PaymentState::Started {
        account.payments.edit(id)?.state = PaymentState::Unknown;
        account.raise(EventKind::PaymentUnknown, id);
    }
    Ok(())
}
