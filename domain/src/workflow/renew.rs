//! The turn of a period: renew, with any scheduled change, or pause, or end.

use jiff::Timestamp;

use super::account::Account;
use super::subscription::Ending;
use super::{change, charge, credit, invoice, standing, subscription};
use crate::model::{Closure, Cover, EventKind, InvoiceKind, NewPeriod};
use crate::pricing;
use crate::pricing::{Renewal, Scheduled};
use crate::value::{InvoiceId, Result, SubscriptionId};

/// Moves a subscription whose period has ended on by exactly one period.
pub(super) fn renew(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let end = account.subscriptions.get(id)?.running()?.period.end;
    subscription::heed_fixed_end(account, id, end)?;

    if account.subscriptions.get(id)?.is_ending() {
        return run_out(account, id, end);
    }

    if account.subscriptions.get(id)?.is_pausing() {
        change::close_pending(account, id, Closure::Expired)?;
        return subscription::begin_pause(account, id, end);
    }

    let bill = begin_next(account, id)?;

    announce_and_collect(account, id, bill)
}

/// A pause has reached the time at which it was to end, so the subscription renews, unless its fixed end has come.
pub(super) fn end_pause(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let resumes_at = account.subscriptions.get(id)?.end_of_pause().unwrap_or(account.now.billing);
    subscription::heed_fixed_end(account, id, resumes_at)?;

    if account.subscriptions.get(id)?.is_ending() {
        return run_out(account, id, resumes_at);
    }

    let bill = begin_next(account, id)?;
    account.raise(EventKind::SubscriptionUnpaused, id);

    announce_and_collect(account, id, bill)
}

fn run_out(account: &mut Account, id: SubscriptionId, end: Timestamp) -> Result<()> {
    change::close_pending(account, id, Closure::Expired)?;
    change::withdraw_scheduled(account, id)?;

    subscription::end(account, id, Ending::Plain, end)
}

/// Begins the period that follows the present one. Returns its invoice, which has yet to be collected.
pub(super) fn begin_next(account: &mut Account, id: SubscriptionId) -> Result<Option<InvoiceId>> {
    change::close_pending(account, id, Closure::Expired)?;
    subscription::defer_use(account, id)?;

    let renewal =
        pricing::price_renewal(account.subscriber(account.subscriptions.get(id)?), account.scheduled_change(id))?;
    let start = renewal.period.start;
    let bill = begin(account, id, renewal)?;
    credit::refill(account, id, start)?;

    Ok(bill)
}

/// Invoices a renewal and begins its period. Returns the invoice, which has yet to be collected.
pub(super) fn begin(account: &mut Account, id: SubscriptionId, renewal: Renewal) -> Result<Option<InvoiceId>> {
    let renewed = account.subscriptions.edit(id)?;
    let terms_change = renewal.terms != renewed.terms;
    renewed.terms = renewal.terms;
    renewed.set_discount(renewal.discount);
    renewed.price_notice.take_if(|notice| !notice.is_withdrawn && !notice.is_about(&renewed.terms));

    charge::end_running(account, id)?;
    let bill = invoice::issue_with_unbilled(account, id, InvoiceKind::Renewal, &renewal.bill)?;

    let cover = if renewal.is_trial { Cover::Trial } else { bill.map_or(Cover::Free, Cover::Invoiced) };
    subscription::begin_period(account, id, NewPeriod { period: renewal.period, cycle: renewal.cycle, cover })?;

    conclude_scheduled_change(account, id, renewal.scheduled)?;
    if terms_change {
        account.raise(EventKind::SubscriptionUpdated, id);
    }

    Ok(bill)
}

pub(super) fn announce_and_collect(account: &mut Account, id: SubscriptionId, bill: Option<InvoiceId>) -> Result<()> {
    account.raise(EventKind::SubscriptionRenewed, id);

    if let Some(bill) = bill {
        invoice::collect_renewal(account, bill)?;
    }

    // What fell overdue in a trial was not held against the subscription until now.
    standing::review(account, id)
}

/// Records what the renewal has made of the change that was scheduled for it.
fn conclude_scheduled_change(account: &mut Account, subscription: SubscriptionId, fate: Scheduled) -> Result<()> {
    let scheduled = account.scheduled_change(subscription).filter(|_| fate != Scheduled::NotDue);
    let Some(scheduled) = scheduled else { return Ok(()) };
    let id = scheduled.id;
    let wanted = &scheduled.quote.terms;
    let renewed = account.subscriptions.get(subscription)?;

    if fate == Scheduled::Lapses {
        let reason = format!("{} seats are in use, more than the plan takes", renewed.seats_used);
        return change::close(account, id, Closure::Failed { reason });
    }
    if renewed.terms.seats != wanted.seats {
        account.raise(EventKind::ChangeAdjusted, id);
    }

    account.changes.edit(id)?.mark_applied(account.now.billing)?;
    account.raise(EventKind::ChangeApplied, id);

    Ok(())
}

/// Begins the next month of credits within a longer period, and bills the use beyond the last.
pub(super) fn refill(account: &mut Account, id: SubscriptionId) -> Result<()> {
    let month_end = account.subscriptions.get(id)?.running()?.grant_span().end;

    // Overage waits for the refill of its own pool.
    let has_overage_due =
        account.subscriptions.get(id)?.pools.iter().any(|pool| pool.overage > 0 && !pool.lasts_period);
    if has_overage_due {
        subscription::invoice_overage(account, id)?;
    }

    credit::refill_month(account, id, month_end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{ChangeTarget, Collection, Strategy};
    use crate::pricing::builders::{to_plan, to_seats};
    use crate::value::Interval;
    use crate::value::builders::usd;
    use crate::workflow::builders::{awaiting_checkout, new_account, paid_month, paid_outside, purchase};
    use crate::workflow::purchase::Purchase;
    use crate::workflow::start::start;

    #[test]
    fn a_scheduled_downgrade_is_applied_and_billed_by_the_renewal() {
        let mut account = paid_month("hundred", 1);
        account.request(to_plan("ten"), Collection::Checkout).unwrap();

        let account = account.on("2027-05-01");

        assert_eq!((account.last_change().status(), account.last_payment().amount), ("applied", usd("10.00")));
    }

    #[test]
    fn a_scheduled_reduction_unseats_nobody_and_says_so() {
        let mut account = paid_month("team", 10);
        account.request(to_seats(1), Collection::Checkout).unwrap();
        account.seat(&["a", "b", "c"]);

        let account = account.on("2027-05-01");

        assert_eq!((account.subscription().capacity(), account.count(EventKind::ChangeAdjusted)), (3, 1));
    }

    #[test]
    fn a_scheduled_plan_that_has_become_too_small_fails_and_the_present_terms_renew() {
        let mut account = paid_month("team", 10);
        account.request(to_plan("free"), Collection::Checkout).unwrap();
        account.seat(&["a", "b", "c", "d"]);

        let account = account.on("2027-05-01");

        assert_eq!((account.last_change().status(), account.last_payment().amount), ("failed", usd("70.00")));
    }

    #[test]
    fn a_change_that_is_still_unpaid_expires_at_the_renewal() {
        let account = awaiting_checkout().on("2027-05-01");

        assert_eq!((account.last_change().status(), account.last_invoice().totals.total), ("expired", usd("70.00")));
    }

    #[test]
    fn a_coupon_runs_out_after_its_periods() {
        let mut account = new_account();
        start(
            &mut account,
            &Purchase { coupon: Some("FIFTH".to_owned()), ..purchase("hundred", 1, Collection::External) },
        )
        .unwrap();

        let account = account.with_balance("1000.00").on("2027-07-01");

        let totals: Vec<_> = account.invoices.iter().map(|invoice| invoice.totals.total).collect();
        assert_eq!(totals, ["80", "80", "80", "100"].map(usd));
    }

    #[test]
    fn only_a_payer_without_a_card_is_reminded_three_days_ahead() {
        let reminders = |account: Account, date| account.on(date).count(EventKind::RenewalUpcoming);

        assert_eq!(reminders(paid_outside("hundred", 1), "2027-04-27"), 0);
        assert_eq!(reminders(paid_outside("hundred", 1), "2027-04-28"), 1);
        assert_eq!(reminders(paid_month("hundred", 1), "2027-04-30"), 0);
    }

    #[test]
    fn a_year_is_refilled_each_month_and_its_overage_is_invoiced_then() {
        let mut account = paid_outside("core", 1);
        account
            .request(ChangeTarget { interval: Some(Interval::Year), ..ChangeTarget::default() }, Collection::External)
            .unwrap();
        account.customer.profile.credit_policy.strategy = Strategy::Postpaid;
        account.spend(2500);

        let account = account.on("2027-05-01");

        assert_eq!(account.credits(), 2000);
        assert_eq!(
            (account.last_invoice().kind, account.last_invoice().totals.total),
            (InvoiceKind::Overage, usd("20.00"))
        );
    }
}
