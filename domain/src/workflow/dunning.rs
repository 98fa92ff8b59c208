//! What happens to an invoice that is not paid: an offer lapses, and a debt is retried as far as its decline allows.

use super::account::Account;
use super::subscription::{self, Ending};
use super::{arrears, change, grace, invoice};
use crate::model::{Closure, EventKind, Method, Status, Subject};
use crate::value::{InvoiceId, PaymentId, Result};

/// What a failed charge says about trying the same card again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Retry {
    Later,
    Never,
    /// Only with the card's holder there to confirm it.
    WithHolder,
}

/// Takes the step that has fallen due for an unpaid invoice.
pub(super) fn take_step(account: &mut Account, id: InvoiceId) -> Result<()> {
    if let Some(unpaid) = account.change_awaiting(id) {
        return change::close(account, unpaid, Closure::Expired);
    }

    let invoice = account.invoices.get(id)?;
    if invoice.is_offer() {
        return invoice::void(account, id);
    }

    // Paying while past due restores the period, and one that is over is worth nothing. So its grace ends first.
    let subscription = account.subscriptions.get(invoice.subscription)?;
    let is_period_over = subscription.period_end().is_some_and(|end| end <= account.now.billing);
    if subscription.status == Status::PastDue && is_period_over {
        return grace::end(account, subscription.id);
    }

    // The merchant may have taken this retry out of the catalog since it was planned.
    let is_retry =
        account.catalog().billing.retry_times(invoice.due_at).any(|time| Some(time) == invoice.dunning.next_step);
    if is_retry && !invoice::attempt(account, id)? {
        account.raise(EventKind::InvoiceReminder, id);
    }

    if account.invoices.get(id)?.is_open() { invoice::fall_overdue(account, id) } else { Ok(()) }
}

/// A payment for an invoice has failed.
pub(super) fn payment_failed(account: &mut Account, id: InvoiceId, payment: PaymentId, retry: Retry) -> Result<()> {
    // A payer who gives up at a checkout can simply try again.
    let Method::Card(card) = account.payments.get(payment)?.method.clone() else { return Ok(()) };

    if account.invoices.get(id)?.is_offer() {
        stop_recharging(account);
        return invoice::void(account, id);
    }

    let dunning = &mut account.invoices.edit(id)?.dunning;
    dunning.needs_holder = retry == Retry::WithHolder;
    if retry != Retry::Later {
        dunning.barred_card = Some(card.reference);
    }

    invoice::fall_overdue(account, id)?;
    if retry == Retry::WithHolder {
        account.raise(EventKind::InvoiceActionRequired, id);
    }

    end_if_cancelled(account, id)
}

/// A subscription may have been cancelled while its renewal was being charged. It has no paid period to run out.
fn end_if_cancelled(account: &mut Account, unpaid: InvoiceId) -> Result<()> {
    let subscription = account.subscriptions.get(account.invoices.get(unpaid)?.subscription)?;
    if !subscription.is_ending() || !arrears::is_period_overdue(account, subscription) {
        return Ok(());
    }

    let id = subscription.id;
    change::withdraw_all(account, id)?;

    subscription::end(account, id, Ending::Plain, account.now.billing)
}

/// The provider would not take what is left of an invoice, so that is carried where it can be.
pub(super) fn too_small_to_collect(account: &mut Account, id: InvoiceId) -> Result<()> {
    if let Some(unpaid) = account.change_awaiting(id) {
        return change::apply_carried(account, unpaid);
    }

    let is_settled = invoice::pass_over_rest(account, id)?;

    if is_settled || account.invoices.get(id)?.is_offer() { Ok(()) } else { invoice::fall_overdue(account, id) }
}

/// A declined card is not tried again for credits until the merchant turns recharging back on.
fn stop_recharging(account: &mut Account) {
    if account.customer.profile.credit_policy.recharge_enabled {
        account.edit_customer().profile.credit_policy.recharge_enabled = false;
        account.raise(EventKind::RechargeStopped, Subject::Customer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, InvoiceStatus, Payment};
    use crate::port::Outcome;
    use crate::pricing::builders::to_seats;
    use crate::value::builders::usd;
    use crate::workflow::builders::{declined, paid_month, paid_outside, purchase};
    use crate::workflow::start::start;

    #[test]
    fn an_unpaid_renewal_is_past_due_through_its_grace_and_then_suspended() {
        let account = paid_outside("hundred", 1).on("2027-05-14");
        assert_eq!(account.subscription().status, Status::PastDue);
        assert_eq!(account.count(EventKind::InvoiceReminder), 4);

        assert_eq!(account.on("2027-05-15").subscription().status, Status::Suspended);
    }

    #[test]
    fn a_declined_card_is_retried_the_next_day_and_paying_restores_access() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        account.answer(declined(true));
        assert_eq!(account.subscription().status, Status::PastDue);

        let mut account = account.on("2027-05-02");
        account.pay();

        assert_eq!(account.subscription().status, Status::Active);
        assert_eq!(account.book("cash:cards"), usd("200.00"));
    }

    #[test]
    fn a_card_that_the_bank_has_barred_is_not_retried() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        account.answer(declined(false));
        let declined = account.last_payment().id;

        assert_eq!(account.on("2027-05-10").last_payment().id, declined);
    }

    #[test]
    fn a_retry_does_not_charge_beside_a_charge_that_is_undecided() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        account.answer(declined(true));

        let account = account.on("2027-05-10");

        assert_eq!(account.payments.iter().filter(|payment| payment.is_charge_in_flight()).count(), 1);
    }

    #[test]
    fn an_invoice_for_a_change_lapses_and_leaves_the_subscription_in_good_standing() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.request(to_seats(15), Collection::Invoice).unwrap();

        let account = account.on("2027-04-19");

        assert_eq!((account.last_change().status(), account.last_invoice().status), ("expired", InvoiceStatus::Void));
        assert_eq!(account.subscription().status, Status::Active);
    }

    #[test]
    fn a_card_that_needs_its_holder_is_not_retried_and_they_are_asked_once() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        account.answer(Outcome::NeedsAuthentication);
        let declined = account.last_payment().id;

        let account = account.on("2027-05-10");

        assert_eq!((account.last_payment().id, account.count(EventKind::InvoiceActionRequired)), (declined, 1));
    }

    #[test]
    fn a_renewal_that_fails_after_a_cancellation_ends_the_subscription_and_is_not_owed() {
        let mut account = paid_month("hundred", 1).on("2027-05-01");
        account.cancel(crate::workflow::cancel::Cancel::default()).unwrap();

        account.answer(declined(true));

        assert_eq!(
            (account.subscription().status, account.last_invoice().status),
            (Status::Canceled, InvoiceStatus::Void)
        );
    }

    #[test]
    fn a_final_decline_keeps_the_card_from_other_invoices_and_a_call_for_its_holder_does_not() {
        for (answer, charges_in_flight) in [(declined(false), 0), (Outcome::NeedsAuthentication, 1)] {
            let mut account = paid_month("hundred", 1).on("2027-04-05");
            start(&mut account, purchase("core", 1, Collection::External)).unwrap();
            let mut account = account.on("2027-05-01");
            account.answer(answer);

            let account = account.on("2027-05-05");

            assert_eq!(account.payments.ids(Payment::is_charge_in_flight).len(), charges_in_flight);
        }
    }
}
