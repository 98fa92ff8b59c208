//! Money that goes back: refunds that we ask for, refunds made at the provider, and disputes.

use super::{Payment, RefundReport, Refunds, watch::schedule_check};
use crate::{
    Refusal, Result,
    account::Account,
    event::{EventKind, Subject},
    id::{PaymentId, RefundId},
    invoice,
    ledger::Book,
    money::Money,
};

pub use crate::model::Refund;

pub use crate::model::RefundState;

pub use crate::model::Dispute;

pub use crate::model::DisputeState;

/// Stores a refund that the merchant asks for. With no provider to ask, it is only recorded.
pub(super) fn request(
    account: &mut Account,
    id: PaymentId,
    amount: Option<Money>,
    reason: Option<String>,
) -> Result<RefundId> {
    let payment = account.payments.get(id)?;
    let amount = invoice::part_of(payment.refundable()?, amount, "can still be refunded")?;
    let profile = account.providers.get(&payment.provider).map(|provider| provider.profile());
    let kind = profile.map_or(Refunds::Recorded, |profile| profile.capabilities.refunds);
    let step = profile.and_then(|profile| profile.limits(amount.currency())).map_or(1, |limits| limits.step);
    if (kind == Refunds::FullOnly && amount != payment.amount) || amount.minor() % step != 0 {
        let problem = format!(
            "{} cannot refund {amount} of this payment; leave the amount out to refund it all",
            payment.provider
        );
        return Err(Refusal::ExceedsRemainder(problem).into());
    }
    let from_balance = held_on_balance(account, payment, amount)?;
    let invoiced = match payment.receipt().and_then(|receipt| receipt.invoice) {
        Some(invoice) => account.creditable(invoice)?,
        None => Money::zero(amount.currency()),
    };
    let promised = payment
        .refunds
        .iter()
        .filter(|refund| refund.is_pending())
        .map(|refund| refund.amount.minus(refund.from_balance));
    let invoiced = invoiced.minus(Money::sum(amount.currency(), promised.collect::<Result<Vec<_>, _>>()?)?)?;
    if amount.minus(from_balance)?.minor() > invoiced.minor() {
        let most = from_balance.plus(invoiced.at_least_zero())?;
        return Err(Refusal::ExceedsRemainder(format!(
            "the rest has gone back to the customer as credit already; refund at most {most}"
        ))
        .into());
    }
    let refund = store(account, id, Refund { reason, from_balance, ..Refund::new(amount, account.now) })?;
    match kind {
        Refunds::Recorded => conclude(account, id, refund, RefundState::Succeeded)?,
        Refunds::FullOnly | Refunds::Partial => account.calls.push(id),
    }
    schedule_check(account, id).map(|()| refund)
}

/// How much of a refund is money from this payment that now sits on the balance. Taking it from
/// there keeps the customer from getting it back twice.
fn held_on_balance(account: &Account, payment: &Payment, amount: Money) -> Result<Money> {
    let receipt = payment.receipt().ok_or(Refusal::PaymentNotSucceeded)?;
    let taken = Money::sum(amount.currency(), payment.standing_refunds().map(|refund| refund.from_balance))?;
    let mut claim = receipt.on_balance;
    if let Some(invoice) = receipt.invoice.map(|id| account.invoices.get(id)).transpose()? {
        claim = claim.plus(invoice.noted_to_balance)?;
        if let Some(period) = account.subscriptions.get(invoice.subscription)?.period_billed_by(invoice.id) {
            claim = claim.plus(amount.minus(period.kept()?)?.plus(taken)?.up_to(period.returned))?;
        }
    }
    Ok(claim.minus(taken)?.up_to(amount).up_to(account.customer.balance(amount.currency())))
}

fn store(account: &mut Account, id: PaymentId, refund: Refund) -> Result<RefundId> {
    let refund_id = refund.id;
    account.transfer("balance_reserved", refund_id.0, refund.from_balance, Book::Balance, Book::Reserved)?;
    account.payments.edit(id)?.refunds.push(refund);
    Ok(refund_id)
}

/// Books the answer to a refund that we have just sent.
pub(super) fn follow_sent(
    account: &mut Account,
    id: PaymentId,
    refund: RefundId,
    sent: Result<RefundReport, super::ProviderError>,
) -> Result<()> {
    let pending = account.payments.get(id)?.refunds.iter().any(|each| each.id == refund && each.is_pending());
    match sent {
        Ok(report) => follow(account, id, report),
        Err(super::ProviderError::Refused(why)) if pending => {
            conclude(account, id, refund, RefundState::Failed)?;
            super::watch::flag(account, id, format!("A refund was refused: {why}"))
        }
        Err(_) => Ok(()),
    }
}

/// Books a provider's word on a refund, which may be one that we have never heard of.
pub(super) fn follow(account: &mut Account, id: PaymentId, report: RefundReport) -> Result<()> {
    let payment = account.payments.get(id)?;
    let same = |refund: &&Refund| Some(refund.id) == report.id || refund.reference.as_ref() == Some(&report.reference);
    // One that was refused and has gone through all the same is booked as a new one.
    let accepted =
        payment.refunds.iter().filter(|refund| refund.state != RefundState::Failed || refund.reference.is_some());
    let refund = match (accepted.clone().find(same), payment.refundable()) {
        (Some(known), _) => known.id,
        // It does not fit beside one of ours, which the provider will therefore refuse; it is booked then.
        (None, Ok(left)) if left.minor() < report.amount.minor() && payment.refunds.iter().any(Refund::is_pending) => {
            return Ok(());
        }
        (None, Ok(left))
            if left.is_positive()
                && left.currency() == report.amount.currency()
                && report.state != RefundState::Failed =>
        {
            let amount = report.amount.up_to(left);
            let from_balance = held_on_balance(account, payment, amount)?;
            store(account, id, Refund { from_balance, ..Refund::new(amount, account.now) })?
        }
        (None, _) => return Ok(()),
    };
    edit(account, id, refund)?.reference = Some(report.reference);
    conclude(account, id, refund, report.state)
}

pub(super) fn conclude(account: &mut Account, id: PaymentId, refund_id: RefundId, state: RefundState) -> Result<()> {
    let refund = edit(account, id, refund_id)?.clone();
    let payment = account.payments.get(id)?;
    let (cash, invoice) = (Book::Cash(payment.provider.clone()), payment.receipt().and_then(|receipt| receipt.invoice));
    match (refund.state, state) {
        (RefundState::Pending, RefundState::Succeeded) => {
            let rest = refund.amount.minus(refund.from_balance)?;
            let noted = match invoice {
                Some(invoice) => invoice::credit_for_refund(account, invoice, rest, refund.reason.clone())?,
                None => Money::zero(rest.currency()),
            };
            let sources = [
                (Book::Reserved, refund.from_balance),
                (Book::Balance, noted),
                (Book::Refunds, rest.minus(noted)?),
                (cash, -refund.amount),
            ];
            account.post("refund_paid", refund_id.0, &sources)?;
        }
        (RefundState::Pending, RefundState::Failed) => {
            account.transfer("balance_released", refund_id.0, refund.from_balance, Book::Reserved, Book::Balance)?
        }
        // Its credit note stands, so the money that came back is the customer's.
        (RefundState::Succeeded, RefundState::Failed) => {
            account.transfer("refund_returned", refund_id.0, refund.amount, cash, Book::Balance)?;
            if let Some(invoice) = invoice {
                let invoice = account.invoices.edit(invoice)?;
                invoice.noted_to_balance = invoice.noted_to_balance.plus(refund.amount.minus(refund.from_balance)?)?;
            }
        }
        _ => return Ok(()),
    }
    edit(account, id, refund_id)?.state = state;
    let kind = if state == RefundState::Succeeded { EventKind::RefundSucceeded } else { EventKind::RefundFailed };
    account.raise(kind, Subject::Refund(id, refund_id));
    Ok(())
}

fn edit(account: &mut Account, id: PaymentId, refund: RefundId) -> Result<&mut Refund> {
    Ok(account.payments.edit(id)?.refunds.iter_mut().find(|each| each.id == refund).ok_or(crate::Missing::Payment)?)
}

/// Books the money that a dispute takes, and gives it back if the dispute is won.
pub(super) fn follow_dispute(account: &mut Account, id: PaymentId, dispute: Dispute) -> Result<()> {
    let payment = account.payments.get(id)?;
    let before = payment.dispute.clone();
    if before.as_ref().is_some_and(|before| before.reference != dispute.reference) {
        return super::watch::flag(
            account,
            id,
            format!("A second dispute, {}, is not in the books. Follow it at the provider.", dispute.reference),
        );
    }
    let same_money = payment.receipt().is_some_and(|receipt| receipt.amount.currency() == dispute.amount.currency());
    if !same_money || before.as_ref().is_some_and(|before| before.state >= dispute.state) {
        return Ok(());
    }
    let (cash, invoice) = (Book::Cash(payment.provider.clone()), payment.receipt().and_then(|receipt| receipt.invoice));
    let amount = before.as_ref().map_or(dispute.amount, |before| before.amount);
    let taken = match (before.is_some(), dispute.state == DisputeState::Won) {
        (false, false) => amount,
        (true, true) => -amount,
        _ => Money::zero(amount.currency()),
    };
    account.transfer("dispute", id.0, taken, Book::Disputes, cash)?;
    invoice.map_or(Ok(()), |invoice| invoice::no_longer_kept(account, invoice, taken))?;
    account.payments.edit(id)?.dispute = Some(Dispute { amount, ..dispute });
    account.raise(EventKind::PaymentDisputed, id);
    Ok(())
}
