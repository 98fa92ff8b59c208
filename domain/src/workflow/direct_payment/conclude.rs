//! What a direct payment has come to, once its provider has been called.

use uuid::Uuid;

use super::request::Order;
use super::retry;
use crate::model::{Failure, Linked, Payment, Purpose};
use crate::port::Locator;
use crate::value::{ChangeId, Error, Invalid, Missing, PaymentId, Result};
use crate::workflow::account::Account;
use crate::workflow::change_request::{self, Progress};
use crate::workflow::pay_link;
use crate::workflow::payment::Attempt;

/// How far a direct payment has come.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DirectPayment {
    /// The payment's id, or the change's where a subscription began with nothing to pay.
    pub reference: Uuid,
    /// `Applied` where it is paid. With a saved card, `PayAt` means that the bank wants the holder.
    pub progress: Progress,
}

/// Notes that the caller is about to learn how a charge ended. If the bank wants the holder, a checkout takes the
/// charge's place. Returns the record that the outcome is read from.
pub(crate) fn conclude(account: &mut Account, begun: Uuid, order: &Order) -> Result<Locator> {
    let charge = payment_of(account, begun);
    if !charge.is_some_and(Payment::is_charge_in_flight) {
        let is_paid = charge.is_none_or(|charge| charge.receipt().is_some());
        retry::note_answer(account, order, begun, is_paid);
    }

    let Ok(payment) = account.payments.get(PaymentId(begun)) else { return Ok(Locator::Change(ChangeId(begun))) };
    if payment.failure() != Some(&Failure::for_want_of_holder()) {
        return Ok(Locator::Payment(payment.id));
    }

    let provider = payment.provider.clone();
    pay_link::start_attempt(account, Linked::Payment(payment.id), Attempt::at_checkout(&provider)).map(Locator::Payment)
}

pub(crate) fn outcome(account: &Account, record: &Locator) -> Result<DirectPayment> {
    match *record {
        Locator::Change(id) => {
            let reference = account.changes.get(id)?.payment.map_or(id.0, |payment| payment.0);

            Ok(DirectPayment { reference, progress: change_request::progress(account, id)? })
        }
        Locator::Payment(id) => {
            Ok(DirectPayment { reference: id.0, progress: progress_of(account, account.payments.get(id)?)? })
        }
        _ => Err(Missing::Payment.into()),
    }
}

fn payment_of(account: &Account, begun: Uuid) -> Option<&Payment> {
    let of_change = account.changes.get(ChangeId(begun)).ok().and_then(|change| change.payment);

    account.payments.get(of_change.unwrap_or(PaymentId(begun))).ok()
}

fn progress_of(account: &Account, payment: &Payment) -> Result<Progress> {
    if payment.receipt().is_some() {
        return Ok(Progress::Applied);
    }
    if payment.handoff().is_some() {
        let own_page = || account.links.checkout(&account.merchant, payment.id);
        return Ok(Progress::PayAt(payment.checkout_url().map_or_else(own_page, str::to_owned)));
    }

    match payment.failure() {
        Some(Failure::Declined(reason)) => Ok(Progress::Declined(reason.clone())),
        Some(failure) if *failure == Failure::below_minimum() && payment.purpose == Purpose::TopUp => {
            Err(Invalid::new("amount", "is less than the provider takes; send a larger amount").into())
        }
        Some(Failure::Refused(why)) => Err(Error::Provider(why.clone())),
        None if payment.is_charge_in_flight() => Ok(Progress::BeingConfirmed),
        None => Err(Error::Provider("it did not answer; send the same request again".to_owned())),
    }
}
