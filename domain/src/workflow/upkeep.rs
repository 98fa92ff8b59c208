//! Brings an account up to date with its clock.

use super::account::Account;
use super::payment::is_between_refund_checks;
use super::renew::{self, renew};
use super::timetable::Step;
use super::{arrears, dated, dunning, grace, invoice, reinstate, reminder, usage, vat_check};
use crate::model::Subscription;
use crate::value::{PaymentId, Result, SubscriptionId};

/// Takes the earliest step that is due, and says whether there was one.
pub(crate) fn take_step(account: &mut Account) -> Result<bool> {
    let Some(step) = step_due(account) else { return Ok(false) };
    carry_out(account, step)?;

    // A reminder moves no money, so it shares its transaction with whatever is due next.
    if matches!(step, Step::WarnOfCard(..) | Step::Announce(_) | Step::Remind(_)) {
        take_step(account)?;
    }

    Ok(true)
}

pub(super) fn carry_out(account: &mut Account, step: Step) -> Result<()> {
    match step {
        Step::WarnOfCard(id, card) => reminder::warn_of_card(account, id, card),
        Step::Announce(id) => reminder::announce(account, id),
        Step::Remind(id) => reminder::remind(account, id),
        Step::FallDue(id) => invoice::end_terms(account, id),
        Step::Dun(id) => dunning::take_step(account, id),
        Step::EndGrace(id) => grace::end(account, id),
        Step::Refill(id) => renew::refill(account, id),
        Step::ReviewUse(id) => usage::review(account, id),
        Step::ApplyDated(id) => dated::apply(account, id),
        Step::Unpause(id) => renew::end_pause(account, id),
        Step::Renew(id) => renew(account, id),
        Step::Outlive(id) => reinstate::note_end_of_period(account, id),
    }
}

/// Does what a payment, a failure or a correction has just made due, so that it is part of the same commit.
pub(crate) fn follow_up(account: &mut Account) -> Result<()> {
    // What was paid for a new period waits on the balance, so that period goes ahead of every other debt.
    for id in account.journal.to_reinstate.clone() {
        reinstate_if_due(account, id)?;
    }

    if std::mem::take(&mut account.journal.retries_overdue) {
        invoice::retry_overdue(account)?;
    }

    for id in account.subscriptions.ids(Subscription::is_in_arrears) {
        review_arrears(account, id)?;
    }

    account.journal.to_reinstate.clear();
    vat_check::follow_id(account);

    usage::raise_alerts(account)
}

/// Nobody is kept out, or let go, whose money is here already.
fn review_arrears(account: &mut Account, id: SubscriptionId) -> Result<()> {
    if arrears::is_met_by_balance(account, account.subscriptions.get(id)?)? {
        invoice::attempt_dunned(account, id)?;
    }
    reinstate_if_due(account, id)?;

    if is_grace_over(account, id)? {
        grace::end(account, id)?;
        reinstate_if_due(account, id)?;
    }

    Ok(())
}

fn reinstate_if_due(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let is_due = reinstate::is_due(account, account.subscriptions.get(id)?)?;

    if is_due { reinstate::reinstate(account, id) } else { Ok(()) }
}

/// A retry that is due goes first, and the step that takes it is followed up in its turn.
fn is_grace_over(account: &Account, id: SubscriptionId) -> Result<bool> {
    let now = account.now.billing;
    let end = account.timetable().end_of_grace(account.subscriptions.get(id)?);
    let is_retry_due =
        arrears::dunned_debts(account, id).any(|debt| debt.dunning.next_step.is_some_and(|due| due <= now));

    Ok(end.is_some_and(|end| end <= now) && !is_retry_due)
}

/// Takes steps until no renewal is overdue. A preview does this to a copy that is never committed.
pub(crate) fn catch_up(account: &mut Account) -> Result<()> {
    while has_overdue_renewal(account) && take_step(account)? {
        follow_up(account)?;
    }

    Ok(())
}

/// A monthly refill and the end of a grace count as one, since what can be spent and credited depends on them.
pub(crate) fn has_overdue_renewal(account: &Account) -> bool {
    account.timetable().next_turn().is_some_and(|(due, _)| due <= account.now.billing)
}

/// The billing job has run with nothing due, as after a change of the catalog, so it needs its true time.
pub(crate) fn replan(account: &mut Account) {
    account.journal.billing_job_is_stale = true;
}

pub(crate) fn has_step_due(account: &Account) -> bool {
    step_due(account).is_some()
}

/// Which of an account's watched payments are asked about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Asking {
    /// Those whose check is due, and before a step all that are undecided, so that nothing expires that was paid.
    WhatIsDue,
    /// All of them, but a paid one only once its next check for a refund has come.
    Everything,
}

/// The payments to ask providers about before any step is taken.
pub(crate) fn payments_to_check(account: &Account, asking: Asking) -> Vec<PaymentId> {
    let is_before_step = has_step_due(account);

    account.payments.ids(|payment| {
        let Some(next_check) = payment.next_check else { return false };

        let is_asked_early = asking == Asking::Everything && !is_between_refund_checks(payment, account.now);
        is_asked_early || next_check <= account.now.real || (is_before_step && payment.is_undecided())
    })
}

fn step_due(account: &Account) -> Option<Step> {
    account.timetable().next_step().filter(|(due, _)| *due <= account.now.billing).map(|(_, step)| step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{EventKind, Status};
    use crate::value::builders::{day, now_on, usd};
    use crate::workflow::builders::{awaiting_checkout, paid_outside};

    #[test]
    fn after_an_outage_each_missed_period_is_billed_once_and_no_stale_reminder_is_sent() {
        let mut account = paid_outside("hundred", 1).with_balance("1000.00");
        account.now = now_on("2027-07-16");

        catch_up(&mut account).unwrap();

        assert_eq!((account.subscription().period_end(), account.balance()), (Some(day("2027-08-01")), usd("700.00")));
        assert_eq!(account.count(EventKind::RenewalUpcoming), 0);
    }

    #[test]
    fn an_open_checkout_is_asked_about_before_the_renewal_that_would_expire_it() {
        let mut account = awaiting_checkout();
        assert_eq!(payments_to_check(&account, Asking::WhatIsDue), []);

        account.now.billing = day("2027-05-01");
        assert_eq!(payments_to_check(&account, Asking::WhatIsDue), [account.last_payment().id]);
    }

    #[test]
    fn a_balance_that_covers_what_is_overdue_is_taken_at_once() {
        for (balance, status) in [("99.00", Status::PastDue), ("100.00", Status::Active)] {
            let mut account = paid_outside("hundred", 1).on("2027-05-10").with_balance(balance);

            follow_up(&mut account).unwrap();

            assert_eq!(account.subscription().status, status);
        }
    }
}
