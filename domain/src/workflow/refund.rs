//! Refunds: those that the merchant asks for, and those that are made at the provider.

use rust_decimal::Decimal;

use super::account::Account;
use super::{invoice, ledger, payment, repeat};
use crate::model::{Book, Caller, EventKind, Payment, Posting, Refund, RefundState, Refunds, Subject};
use crate::port::{ProviderError, RefundReport};
use crate::pricing::{self, Received};
use crate::value::{Money, PaymentId, RefundId, Result};

/// Stores a refund that the merchant asks for. With no provider to ask, it is only recorded.
pub(crate) fn request(
    account: &mut Account,
    caller: &Caller,
    id: PaymentId,
    amount: Option<Decimal>,
    reason: Option<String>,
) -> Result<RefundId> {
    let currency = account.payments.get(id)?.refundable()?.currency();
    let asked = amount.map(|amount| Money::from_decimal("amount", amount, currency)).transpose()?;

    repeat::once(account, caller, |account| Ok(start(account, id, asked, reason)?.0)).map(RefundId)
}

fn start(account: &mut Account, id: PaymentId, asked: Option<Money>, reason: Option<String>) -> Result<RefundId> {
    let provider = account.payments.get(id)?.provider.clone();
    let amount = pricing::amount_to_refund(&received(account, id)?, account.providers.profile(&provider), asked)?;
    let refund = reserve(account, id, amount, reason)?;

    match account.providers.capabilities(&provider).refunds {
        Refunds::Recorded => conclude(account, id, refund, RefundState::Succeeded)?,
        Refunds::FullOnly | Refunds::Partial => account.payments_to_call.push(id),
    }

    payment::schedule_check(account, id)?;
    Ok(refund)
}

/// Books the answer to a refund that we have just sent. One without an answer stays pending.
pub(super) fn book_answer(
    account: &mut Account,
    id: PaymentId,
    refund: RefundId,
    answer: Result<RefundReport, ProviderError>,
) -> Result<()> {
    let is_pending = account.payments.get(id)?.refund(refund)?.is_pending();

    match answer {
        Ok(report) => book_report(account, id, report),
        Err(ProviderError::Refused(why)) if is_pending => {
            conclude(account, id, refund, RefundState::Failed)?;
            payment::flag(account, id, format!("A refund was refused: {why}"))
        }
        Err(_) => Ok(()),
    }
}

/// Books a provider's word on a refund, which may be one that we have never heard of.
pub(super) fn book_report(account: &mut Account, id: PaymentId, report: RefundReport) -> Result<()> {
    let payment = account.payments.get(id)?;
    let refund = match known_refund(payment, &report) {
        Some(known) => known,
        None => match amount_to_adopt(payment, &report) {
            Some(amount) => reserve(account, id, amount, None)?,
            None => return Ok(()),
        },
    };

    account.payments.edit(id)?.edit_refund(refund)?.reference = Some(report.reference);
    conclude(account, id, refund, report.state)
}

/// A refund that was refused, and has gone through all the same, is not known: it is booked as a new one.
fn known_refund(payment: &Payment, report: &RefundReport) -> Option<RefundId> {
    let was_accepted = |refund: &&Refund| refund.state != RefundState::Failed || refund.reference.is_some();
    let is_reported =
        |refund: &&Refund| Some(refund.id) == report.id || refund.reference.as_ref() == Some(&report.reference);

    payment.refunds.iter().filter(was_accepted).find(is_reported).map(|refund| refund.id)
}

/// How much to book of a refund that was made at the provider, if any is to be booked now.
fn amount_to_adopt(payment: &Payment, report: &RefundReport) -> Option<Money> {
    let left = payment.refundable().ok()?;

    // It does not fit beside a pending refund of ours. The provider will refuse ours, and this one is booked then.
    if report.amount.exceeds(left) && payment.pending_refunds().next().is_some() {
        return None;
    }

    let counts =
        left.is_positive() && left.currency() == report.amount.currency() && report.state != RefundState::Failed;
    counts.then(|| report.amount.up_to(left))
}

/// Adds a pending refund, and sets aside the part of it that lies on the balance.
fn reserve(account: &mut Account, id: PaymentId, amount: Money, reason: Option<String>) -> Result<RefundId> {
    let from_balance = pricing::refund_from_balance(&received(account, id)?, amount)?;
    let refund = Refund { reason, from_balance, ..Refund::new(amount, account.now) };
    let refund_id = refund.id;

    ledger::transfer(account, Posting::BalanceReserved, refund_id.0, from_balance, Book::Balance, Book::Reserved)?;
    account.payments.edit(id)?.refunds.push(refund);

    Ok(refund_id)
}

/// Moves a refund to a new state and books that. Old news changes nothing.
fn conclude(account: &mut Account, id: PaymentId, refund_id: RefundId, state: RefundState) -> Result<()> {
    let refund = account.payments.get(id)?.refund(refund_id)?.clone();
    if !refund.can_become(state) {
        return Ok(());
    }

    if state == RefundState::Succeeded {
        pay_out(account, id, &refund)?;
    } else if refund.is_pending() {
        ledger::transfer(
            account,
            Posting::BalanceReleased,
            refund_id.0,
            refund.from_balance,
            Book::Reserved,
            Book::Balance,
        )?;
    } else {
        take_back(account, id, &refund)?;
    }
    account.payments.edit(id)?.edit_refund(refund_id)?.conclude(state)?;

    let event = if state == RefundState::Succeeded { EventKind::RefundSucceeded } else { EventKind::RefundFailed };
    account.raise(event, Subject::Refund(id, refund_id));

    Ok(())
}

fn pay_out(account: &mut Account, id: PaymentId, refund: &Refund) -> Result<()> {
    let payment = account.payments.get(id)?;
    let provider = payment.provider.clone();

    let noted = match payment.paid_invoice() {
        Some(paid) => invoice::credit_for_refund(account, paid, refund.beyond_balance()?, refund.reason.clone())?,
        None => Money::zero(refund.amount.currency()),
    };

    ledger::post(account, Posting::RefundPaid, refund.id.0, &pricing::entries_for_refund(refund, noted, &provider)?)
}

/// A bank has sent back a refund that had succeeded. Its credit note stands, so the money is the customer's.
fn take_back(account: &mut Account, id: PaymentId, refund: &Refund) -> Result<()> {
    let payment = account.payments.get(id)?;
    let cash = Book::Cash(payment.provider.clone());

    if let Some(paid) = payment.paid_invoice() {
        account.invoices.edit(paid)?.record_noted_to_balance(refund.beyond_balance()?)?;
    }

    ledger::transfer(account, Posting::RefundReturned, refund.id.0, refund.amount, cash, Book::Balance)
}

fn received(account: &Account, id: PaymentId) -> Result<Received<'_>> {
    let payment = account.payments.get(id)?;
    let mut received = Received { payment, customer: &account.customer, invoice: None };

    if let Some(paid) = payment.paid_invoice() {
        let invoice = account.invoices.get(paid)?;
        received.invoice = Some((invoice, account.subscriptions.get(invoice.subscription)?));
    }

    Ok(received)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Ticket;
    use crate::model::builders::MERCHANT;
    use crate::value::builders::{exactly, usd};
    use crate::workflow::builders::{paid_month, paid_outside, report_of};

    fn ask(account: &mut Account, caller: &Caller, amount: &str) -> Refund {
        let payment = account.last_payment().id;
        let id = request(account, caller, payment, Some(exactly(amount)), None).unwrap();

        account.last_payment().refund(id).unwrap().clone()
    }

    fn hear(account: &mut Account, report: RefundReport) {
        book_report(account, account.last_payment().id, report).unwrap();
    }

    fn merchant() -> Caller {
        Caller::of(MERCHANT)
    }

    #[test]
    fn a_refund_is_booked_with_a_credit_note_once_the_provider_confirms_it() {
        let mut account = paid_month("hundred", 1);
        let refund = ask(&mut account, &merchant(), "20.00");
        assert_eq!(account.book("cash:cards"), usd("100.00"));

        hear(&mut account, report_of(&refund, RefundState::Succeeded));
        hear(&mut account, report_of(&refund, RefundState::Succeeded));

        assert_eq!(
            [account.book("cash:cards"), account.book("revenue"), account.balance()],
            ["80", "-80", "0"].map(usd)
        );
        assert_eq!(account.journal.credit_notes.len(), 1);
    }

    #[test]
    fn a_whole_refund_takes_the_credit_that_was_already_given_and_returns_it_if_it_fails() {
        let mut account = paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16");
        let payment = account.last_payment().id;

        let refund = ask(&mut account, &merchant(), "100.00");
        assert_eq!(account.balance(), usd("0.00"));

        book_answer(&mut account, payment, refund.id, Err(ProviderError::Refused("no funds".to_owned()))).unwrap();
        assert_eq!(account.balance(), usd("50.00"));
        assert!(account.last_payment().needs_attention());
    }

    #[test]
    fn a_refund_that_the_bank_sends_back_is_the_customers_balance() {
        let mut account = paid_month("hundred", 1);
        let refund = ask(&mut account, &merchant(), "20.00");

        hear(&mut account, report_of(&refund, RefundState::Succeeded));
        hear(&mut account, report_of(&refund, RefundState::Failed));

        assert_eq!((account.book("cash:cards"), account.balance()), (usd("100.00"), usd("20.00")));
    }

    #[test]
    fn a_refund_that_was_made_at_the_provider_is_booked_once() {
        let mut account = paid_month("hundred", 1);
        let theirs = RefundReport {
            id: None,
            reference: "re_9".to_owned(),
            amount: usd("30.00"),
            state: RefundState::Succeeded,
        };

        hear(&mut account, theirs.clone());
        hear(&mut account, theirs);

        assert_eq!(account.book("cash:cards"), usd("70.00"));
    }

    #[test]
    fn the_same_request_again_makes_no_second_refund() {
        let mut account = paid_month("hundred", 1);
        let repeating = merchant().repeating(&Ticket::new(Some(MERCHANT), "secret", "refunds", "1", &[]).unwrap());

        assert_eq!(ask(&mut account, &repeating, "20.00").id, ask(&mut account, &repeating, "20.00").id);
        assert_eq!(account.last_payment().refunded(), usd("20.00"));
    }

    #[test]
    fn money_that_came_from_outside_is_refunded_by_recording_it() {
        let mut account = paid_outside("hundred", 1);

        assert_eq!(ask(&mut account, &merchant(), "20.00").state, RefundState::Succeeded);
        assert_eq!(account.payments_to_call, []);
    }
}
