//! Cancelling a subscription, and taking that back.

use super::account::Account;
use super::subscription::Ending;
use super::{arrears, change, subscription};
use crate::model::{Caller, Cancellation, EventKind, Permission, Status, Subscription, Timing};
use crate::value::{Invalid, Refusal, Result, SubscriptionId};

/// A request to cancel.
#[derive(Debug, Clone, Default)]
pub struct Cancel {
    /// By default, at the period's end; at once if anything is overdue. An overdue period always ends at once.
    pub timing: Option<Timing>,
    /// Credits the unused time of an immediate cancellation.
    pub credit_unused: bool,
    /// Without a `timing`, it ends at once unless a saved card would have renewed it.
    pub at_once_without_card: bool,
    pub reason: Option<String>,
    pub feedback: Option<String>,
}

impl Cancel {
    /// A customer may cancel, and only the merchant may say how.
    pub(crate) fn admit(&self, caller: &Caller) -> Result<()> {
        caller.require(Permission::Cancel)?;

        if self.timing.is_some() || self.credit_unused || self.at_once_without_card {
            caller.require_merchant_to("choose `timing` or `credit_unused`")?;
        }

        Ok(())
    }
}

pub(crate) fn cancel(account: &mut Account, id: SubscriptionId, request: &Cancel) -> Result<()> {
    let present = account.subscriptions.get(id)?;
    let has_started = present.status != Status::Incomplete;
    let at_once = timing(account, present, request) == Timing::Immediately;

    if !present.is_open() {
        return Err(Refusal::SubscriptionEnded.into());
    }
    if request.credit_unused && !at_once {
        return Err(Invalid::new("credit_unused", "needs timing `immediately`; set that, or leave it out").into());
    }
    if present.is_ending() && !at_once {
        return Ok(());
    }

    let now = account.now.billing;
    let cancellation =
        Cancellation { requested_at: now, reason: request.reason.clone(), feedback: request.feedback.clone() };
    account.subscriptions.edit(id)?.request_cancellation(cancellation);

    if has_started && !at_once {
        change::withdraw_for_ending(account, id)?;
        account.raise(EventKind::SubscriptionEnding, id);
        return Ok(());
    }

    change::withdraw_all(account, id)?;

    // Withdrawing its first change has ended a subscription that had not started.
    if !has_started {
        return Ok(());
    }

    let ending = if request.credit_unused { Ending::WithCredit } else { Ending::Plain };
    subscription::end(account, id, ending, account.priced_at())
}

/// Takes back a cancellation before the period ends.
pub(crate) fn resume(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let subscription = account.subscriptions.get(id)?;
    subscription.running()?;

    if subscription.is_ending() || subscription.fixed_end.is_some() {
        account.subscriptions.edit(id)?.withdraw_cancellation(account.now.billing);
        account.raise(EventKind::SubscriptionResumed, id);
    }

    Ok(())
}

fn timing(account: &Account, subscription: &Subscription, request: &Cancel) -> Timing {
    // There is no period that is paid for, to run to the end of.
    if subscription.status == Status::Suspended || arrears::is_period_overdue(account, subscription) {
        return Timing::Immediately;
    }

    let stops_for_want_of_card = request.at_once_without_card && !account.renews_by_card(subscription);
    let runs_to_its_end = subscription.status.gives_access() && !stops_for_want_of_card;

    request.timing.unwrap_or(if runs_to_its_end { Timing::EndOfPeriod } else { Timing::Immediately })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, InvoiceKind, Strategy};
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{awaiting_checkout, paid_month, paid_outside};

    #[test]
    fn a_paid_subscription_runs_to_its_periods_end_and_is_not_renewed() {
        let mut account = paid_month("hundred", 1).on("2027-04-16");
        account.cancel(Cancel::default()).unwrap();
        assert_eq!(account.subscription().status, Status::Active);

        let account = account.on("2027-05-20");

        assert_eq!((account.subscription().ended_at, account.invoices.iter().count()), (Some(day("2027-05-01")), 1));
    }

    #[test]
    fn an_unpaid_subscription_ends_at_once() {
        let mut account = paid_outside("hundred", 1).on("2027-05-02");

        account.cancel(Cancel::default()).unwrap();

        assert_eq!(account.subscription().ended_at, Some(day("2027-05-02")));
    }

    #[test]
    fn an_immediate_cancellation_credits_nothing_unless_it_is_asked_to() {
        let mut account = paid_month("hundred", 1).on("2027-04-16");
        account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() }).unwrap();

        assert_eq!(account.balance(), usd("0"));
        assert_eq!(paid_month("hundred", 1).cancelled_with_credit_on("2027-04-16").balance(), usd("50.00"));
    }

    #[test]
    fn cancelling_withdraws_what_is_pending_and_resuming_does_not_bring_it_back() {
        let mut account = awaiting_checkout();
        let id = account.subscription().id;

        account.cancel(Cancel::default()).unwrap();
        resume(&mut account, id).unwrap();

        assert_eq!((account.last_change().status(), account.subscription().is_ending()), ("withdrawn", false));
    }

    #[test]
    fn the_end_collects_what_was_deferred() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        account.request(to_seats(15), Collection::NextInvoice).unwrap();
        account.cancel(Cancel::default()).unwrap();

        let account = account.on("2027-05-01");

        assert_eq!((account.last_invoice().kind, account.last_payment().amount), (InvoiceKind::Final, usd("17.50")));
    }

    #[test]
    fn a_checkout_that_was_opened_before_resuming_still_applies_its_change() {
        let mut account = paid_month("team", 10).on("2027-04-16");
        let id = account.subscription().id;
        account.cancel(Cancel::default()).unwrap();
        account.request(to_seats(15), Collection::Checkout).unwrap();

        resume(&mut account, id).unwrap();
        account.pay();

        assert_eq!((account.subscription().terms.seats, account.balance()), (15, usd("0")));
    }

    #[test]
    fn a_deferred_change_is_owed_only_for_the_days_with_access() {
        let mut account = paid_outside("core", 1).on("2027-04-11");
        account.edit_customer().profile.credit_policy.strategy = Strategy::Postpaid;
        account.spend(2300);
        account.request(to_plan("scale"), Collection::NextInvoice).unwrap();

        let mut account = account.on("2027-04-21");
        let id = account.subscription().id;
        subscription::invoice_overage(&mut account, id).unwrap();
        assert_eq!(account.subscription().status, Status::PastDue);

        account.cancel(Cancel::default()).unwrap();

        // Ten days of Scale cost $20.00, and $13.33 was credited for Core.
        assert_eq!(
            (account.last_invoice().kind, account.last_invoice().totals.total),
            (InvoiceKind::Final, usd("6.67"))
        );
    }
}
