//! A provider without webhooks does not tell us of a refund made in its dashboard, so it is asked a few times.

use jiff::SignedDuration;

use crate::model::Payment;
use crate::value::{Now, PaymentId, Result, days};
use crate::workflow::account::Account;

/// The ages in days at which a payment is asked about. Until the last, it is loaded with its account.
const CHECK_DAYS: [u32; 6] = [1, 3, 7, 14, 30, 60];

/// Counts off the checks that the payment is old enough for, and returns the time until the next, if there is one.
pub(super) fn plan_next(account: &mut Account, id: PaymentId) -> Result<Option<SignedDuration>> {
    let payment = account.payments.get(id)?;
    let is_silent = account.providers.profile(&payment.provider).is_some_and(|profile| !profile.capabilities.webhooks);
    if !is_silent || !payment.unreturned().is_ok_and(|left| left.is_positive()) {
        return Ok(None);
    }

    let age = age_of(payment, account.now);
    let passed = CHECK_DAYS.partition_point(|day| days(*day) <= age);
    account.payments.edit(id)?.refund_checks = passed;

    Ok(CHECK_DAYS.get(passed).map(|day| days(*day) - age))
}

/// Whether a payment is watched only for a refund, and its next check is still to come.
pub(crate) fn is_between_refund_checks(payment: &Payment, now: Now) -> bool {
    let is_settled =
        payment.receipt().is_some() && payment.pending_refunds().next().is_none() && payment.resolved_at.is_none();
    let is_early = CHECK_DAYS.get(payment.refund_checks).is_some_and(|day| age_of(payment, now) < days(*day));

    is_settled && is_early
}

/// In a sandbox, a payment also ages as the clock is moved.
fn age_of(payment: &Payment, now: Now) -> SignedDuration {
    now.real.duration_since(payment.started_at).max(now.billing.duration_since(payment.created_at))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{succeeded, wallet_provider};
    use crate::value::builders::{day, now_on};
    use crate::workflow::builders::{new_account, paid_month, paid_outside};

    /// An account with a wallet's payment of 1 April.
    fn paid_by_wallet() -> (Account, PaymentId) {
        let mut account = new_account();
        let id = account.payments.add(Payment { provider: wallet_provider().name, ..succeeded("100.00") });

        (account, id)
    }

    #[test]
    fn a_wallets_payment_is_asked_about_six_times_in_sixty_days() {
        let (mut account, id) = paid_by_wallet();
        let mut ages = Vec::new();

        while let Some(pause) = plan_next(&mut account, id).unwrap() {
            account.now.real += pause;
            ages.push(account.now.real.duration_since(day("2027-04-01")).as_hours() / 24);
        }

        assert_eq!(ages, [1, 3, 7, 14, 30, 60]);
    }

    #[test]
    fn a_sandboxs_clock_brings_a_check_due_and_one_answer_counts_for_all_that_it_passed() {
        let (mut account, id) = paid_by_wallet();
        let moved_to = |date| Now { billing: day(date), ..now_on("2027-04-01") };
        account.now = moved_to("2027-04-16");
        assert!(!is_between_refund_checks(account.last_payment(), account.now));

        plan_next(&mut account, id).unwrap();

        assert!(is_between_refund_checks(account.last_payment(), moved_to("2027-04-30")));
        assert!(!is_between_refund_checks(account.last_payment(), moved_to("2027-05-01")));
    }

    #[test]
    fn a_payment_by_card_or_from_outside_is_not_watched_once_it_is_paid() {
        assert!(!paid_month("ten", 1).last_payment().is_open());
        assert!(!paid_outside("ten", 1).last_payment().is_open());
    }
}
