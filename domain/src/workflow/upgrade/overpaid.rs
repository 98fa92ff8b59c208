//! Finds what format 1 gave a customer twice.

use super::draft::Drafts;
use crate::model::{
    Book, Change, ChangeState, Collection, InvoiceKind, Lots, Payment, Posting, Refund, Taking, Transaction, Way,
};
use crate::value::{Money, Result};
use crate::workflow::account::Account;

/// By currency. It is what went back beyond the charges, or else what was refunded while its credit stayed.
pub(super) fn total(account: &Account, drafts: &Drafts, ledger: &[Transaction]) -> Result<Vec<Money>> {
    let mut beside_credit = Lots::default();
    for payment in account.payments.iter() {
        beside_credit.add(Lots::of(None, refunded_beside_credit(account, payment, drafts, ledger)?))?;
    }

    // One refund can be found in both ways, so they are not added up.
    let mut overpaid = drafts.excess.clone();
    for lot in beside_credit.iter() {
        let found = overpaid.total(lot.amount.currency())?;
        overpaid.add(Lots::of(None, lot.amount.minus(found)?))?;
    }

    Ok(overpaid.iter().map(|lot| lot.amount).collect())
}

/// What a payment's refunds took from its charges while credit for those charges was still unspent.
fn refunded_beside_credit(
    account: &Account,
    payment: &Payment,
    drafts: &Drafts,
    ledger: &[Transaction],
) -> Result<Money> {
    let currency = payment.currency();
    let invoice = payment.receipt().and_then(|receipt| receipt.invoice);

    let own = drafts.charges.iter().filter(|charge| invoice.is_some() && charge.invoice() == invoice);
    let unused = own.flat_map(|charge| charge.takings()).filter(|taking| taking.way == Way::UnusedTime);
    let credited = Taking::total(currency, unused)?;

    let mut counted = Money::zero(currency);
    let mut twice = Money::zero(currency);

    for refund in payment.standing_refunds() {
        let unspent = credit_on_balance(payment, refund, ledger)?.plus(credit_deferred(account, payment, refund)?)?;
        let lay_there = unspent.up_to(credited.minus(counted)?);
        let missed = refund.amount.up_to(lay_there).minus(refund.from_balance)?.at_least_zero();

        twice = twice.plus(missed)?;
        counted = counted.plus(missed)?.plus(refund.from_balance)?;
    }

    Ok(twice)
}

/// The credit for unused time that had reached the balance since a payment, and was there when a refund was asked for.
fn credit_on_balance(payment: &Payment, refund: &Refund, ledger: &[Transaction]) -> Result<Money> {
    let currency = refund.amount.currency();
    let mut balance = Money::zero(currency);
    let mut credit = Money::zero(currency);

    for transaction in ledger.iter().filter(|transaction| transaction.id.0 < refund.id.0) {
        let is_credit = transaction.kind == <&str>::from(Posting::CreditToBalance) && transaction.id.0 > payment.id.0;

        for entry in &transaction.entries {
            if entry.account == Book::Balance.name() && entry.amount.currency() == currency {
                balance = balance.minus(entry.amount)?;
                credit = if is_credit { credit.minus(entry.amount)? } else { credit.up_to(balance) };
            }
        }
    }

    Ok(credit)
}

/// The credit that changes since a payment had left for the next renewal, when a refund was asked for.
fn credit_deferred(account: &Account, payment: &Payment, refund: &Refund) -> Result<Money> {
    let is_its_own = |subscription| payment.subscription == Some(subscription);

    let renewals =
        account.invoices.iter().filter(|each| each.kind == InvoiceKind::Renewal && is_its_own(each.subscription));
    let last_renewal = renewals.map(|invoice| invoice.id.0).filter(|id| *id < refund.id.0).max();
    let since = last_renewal.unwrap_or_default().max(payment.id.0);

    let was_deferred = |change: &&Change| {
        change.state == ChangeState::Applied && change.collection == Collection::NextInvoice && change.invoice.is_none()
    };
    let waiting = account.changes.iter().filter(was_deferred).filter(|change| is_its_own(change.subscription));

    let mut total = Money::zero(refund.amount.currency());
    for change in waiting.filter(|change| (since..refund.id.0).contains(&change.id.0)) {
        total = total.plus(change.quote.total()?)?;
    }

    Ok((-total).at_least_zero())
}
