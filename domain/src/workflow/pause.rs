//! Asking for a pause, and for its end.

use derive_setters::Setters;
use jiff::Timestamp;

use super::account::Account;
use super::{accept, change, permission, subscription};
use crate::model::{Caller, Closure, Collection, EventKind, Paying, Permission, Subscription, Timing};
use crate::pricing;
use crate::value::{ChangeId, Error, Invalid, Refusal, Result, SubscriptionId};

/// A request to pause.
#[derive(Debug, Clone, Default, Setters)]
#[setters(strip_option)]
#[non_exhaustive]
pub struct PauseRequest {
    /// By default at once; for a customer, always at the period's end.
    pub timing: Option<Timing>,
    /// When a new period is to start by itself.
    pub resumes_at: Option<Timestamp>,
}

impl PauseRequest {
    pub(crate) fn admit(&self, caller: &Caller) -> Result<()> {
        caller.require(Permission::Cancel)?;

        if self.timing == Some(Timing::Immediately) { caller.require_merchant_to("pause at once") } else { Ok(()) }
    }
}

/// For a subscription that is paused, or is to pause, it says anew when the pause ends.
pub(crate) fn pause(account: &mut Account, caller: &Caller, id: SubscriptionId, request: &PauseRequest) -> Result<()> {
    let present = account.subscriptions.get(id)?;
    require_pausable(account, caller, present)?;

    let now = account.now.billing;
    let waits = caller.customer().is_some() || request.timing == Some(Timing::EndOfPeriod);
    let period = present.running()?.period;
    let since = if waits { period.end } else { account.priced_at().max(period.start) };
    if let Some(resumes_at) = request.resumes_at {
        require_later(resumes_at, since.max(now), now)?;
    }

    let begins_now = !waits && !present.is_paused();
    account.subscriptions.edit(id)?.request_pause(request.resumes_at, now);
    if !begins_now {
        account.raise(EventKind::SubscriptionUpdated, id);
        return Ok(());
    }

    accept::require_no_charge(account, id)?;
    change::close_pending(account, id, Closure::Withdrawn)?;

    subscription::begin_pause(account, id, since)
}

fn require_pausable(account: &Account, caller: &Caller, subscription: &Subscription) -> Result<()> {
    // A customer who could say when a pause ends would get a period without paying for it first.
    if !subscription.is_paused() || caller.customer().is_some() {
        pricing::require_changeable(&account.position(subscription))?;
    }
    if subscription.is_ending() {
        return Err(Refusal::SubscriptionEnding.into());
    }
    if subscription.is_in_trial() {
        return Err(Refusal::InTrial.into());
    }

    if caller.customer().is_some() && !account.catalog().plan_of(&subscription.terms)?.pausable {
        return Err(Error::Forbidden(
            "this plan cannot be paused by its customer; ask the seller to pause it".to_owned(),
        ));
    }

    Ok(())
}

fn require_later(resumes_at: Timestamp, since: Timestamp, now: Timestamp) -> Result<(), Invalid> {
    if resumes_at <= since {
        return Err(Invalid::new("resumes_at", format!("is too early; send a time after {since}")));
    }

    pricing::require_near(resumes_at, now, "resumes_at")
}

/// Returns the change that begins the new period. There is none for a pause that had not begun, and is called off.
pub(crate) fn unpause(
    account: &mut Account,
    caller: &Caller,
    id: SubscriptionId,
    paying: &Paying,
) -> Result<Option<ChangeId>> {
    let paused = account.subscriptions.get(id)?;
    if paused.is_pausing() {
        account.subscriptions.edit(id)?.withdraw_pause(account.now.billing);
        account.raise(EventKind::SubscriptionUpdated, id);
        return Ok(None);
    }

    require_unpausable(account, caller, paused, paying)?;
    let quote = pricing::quote_unpause(&account.position(paused), account.now.billing)?;

    if let Some(pending) = account.pending_change(id).map(|change| change.id)
        && accept::resume_if_same(account, pending, &quote, paying, false)?
    {
        return Ok(Some(pending));
    }

    accept::accept(account, id, quote, paying).map(Some)
}

fn require_unpausable(account: &Account, caller: &Caller, subscription: &Subscription, paying: &Paying) -> Result<()> {
    if !subscription.is_paused() {
        pricing::require_changeable(&account.position(subscription))?;
        return Err(Refusal::NotPaused.into());
    }
    if account.customer.profile.quarantined {
        return Err(Refusal::Quarantined.into());
    }
    if paying.collection == Collection::NextInvoice {
        return Err(Invalid::new("collection", "`next_invoice` is for changes; choose another").into());
    }

    // It would be past due from its first moment.
    if let Some(overdue) = account.invoices.iter().find(|invoice| invoice.is_dunned_for(subscription.id)) {
        return Err(Refusal::InvoiceOverdue(overdue.number()).into());
    }

    permission::refuse_if_in_debt(account, caller)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Status;
    use crate::model::builders::{MERCHANT, token_of};
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::Period;
    use crate::value::builders::{day, refusal, usd};
    use crate::workflow::builders::{declined, paid_month, paid_outside};

    fn paused_on_16_april(account: Account, request: PauseRequest) -> Account {
        let mut account = account.on("2027-04-16");
        account.pause(request).unwrap();

        account
    }

    fn unpaused(mut account: Account) -> Account {
        let (id, paying) =
            (account.subscription().id, Paying { collection: Collection::SavedCard, ..Paying::default() });
        unpause(&mut account, &Caller::of(MERCHANT), id, &paying).unwrap();

        account
    }

    #[test]
    fn a_pause_credits_the_unused_time_and_its_end_starts_a_period_once_that_is_paid() {
        let account = paused_on_16_april(paid_month("team", 10), PauseRequest::default()).on("2027-06-10");
        assert_eq!((account.balance(), account.invoices.iter().count()), (usd("35.00"), 2));
        assert!(account.subscription().is_paused() && !account.subscription().has_access());

        let mut account = unpaused(account);
        assert_eq!((account.last_payment().amount, account.subscription().is_paused()), (usd("35.00"), true));

        account.pay();
        assert_eq!(account.subscription().status, Status::Active);
        assert_eq!(account.subscription().period_end(), Some(day("2027-07-10")));
    }

    #[test]
    fn a_declined_card_leaves_it_paused_and_the_balance_whole() {
        let mut account = unpaused(paused_on_16_april(paid_month("team", 10), PauseRequest::default()));

        account.answer(declined(true));

        assert_eq!((account.subscription().is_paused(), account.balance()), (true, usd("35.00")));
    }

    #[test]
    fn a_pause_from_the_periods_end_credits_nothing_and_ends_by_itself_with_a_renewal() {
        let request = PauseRequest::default().timing(Timing::EndOfPeriod).resumes_at(day("2027-06-10"));

        let account = paused_on_16_april(paid_month("team", 10), request).on("2027-06-09");
        assert_eq!(account.subscription().pause().map(|pause| pause.since), Some(day("2027-05-01")));
        assert_eq!((account.balance(), account.invoices.iter().count()), (usd("0"), 1));

        let account = account.on("2027-06-10");
        assert_eq!(account.last_payment().amount, usd("70.00"));
        assert_eq!(account.subscription().period(), Some(Period { start: day("2027-06-10"), end: day("2027-07-10") }));
    }

    #[test]
    fn the_credits_of_the_unused_time_go_back_and_none_are_granted_meanwhile() {
        let account = paused_on_16_april(paid_month("core", 1), PauseRequest::default()).on("2027-06-10");
        assert_eq!(account.credits(), 1000);

        let mut account = unpaused(account);
        account.pay();
        assert_eq!(account.credits(), 2000);
    }

    #[test]
    fn a_change_that_was_scheduled_takes_effect_with_the_new_period() {
        let mut account = paid_month("team", 10);
        account.change(to_seats(8));

        let account = unpaused(paused_on_16_april(account, PauseRequest::default()));

        assert_eq!(account.last_payment().amount, usd("21.00"));
    }

    #[test]
    fn a_customer_pauses_only_a_plan_that_allows_it_and_only_from_the_periods_end() {
        let mut account = paid_month("team", 10);
        let (id, token) = (account.subscription().id, token_of(&account.customer, &[Permission::Cancel]));
        let ask = |account: &mut Account| pause(account, &token, id, &PauseRequest::default());
        assert!(matches!(ask(&mut account), Err(Error::Forbidden(_))));

        std::sync::Arc::make_mut(&mut account.merchant).catalog.plans.iter_mut().for_each(|plan| plan.pausable = true);
        ask(&mut account).unwrap();
        assert!(account.subscription().is_pausing() && account.subscription().has_access());
    }

    #[test]
    fn a_customer_cannot_have_a_pause_that_has_begun_end_by_itself() {
        let mut account = paused_on_16_april(paid_month("team", 10), PauseRequest::default());
        std::sync::Arc::make_mut(&mut account.merchant).catalog.plans.iter_mut().for_each(|plan| plan.pausable = true);
        let (id, token) = (account.subscription().id, token_of(&account.customer, &[Permission::Cancel]));

        let asked = pause(&mut account, &token, id, &PauseRequest::default().resumes_at(day("2027-06-10")));

        assert_eq!(refusal(asked).code(), "paused");
    }

    #[test]
    fn a_trial_that_begins_calls_off_a_pause_that_was_waiting() {
        let mut account = paid_outside("free", 1);
        account.pause(PauseRequest::default().timing(Timing::EndOfPeriod)).unwrap();

        account.change(to_plan("tried"));

        assert_eq!((account.subscription().status, account.subscription().is_pausing()), (Status::Trialing, false));
    }

    #[test]
    fn an_unpause_starts_the_trial_that_a_renewal_would_have_started() {
        let mut account = paid_outside("free", 1);
        account.change(to_plan("tried").timing(Timing::EndOfPeriod));

        let account = unpaused(paused_on_16_april(account, PauseRequest::default()));

        assert_eq!(account.subscription().status, Status::Trialing);
        assert_eq!(account.subscription().period_end(), Some(day("2027-04-30")));
    }
}
