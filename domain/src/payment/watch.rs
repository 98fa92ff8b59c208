//! Keeping an eye on a payment: when to ask about it next, and when a person should.

use jiff::SignedDuration;

use super::PaymentState;
use crate::{Result, account::Account, calendar::after, event::EventKind, id::PaymentId};

const STUCK: SignedDuration = SignedDuration::from_hours(24);
const LEFT_OPEN: &str = "The provider has left it undecided for over a day. Ask the provider about it.";

pub(super) fn flag(account: &mut Account, id: PaymentId, why: String) -> Result<()> {
    if account.payments.get(id)?.review.as_ref() != Some(&why) {
        account.payments.edit(id)?.review = Some(why);
        account.raise(EventKind::PaymentNeedsReview, id);
    }
    Ok(())
}

/// A payment is no longer wanted. It is still watched, since it may be paid all the same.
pub(crate) fn let_go(account: &mut Account, id: PaymentId) -> Result<()> {
    let payment = account.payments.get(id)?;
    if payment.is_undecided() && !payment.abandoned {
        let closable = account
            .providers
            .get(&payment.provider)
            .is_some_and(|provider| provider.profile().capabilities.withdrawable);
        account.calls.extend((closable && payment.handoff().is_some()).then_some(id));
        account.payments.edit(id)?.abandoned = true;
    }
    Ok(())
}

/// A checkout that outlives its link may hold the payer's money. The flag goes when the provider decides.
fn flag_while_left_open(account: &mut Account, id: PaymentId) -> Result<()> {
    let payment = account.payments.get(id)?;
    let stuck =
        matches!(payment.state, PaymentState::Open(_)) && account.now.real.duration_since(payment.started_at) >= STUCK;
    match payment.review.as_deref() {
        None if stuck => flag(account, id, LEFT_OPEN.to_owned())?,
        Some(LEFT_OPEN) if !stuck => account.payments.edit(id)?.review = None,
        _ => {}
    }
    Ok(())
}

/// The longer a payment has been watched, the less often it is asked about.
pub(super) fn schedule_check(account: &mut Account, id: PaymentId) -> Result<()> {
    flag_while_left_open(account, id)?;
    let (payment, now) = (account.payments.get(id)?, account.now.real);
    let pending_refund =
        payment.refunds.iter().filter(|refund| refund.is_pending()).map(|refund| refund.started_at).max();
    let age = now.duration_since(pending_refund.unwrap_or(payment.started_at));
    if pending_refund.is_some() && age >= STUCK {
        flag(account, id, "A refund has been pending for over a day. Ask the provider about it.".to_owned())?;
    }
    let payment = account.payments.get(id)?;
    let late_window =
        account.providers.get(&payment.provider).map(|provider| provider.profile().capabilities.late_window);
    let may_yet_be_paid =
        payment.receipt().is_none() && payment.reference.is_some() && late_window.is_some_and(|window| age < window);
    let pause = match payment.is_undecided() || pending_refund.is_some() {
        true => Some((age / 4).clamp(SignedDuration::from_secs(5), SignedDuration::from_mins(30))),
        false => may_yet_be_paid.then(|| age.clamp(SignedDuration::from_mins(1), SignedDuration::from_hours(12))),
    };
    if pause.is_some() || payment.next_check.is_some() {
        account.payments.edit(id)?.next_check = pause.map(|pause| after(now, pause));
    }
    Ok(())
}
