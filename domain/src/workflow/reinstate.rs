//! Bringing a suspended subscription back, in a new period that begins when it is paid for.

use super::account::Account;
use super::{arrears, change, credit, invoice, payment, renew, subscription, usage};
use crate::model::{Closure, EventKind, Invoice, Purpose, Subscription, SwitchCredit};
use crate::pricing::{self, Renewal, Turn};
use crate::value::{Result, SubscriptionId};

/// Whether a subscription is suspended, and nothing stands in the way of its return any more.
pub(super) fn is_due(account: &Account, subscription: &Subscription) -> Result<bool> {
    if !subscription.is_suspended_for_debt() {
        return Ok(false);
    }

    let id = subscription.id;
    if account.journal.to_reinstate.contains(&id) || arrears::dunned_debts(account, id).next().is_none() {
        return Ok(true);
    }

    if arrears::is_being_charged(account, id) {
        return Ok(false);
    }

    arrears::is_too_little_to_ask(account, subscription, arrears::amount_to_reinstate(account, subscription)?)
}

/// Whether any of an account's subscriptions is waiting to be reinstated. A commit of the account leaves none waiting,
/// but a new catalog can leave nothing to pay without touching the account.
pub(crate) fn is_any_due(account: &Account) -> Result<bool> {
    for subscription in account.subscriptions.iter() {
        if is_due(account, subscription)? {
            return Ok(true);
        }
    }

    Ok(false)
}

/// Notes that a suspended subscription's period is over, so that reinstating it now starts a new one. Unbilled credit may
/// cover that new period, and `follow_up` then reinstates the subscription in this same commit.
pub(super) fn note_end_of_period(account: &mut Account, id: SubscriptionId) -> Result<()> {
    account.subscriptions.edit(id)?.edit_period()?.outlived = true;

    Ok(())
}

pub(super) fn reinstate(account: &mut Account, id: SubscriptionId) -> Result<()> {
    account.journal.to_reinstate.retain(|each| *each != id);
    if new_period(account, id)?.is_none() {
        return go_on(account, id);
    }

    change::close_pending(account, id, Closure::Expired)?;
    subscription::defer_use(account, id)?;

    // It is priced again, now that its use is among the unbilled lines.
    let Some(renewal) = new_period(account, id)? else { return go_on(account, id) };
    // The credits are worked out as of the lockout, and a free grant that has run out since must not limit the new one.
    let now = account.now.billing;
    account.edit_customer().forget_free_grants_ended_by(now);

    let suspended = account.subscriptions.get(id)?;
    let locked_out_at = suspended.locked_out_at().unwrap_or(now);
    let turn = Turn::Restart(&renewal.terms, SwitchCredit::ProRata);
    let regrants = pricing::regrants(account.subscriber(suspended), turn, locked_out_at)?;

    let bill = renew::begin(account, id, renewal)?;
    credit::regrant(account, id, regrants, now)?;
    recover(account, id)?;

    renew::announce_and_collect(account, id, bill)
}

fn new_period(account: &Account, id: SubscriptionId) -> Result<Option<Renewal>> {
    let position = account.position(account.subscriptions.get(id)?);

    pricing::price_reinstatement(&position, &account.loaded_charges(), account.now.billing)
}

/// The old period goes on, and its use is counted again from now.
fn go_on(account: &mut Account, id: SubscriptionId) -> Result<()> {
    usage::begin(account, id, usage::present(account))?;

    recover(account, id)
}

/// The balance meets the old debts first, so that whatever is short falls on the new invoice, with a grace of its own.
fn recover(account: &mut Account, id: SubscriptionId) -> Result<()> {
    // What is not held against the subscription, such as a one-off invoice, must not take the money for its new period.
    let is_met_first =
        |debt: &Invoice| debt.is_dunned_for(id) && !payment::is_being_charged(account, Purpose::Invoice(debt.id));
    for debt in account.invoices.ids(is_met_first) {
        invoice::take_balance(account, debt)?;
    }

    account.subscriptions.edit(id)?.recover(account.now.billing)?;
    account.raise(EventKind::SubscriptionRecovered, id);

    // Only an amount that was too small for the provider can be left, and that is carried now.
    invoice::attempt_dunned(account, id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Caller, Collection, Invoice, Status, Strategy};
    use crate::pricing::builders::{at_once, to_plan};
    use crate::value::Period;
    use crate::value::builders::{day, usd};
    use crate::workflow::builders::{declined, new_account, paid_month, paid_outside, purchase};
    use crate::workflow::correction;
    use crate::workflow::purchase::Purchase;
    use crate::workflow::start::start;
    use crate::workflow::upkeep::follow_up;

    /// The merchant records all that the oldest open invoice lacks.
    fn pay_outside(account: &mut Account) {
        let oldest = account.invoices.ids(Invoice::is_open)[0];

        correction::record_payment(account, &Caller::of(MERCHANT), oldest, None, None).unwrap();
        follow_up(account).unwrap();
    }

    fn void_may_on(date: &str) -> Account {
        let mut account = paid_outside("hundred", 1).on(date);
        let may = account.last_invoice().id;

        correction::void(&mut account, may).unwrap();
        follow_up(&mut account).unwrap();

        account
    }

    #[test]
    fn the_month_without_access_pays_for_the_new_one() {
        let mut account = paid_outside("hundred", 1).on("2027-06-10");

        pay_outside(&mut account);

        assert_eq!(account.subscription().period(), Some(Period { start: day("2027-06-10"), end: day("2027-07-10") }));
        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Active, usd("0")));
        assert_eq!(account.book("revenue"), usd("-200.00"));
    }

    #[test]
    fn a_retry_after_the_grace_asks_for_the_days_with_access_and_the_new_period_at_once() {
        let mut account = paid_month("hundred", 1).on("2027-05-01").billing(|billing| {
            billing.access_while_past_due = true;
            billing.retry_days = vec![20];
        });
        account.answer(declined(true));

        let mut account = account.on("2027-05-21");
        account.pay();

        assert_eq!(account.last_payment().amount, usd("145.16"));
        assert_eq!((account.book("receivable"), account.balance()), (usd("0"), usd("0")));
        assert_eq!(account.count(EventKind::PaymentUnmatched), 0);
    }

    #[test]
    fn a_coupons_last_month_is_not_used_up_by_a_month_without_access() {
        let mut account = new_account();
        let with_coupon = Purchase { coupon: Some("FIFTH".to_owned()), ..purchase("hundred", 1, Collection::External) };
        start(&mut account, &with_coupon).unwrap();
        let mut account = account.with_balance("80.00").on("2027-09-10");

        pay_outside(&mut account);

        assert_eq!(account.last_invoice().totals.total, usd("0"));
        assert_eq!(account.upcoming_invoice(account.subscription()).unwrap().total, usd("100.00"));
    }

    #[test]
    fn the_credits_of_the_month_without_access_are_not_granted_twice() {
        let mut account = paid_outside("core", 1).on("2027-08-10");

        pay_outside(&mut account);

        assert_eq!(account.credits(), 2000);
    }

    #[test]
    fn a_balance_that_covers_it_all_reinstates_without_a_payment() {
        let mut short = paid_outside("hundred", 1).on("2027-06-10").with_balance("99.50");
        follow_up(&mut short).unwrap();
        assert_eq!(short.subscription().status, Status::Suspended);

        let mut enough = short.with_balance("0.50");
        follow_up(&mut enough).unwrap();
        assert_eq!((enough.subscription().status, enough.balance()), (Status::Active, usd("0")));
    }

    #[test]
    fn a_void_lets_the_period_go_on_if_it_still_runs_and_otherwise_begins_a_new_one() {
        let (in_may, in_june) = (void_may_on("2027-05-20"), void_may_on("2027-06-10"));

        assert_eq!(
            (in_may.subscription().period_end(), in_may.book("receivable")),
            (Some(day("2027-06-01")), usd("0"))
        );
        assert_eq!(in_june.subscription().period_end(), Some(day("2027-07-10")));
        assert_eq!(in_june.book("receivable"), usd("100.00"));
    }

    #[test]
    fn a_sum_that_no_provider_would_take_keeps_nobody_suspended() {
        let mut account = paid_outside("hundred", 1).on("2027-06-10").with_balance("99.70");

        follow_up(&mut account).unwrap();

        assert_eq!((account.subscription().status, account.book("carried")), (Status::Active, usd("0.30")));
    }

    #[test]
    fn a_free_plan_that_comes_back_in_a_later_month_has_that_months_credits() {
        let mut account = paid_outside("hobby", 1);
        account.edit_customer().profile.credit_policy.strategy = Strategy::Postpaid;
        account.spend(300);
        let id = account.subscription().id;
        let mut account = account.billing(|billing| billing.access_while_past_due = true);
        subscription::invoice_overage(&mut account, id).unwrap();
        let mut account = account.on("2027-07-01");

        pay_outside(&mut account);

        // The 16 days of April without access take back 107 of its 200 credits, which were all spent.
        assert_eq!(account.credits(), 93);
    }

    #[test]
    fn credit_that_waits_for_the_next_invoice_reinstates_when_the_old_period_ends() {
        let mut account = paid_outside("scale", 1);
        account.edit_customer().profile.credit_policy.strategy = Strategy::Postpaid;
        account.request(at_once(to_plan("hobby")), Collection::NextInvoice).unwrap();
        account.spend(300);
        let id = account.subscription().id;
        subscription::invoice_overage(&mut account, id).unwrap();

        let account = account.on("2027-04-30");
        assert_eq!(account.subscription().status, Status::Suspended);

        // April's $60 comes back, less $4 for the overage.
        let account = account.on("2027-05-01");
        assert_eq!((account.subscription().status, account.balance()), (Status::Active, usd("56.00")));
    }

    #[test]
    fn a_card_is_asked_for_the_whole_sum_when_terms_run_out_in_a_suspension() {
        let mut account = paid_month("hundred", 1).with_terms_of(45).on("2027-06-15");
        account.answer(declined(true));
        let mut account = account.billing(|billing| billing.retry_days.clear()).on("2027-07-16");
        assert_eq!(account.subscription().status, Status::Suspended);

        // May, the 14 of June's 30 days that were had, and the new month.
        assert_eq!(account.last_payment().amount, usd("246.67"));

        account.pay();
        assert_eq!((account.subscription().status, account.book("receivable")), (Status::Active, usd("0")));
    }
}
