//! The end of the grace: an unpaid subscription is suspended, ends, or falls back on a free plan.

use jiff::Timestamp;

use super::account::Account;
use super::subscription::{self, Closing, Ending};
use super::{arrears, change, credit, invoice, usage};
use crate::model::{AfterGrace, Closure, Cover, EventKind, NewPeriod, Subscription, Terms};
use crate::pricing;
use crate::value::{Cycle, Result, SubscriptionId};

/// What the end of its grace does to a subscription.
pub(super) enum Fate {
    Suspension,
    End,
    FreePlan(Box<Terms>),
}

pub(super) fn fate_of(account: &Account, subscription: &Subscription) -> Fate {
    let policy = account.catalog().billing.after_grace;
    if subscription.is_ending() || policy == AfterGrace::Cancel {
        return Fate::End;
    }

    if policy == AfterGrace::FreePlan
        && let Some(terms) = pricing::free_terms(account.subscriber(subscription))
    {
        return Fate::FreePlan(Box::new(terms));
    }

    let follows_trial = subscription.current.as_ref().is_some_and(|current| current.follows_trial);
    let is_never_paid = arrears::invoice_for_period(account, subscription)
        .is_some_and(|invoice| invoice.is_overdue() && invoice.paid.is_zero());

    if follows_trial && is_never_paid { Fate::End } else { Fate::Suspension }
}

/// It takes effect as of the time that the grace ended, however late the worker comes to it.
pub(super) fn end(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let past_due = account.subscriptions.get(id)?;
    let fate = fate_of(account, past_due);
    let at = past_due.arrears.map_or(account.now.billing, |arrears| arrears.grace_ends_at);

    account.subscriptions.edit(id)?.end_grace();
    change::close_pending(account, id, Closure::Expired)?;

    match fate {
        Fate::Suspension => {
            account.subscriptions.edit(id)?.suspend(account.now.billing)?;
            usage::stop(account, id, usage::moment_of(account, at), false);
            account.raise(EventKind::SubscriptionSuspended, id);

            Ok(())
        }
        Fate::End => {
            change::withdraw_scheduled(account, id)?;
            subscription::end(account, id, Ending::AfterGrace, at)
        }
        Fate::FreePlan(terms) => {
            change::withdraw_scheduled(account, id)?;
            move_to_free_plan(account, id, *terms, at)
        }
    }
}

fn move_to_free_plan(account: &mut Account, unpaid: SubscriptionId, terms: Terms, at: Timestamp) -> Result<()> {
    let id = if account.subscriptions.get(unpaid)?.currency() == terms.currency() {
        leave_debts_behind(account, unpaid, at)?;
        unpaid
    } else {
        subscription::replace(account, unpaid, Ending::AfterGrace, at)?
    };

    let free = account.subscriptions.edit(id)?;
    let cycle = Cycle::starting(at);
    let period = cycle.period(terms.interval(), &free.zone.0)?;
    free.terms = terms;
    free.discount = None;
    free.withdraw_pause(at);

    subscription::begin_period(account, id, NewPeriod { period, cycle, cover: Cover::Free })?;
    credit::refill(account, id, at)?;

    account.raise(EventKind::MovedToFreePlan, id);
    account.raise(EventKind::SubscriptionUpdated, id);

    Ok(())
}

/// Closes the books on the paid plan. What stays owed is not held against the free one.
fn leave_debts_behind(account: &mut Account, id: SubscriptionId, at: Timestamp) -> Result<()> {
    let closing = Closing::of(account, id, Ending::AfterGrace, at)?;

    account.subscriptions.edit(id)?.recover(account.now.billing)?;

    if let Some(last) = closing.book(account, id)? {
        account.invoices.edit(last)?.stop_dunning();
        invoice::collect(account, last)?;
    }

    subscription::meet_debts_left_behind(account, id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, InvoiceStatus, Status, Timing, TrialEnd};
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::builders::{currency, day, usd};
    use crate::workflow::builders::{declined, new_account, paid_month, paid_outside, purchase};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::pause::PauseRequest;
    use crate::workflow::purchase::{NewSubscription, Purchase};
    use crate::workflow::start::start;

    fn unpaid_under(policy: AfterGrace, account: Account) -> Account {
        account.billing(|billing| billing.after_grace = policy).on("2027-07-01")
    }

    #[test]
    fn a_suspended_subscription_does_not_renew() {
        let account = unpaid_under(AfterGrace::Suspend, paid_outside("hundred", 1));

        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Suspended, usd("100.00")));
        assert_eq!(account.timetable().next_step(), None);
    }

    #[test]
    fn a_retry_at_the_end_of_the_grace_is_answered_first() {
        let mut account = paid_month("hundred", 1).billing(|billing| billing.grace_days = 1).on("2027-05-01");
        account.answer(declined(true));

        let mut account = account.on("2027-05-02");
        assert_eq!(account.subscription().status, Status::PastDue);

        account.answer(declined(true));
        assert_eq!(account.subscription().status, Status::Suspended);
    }

    #[test]
    fn a_retry_at_the_end_of_the_period_does_not_pay_for_a_period_that_was_never_had() {
        let mut account = paid_month("hundred", 1).on("2027-05-01").billing(|billing| {
            billing.grace_days = 60;
            billing.retry_days = vec![31];
        });
        account.answer(declined(true));

        let mut account = account.on("2027-06-01");
        account.pay();

        assert_eq!(
            (account.subscription().period_end(), account.book("revenue")),
            (Some(day("2027-07-01")), usd("-200.00"))
        );
    }

    #[test]
    fn a_trial_that_is_never_paid_ends_with_its_invoice_void_even_after_days_with_access() {
        let trying = paid_outside("tried", 1).billing(|billing| billing.access_while_past_due = true);

        let account = unpaid_under(AfterGrace::Suspend, trying);

        assert_eq!(account.subscription().ended_at, Some(day("2027-04-29")));
        assert_eq!((account.invoices.iter().count(), account.last_invoice().status), (1, InvoiceStatus::Void));
    }

    #[test]
    fn deferred_lines_that_cancel_out_do_not_make_an_unpaid_trial_cost_anything() {
        let mut account = paid_outside("free", 1).billing(|billing| billing.access_while_past_due = true);
        account.request(to_plan("hundred"), Collection::NextInvoice).unwrap();
        account.request(to_plan("free").timing(Timing::Immediately), Collection::NextInvoice).unwrap();
        account.change(to_plan("tried"));

        let account = unpaid_under(AfterGrace::Suspend, account);

        assert_eq!(account.subscription().ended_at, Some(day("2027-04-29")));
        assert_eq!((account.last_invoice().status, account.book("receivable")), (InvoiceStatus::Void, usd("0")));
    }

    #[test]
    fn a_deferred_line_that_is_owed_outlives_an_unpaid_trial() {
        let mut account = paid_outside("free", 1);
        account.request(to_plan("hundred"), Collection::NextInvoice).unwrap();

        let mut account = account.on("2027-04-16");
        account.request(to_plan("free").timing(Timing::Immediately), Collection::NextInvoice).unwrap();
        account.change(to_plan("tried"));

        let account = unpaid_under(AfterGrace::Suspend, account);

        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Canceled, usd("50.00")));
    }

    #[test]
    fn the_free_plan_brings_its_own_credits_and_no_others() {
        let account = unpaid_under(AfterGrace::FreePlan, paid_outside("core", 1));

        assert_eq!((account.subscription().terms.plan.as_str(), account.credits()), ("hobby", 200));
        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Active, usd("0")));
    }

    #[test]
    fn more_users_than_the_free_plan_seats_are_suspended_and_stay_seated() {
        let mut account = paid_outside("team", 10);
        account.seat(&["ann", "bob", "cat", "dan"]);

        let account = unpaid_under(AfterGrace::FreePlan, account);

        assert_eq!((account.subscription().status, account.subscription().seats_used), (Status::Suspended, 4));
    }

    #[test]
    fn a_free_plan_in_another_currency_is_a_new_subscription() {
        let mut account = new_account();
        let in_euros = Purchase { currency: Some(currency("EUR")), ..purchase("hundred", 1, Collection::External) };
        start(&mut account, &in_euros).unwrap();

        let account = unpaid_under(AfterGrace::FreePlan, account);

        let standing: Vec<_> = account.subscriptions.iter().map(|each| (each.currency().code(), each.status)).collect();
        assert_eq!(standing, [("EUR", Status::Canceled), ("USD", Status::Active)]);
    }

    #[test]
    fn the_free_plan_does_not_inherit_a_pause_that_was_waiting() {
        let mut account = paid_outside("core", 1).with_terms_of(3).on("2027-05-02");
        account.pause(PauseRequest::default().timing(Timing::EndOfPeriod)).unwrap();

        let account = unpaid_under(AfterGrace::FreePlan, account);

        assert_eq!(
            (account.subscription().terms.plan.as_str(), account.subscription().status),
            ("hobby", Status::Active)
        );
    }

    #[test]
    fn an_unpaid_trial_leaves_owing_only_the_days_that_were_had_of_a_change_on_another_invoice() {
        let mut account = paid_outside("team", 10);
        account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() }).unwrap();
        let tried = NewSubscription::from(purchase("team", 10, Collection::External))
            .trial_end(TrialEnd::At(day("2027-06-01")));
        start(&mut account, tried).unwrap();
        let mut account = account.with_terms_of(5).on("2027-06-01");
        account.request(to_seats(16), Collection::Invoice).unwrap();

        let account = account.on("2027-08-01");

        // Access was shut on 6 June. Six seats at $7.00, for 5 of 30 days.
        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Canceled, usd("7.00")));
    }
}
