//! Keeping an eye on a payment: when to ask about it next, and when a person should.

use jiff::SignedDuration;

use super::refund_checks;
use crate::model::{EventKind, Payment, Purpose};
use crate::value::{PaymentId, Result, after};
use crate::workflow::account::Account;

const REFUND_PATIENCE: SignedDuration = SignedDuration::from_hours(24);

/// A person's word may be wrong, so the provider is still asked for this long, twice a day.
const WATCH_AFTER_VERDICT: SignedDuration = SignedDuration::from_hours(30 * 24);

const LONGEST_PAUSE: SignedDuration = SignedDuration::from_hours(12);

const STUCK: &str = "The provider has left it undecided for over a day. Ask the provider about it.";

const REFUND_STUCK: &str = "A refund has been pending for over a day. Ask the provider about it.";

/// Asks a person to look at a payment.
pub(crate) fn flag(account: &mut Account, id: PaymentId, why: String) -> Result<()> {
    if account.payments.get(id)?.review.as_ref() != Some(&why) {
        account.payments.edit(id)?.review = Some(why);
        account.raise(EventKind::PaymentNeedsReview, id);
    }

    Ok(())
}

pub(crate) fn lift_flag(account: &mut Account, id: PaymentId) -> Result<()> {
    if account.payments.get(id)?.review.is_some() {
        account.payments.edit(id)?.review = None;
    }

    Ok(())
}

/// A payment is no longer wanted. It is still watched, since it may be paid all the same.
pub(crate) fn abandon(account: &mut Account, id: PaymentId) -> Result<()> {
    let payment = account.payments.get(id)?;
    if !payment.is_wanted() {
        return Ok(());
    }

    let can_be_closed = payment.handoff().is_some() && account.providers.capabilities(&payment.provider).withdrawable;
    if can_be_closed {
        account.payments_to_call.push(id);
    }

    account.payments.edit(id)?.abandoned = true;
    Ok(())
}

/// Whether a saved card is being charged for this purpose, or may have been.
pub(crate) fn is_being_charged(account: &Account, purpose: Purpose) -> bool {
    account.payments.iter().any(|payment| payment.purpose == purpose && payment.is_charge_in_flight())
}

/// Plans when the reconciler next asks about a payment, if it ever does.
pub(crate) fn schedule_check(account: &mut Account, id: PaymentId) -> Result<()> {
    flag_while_stuck(account, id)?;
    let until_refund_check = refund_checks::plan_next(account, id)?;

    let now = account.now.real;
    let payment = account.payments.get(id)?;
    let pending_refund = payment.pending_refunds().map(|refund| refund.started_at).max();
    let age = now.duration_since(pending_refund.unwrap_or(payment.started_at));
    let pause = pause_before_check(payment, age, account.providers.capabilities(&payment.provider).late_window);

    let awaits_confirmation = payment.resolved_at.is_some_and(|at| now.duration_since(at) < WATCH_AFTER_VERDICT);
    let pause = pause.or(awaits_confirmation.then_some(LONGEST_PAUSE)).or(until_refund_check);

    if pause.is_some() || payment.next_check.is_some() {
        account.payments.edit(id)?.next_check = pause.map(|pause| after(now, pause));
    }
    if pending_refund.is_some() && age >= REFUND_PATIENCE {
        flag(account, id, REFUND_STUCK.to_owned())?;
    }

    Ok(())
}

/// The longer a payment has been watched, the less often it is asked about.
fn pause_before_check(payment: &Payment, age: SignedDuration, late_window: SignedDuration) -> Option<SignedDuration> {
    if payment.is_undecided() || payment.pending_refunds().next().is_some() {
        return Some((age / 4).clamp(SignedDuration::from_secs(5), SignedDuration::from_mins(30)));
    }

    let may_yet_be_paid = payment.receipt().is_none() && payment.reference.is_some() && age < late_window;
    may_yet_be_paid.then(|| age.clamp(SignedDuration::from_mins(1), LONGEST_PAUSE))
}

/// A payment that stays undecided may hold the payer's money. The flag goes when the provider decides.
fn flag_while_stuck(account: &mut Account, id: PaymentId) -> Result<()> {
    let payment = account.payments.get(id)?;
    let is_stuck = payment.is_stuck(account.now.real);

    match payment.review.as_deref() {
        None if is_stuck => flag(account, id, STUCK.to_owned()),
        Some(STUCK) if !is_stuck => lift_flag(account, id),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{card_payment, succeeded};
    use crate::port::Outcome;
    use crate::value::builders::day;
    use crate::value::days;
    use crate::workflow::builders::awaiting_checkout;

    fn seconds_until_check(payment: &Payment, age_in_seconds: i64) -> Option<i64> {
        pause_before_check(payment, SignedDuration::from_secs(age_in_seconds), days(1)).map(|pause| pause.as_secs())
    }

    #[test]
    fn an_undecided_payment_is_asked_about_ever_less_often() {
        let pauses = [0, 400, 86_400].map(|age| seconds_until_check(&card_payment("1.00"), age));

        assert_eq!(pauses, [Some(5), Some(100), Some(1800)]);
    }

    #[test]
    fn a_dead_link_is_watched_for_as_long_as_its_provider_may_still_take_money() {
        let mut expired = Payment { reference: Some("link".to_owned()), ..card_payment("1.00") };
        expired.expire().unwrap();

        assert_eq!([3600, 86_400].map(|age| seconds_until_check(&expired, age)), [Some(3600), None]);
        assert_eq!(seconds_until_check(&succeeded("1.00"), 0), None);
    }

    #[test]
    fn a_checkout_that_is_left_open_for_a_day_is_flagged_until_it_is_decided() {
        let mut account = awaiting_checkout();

        account.now.real = day("2027-04-17");
        account.answer(Outcome::Open(None));
        assert_eq!(account.last_payment().review.as_deref(), Some(STUCK));

        account.answer(Outcome::Expired);
        assert_eq!(account.last_payment().review, None);
    }
}
