//! Decides which call a stored payment needs next. The service makes it, with no lock held.

use jiff::{SignedDuration, Timestamp};

use crate::model::{Card, Failure, Method, Payment, PaymentState, ProviderProfile, Refund};
use crate::port::{Outcome, Report};
use crate::value::{Error, PaymentId, Result};
use crate::workflow::account::Account;

/// A provider remembers an idempotency key for a day; after that a repeat could charge again.
const REPEATABLE_FOR: SignedDuration = SignedDuration::from_hours(23);

/// How long a checkout that could not be opened is tried for.
const OPENABLE_FOR: SignedDuration = SignedDuration::from_mins(15);

/// This is longer than any call to make a refund. Not every provider can tell a repeat from a second refund.
const REFUND_CALL: SignedDuration = SignedDuration::from_secs(60);

/// Why a provider is being called.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    /// The commit that asked for the call has just been made, here, so nobody else has made it.
    JustStored,
    /// Somebody may have made it already, and lost the answer.
    Check,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum ProviderCall<'a> {
    Charge(&'a Card),
    /// Look for a charge whose answer was lost. If it is absent and there is a card here, charge that again.
    FindCharge(Option<&'a Card>),
    OpenCheckout,
    /// Stop a checkout that is no longer wanted, or a charge that is stuck.
    Close,
    Inspect,
    /// Nobody was ever shown this checkout, so nobody can pay it, and there is nothing to ask.
    GiveUp,
}

pub(crate) fn next_call<'a>(
    payment: &'a Payment,
    provider: &ProviderProfile,
    occasion: Occasion,
    now: Timestamp,
) -> ProviderCall<'a> {
    let age = now.duration_since(payment.started_at);

    if let Method::Card(card) = &payment.method {
        if occasion == Occasion::JustStored && payment.state == PaymentState::Started {
            return ProviderCall::Charge(card);
        }

        if provider.capabilities.cancels_charges && payment.reference.is_some() && payment.is_stuck(now) {
            return ProviderCall::Close;
        }

        let may_repeat = payment.is_wanted() && age < REPEATABLE_FOR;
        return ProviderCall::FindCharge(may_repeat.then_some(card));
    }

    if payment.reference.is_none() {
        let may_open = payment.is_wanted() && age < OPENABLE_FOR;
        return if may_open { ProviderCall::OpenCheckout } else { ProviderCall::GiveUp };
    }

    let is_to_be_closed = payment.abandoned && payment.is_undecided() && provider.capabilities.withdrawable;
    if is_to_be_closed { ProviderCall::Close } else { ProviderCall::Inspect }
}

/// The card to charge again, after a `FindCharge` that offered one. Only a charge that is absent may be repeated.
pub(crate) fn card_to_charge_again<'a>(offered: Option<&'a Card>, found: &Report) -> Option<&'a Card> {
    offered.filter(|_| found.outcome == Outcome::Absent)
}

/// The pending refunds that the provider, having just reported, does not know of.
pub(crate) fn refunds_to_send<'a>(
    payment: &'a Payment,
    report: &Report,
    occasion: Occasion,
    now: Timestamp,
) -> Vec<&'a Refund> {
    let may_be_under_way =
        |refund: &Refund| occasion == Occasion::Check && now.duration_since(refund.started_at) < REFUND_CALL;
    let is_listed = |refund: &Refund| report.refunds.iter().any(|listed| listed.id == Some(refund.id));

    payment
        .pending_refunds()
        .filter(|refund| refund.reference.is_none() && !may_be_under_way(refund) && !is_listed(refund))
        .collect()
}

/// A payment whose checkout was to be opened, or why it was not.
pub(crate) fn opened(account: &Account, id: PaymentId) -> Result<Payment> {
    let payment = account.payments.get(id)?;
    if payment.handoff().is_some() {
        return Ok(payment.clone());
    }

    let reason = payment.failure().map_or("it did not answer; try again", Failure::reason);
    Err(Error::Provider(reason.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::RefundState;
    use crate::model::builders::{card, card_payment, card_provider, succeeded};
    use crate::value::builders::{at, day, now_on, usd};
    use crate::workflow::builders::{awaiting_checkout, report_of};

    fn checked_at<'a>(payment: &'a Payment, time: &str) -> ProviderCall<'a> {
        next_call(payment, &card_provider(), Occasion::Check, at(time))
    }

    #[test]
    fn only_the_node_that_stored_a_charge_sends_it_without_looking_first() {
        let (payment, card) = (card_payment("1.00"), card("pm_1"));

        assert_eq!(
            next_call(&payment, &card_provider(), Occasion::JustStored, day("2027-04-01")),
            ProviderCall::Charge(&card)
        );
        assert_eq!(checked_at(&payment, "2027-04-01T00:01:00Z"), ProviderCall::FindCharge(Some(&card)));
    }

    #[test]
    fn a_charge_is_not_repeated_once_it_is_unwanted_or_its_key_may_be_forgotten() {
        let abandoned = Payment { abandoned: true, ..card_payment("1.00") };

        assert_eq!(checked_at(&abandoned, "2027-04-01T00:01:00Z"), ProviderCall::FindCharge(None));
        assert_eq!(checked_at(&card_payment("1.00"), "2027-04-01T23:00:00Z"), ProviderCall::FindCharge(None));
    }

    #[test]
    fn a_charge_that_is_undecided_for_a_day_is_cancelled_where_the_provider_can() {
        let payment = Payment { reference: Some("pi_1".to_owned()), ..card_payment("1.00") };
        let mut cancelling = card_provider();
        cancelling.capabilities.cancels_charges = true;
        let call = |time| next_call(&payment, &cancelling, Occasion::Check, at(time));

        assert_eq!(call("2027-04-01T23:59:59Z"), ProviderCall::FindCharge(None));
        assert_eq!(call("2027-04-02T00:00:00Z"), ProviderCall::Close);
        assert_eq!(checked_at(&payment, "2027-04-02T00:00:00Z"), ProviderCall::FindCharge(None));
    }

    #[test]
    fn a_charge_is_repeated_only_if_the_provider_never_saw_it() {
        let card = card("pm_1");
        let absent = Report::new(Outcome::Absent, None);
        let processing = Report::new(Outcome::Processing, None);

        assert_eq!(card_to_charge_again(Some(&card), &absent), Some(&card));
        assert_eq!(card_to_charge_again(Some(&card), &processing), None);
        assert_eq!(card_to_charge_again(None, &absent), None);
    }

    #[test]
    fn a_checkout_is_opened_for_fifteen_minutes_and_closed_once_it_is_abandoned() {
        let opened = awaiting_checkout().last_payment().clone();
        let unopened = Payment { reference: None, ..opened.clone() };
        let abandoned = Payment { abandoned: true, ..opened.clone() };

        assert_eq!(checked_at(&unopened, "2027-04-16T00:14:59Z"), ProviderCall::OpenCheckout);
        assert_eq!(checked_at(&unopened, "2027-04-16T00:15:00Z"), ProviderCall::GiveUp);
        assert_eq!(checked_at(&opened, "2027-04-16T00:15:00Z"), ProviderCall::Inspect);
        assert_eq!(checked_at(&abandoned, "2027-04-16T00:15:00Z"), ProviderCall::Close);
    }

    #[test]
    fn a_refund_is_sent_again_only_if_it_is_not_listed_and_cannot_be_under_way() {
        let refund = Refund::new(usd("1.00"), now_on("2027-04-16"));
        let payment = Payment { refunds: vec![refund.clone()], ..succeeded("1.00") };
        let silent = Report::new(Outcome::Processing, None);
        let listing = Report { refunds: vec![report_of(&refund, RefundState::Pending)], ..silent.clone() };
        let sent = |report, time| refunds_to_send(&payment, report, Occasion::Check, at(time)).len();

        assert_eq!(sent(&silent, "2027-04-16T00:00:59Z"), 0);
        assert_eq!(sent(&silent, "2027-04-16T00:01:00Z"), 1);
        assert_eq!(sent(&listing, "2027-04-16T00:01:00Z"), 0);
    }
}
