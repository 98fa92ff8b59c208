//! What a change that is applied does to the run of periods.

use jiff::Timestamp;

use crate::model::{Cover, Effect, NewPeriod, Quote};
use crate::pricing;
use crate::value::{Cycle, InvoiceId, Period, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::{charge, subscription, usage};

pub(super) fn take_effect(
    account: &mut Account,
    id: SubscriptionId,
    quote: &Quote,
    invoice: Option<InvoiceId>,
) -> Result<()> {
    // A whole first period is the same whenever it begins, so it begins when it is paid for.
    let start = quote.particulars.priced_from.unwrap_or(account.now.billing);
    let is_cut_short = quote.particulars.billing_date.is_some();

    match quote.effect {
        Effect::Amend | Effect::Schedule => amend(account, id, quote),
        Effect::Trial { days } => begin_trial(account, id, quote, days, start),
        Effect::Start if !is_cut_short => begin_paid_period(account, id, quote, invoice, start),
        Effect::Start | Effect::Restart => begin_paid_period(account, id, quote, invoice, quote.effective_at),
    }
}

fn amend(account: &mut Account, id: SubscriptionId, quote: &Quote) -> Result<()> {
    let amended = account.subscriptions.edit(id)?;
    amended.revise(account.now.billing);
    amended.edit_period()?.terms_since = Some(quote.effective_at);

    usage::change_terms(account, id, usage::moment_of(account, quote.effective_at))?;

    quote.particulars.trial_end.map_or(Ok(()), |end| subscription::move_end_of_period(account, id, end))
}

fn begin_trial(account: &mut Account, id: SubscriptionId, quote: &Quote, days: u32, start: Timestamp) -> Result<()> {
    let period = match quote.particulars.trial_end {
        Some(end) => Period { start, end },
        None => Period::of_days(start, days, &account.subscriptions.get(id)?.zone.0)?,
    };

    subscription::begin_period(account, id, NewPeriod { period, cycle: Cycle::starting(start), cover: Cover::Trial })
}

fn begin_paid_period(
    account: &mut Account,
    id: SubscriptionId,
    quote: &Quote,
    invoice: Option<InvoiceId>,
    start: Timestamp,
) -> Result<()> {
    let cover = match invoice {
        Some(invoice) => Cover::Invoiced(invoice),
        None if quote.lines.is_empty() => Cover::Free,
        None => Cover::Deferred,
    };

    let cycle = quote.particulars.billing_date.map_or(Cycle::starting(start), pricing::cycle_ending_at);
    let whole = cycle.period(quote.terms.interval(), &account.subscriptions.get(id)?.zone.0)?;
    let period = Period { start, end: whole.end };

    charge::date_running(account, id, period)?;
    subscription::begin_period(account, id, NewPeriod { period, cycle, cover })?;
    account.subscriptions.edit(id)?.edit_period()?.whole_from = (whole.start < start).then_some(whole.start);

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{ChangeState, ChangeTarget, CustomPrice, Edit, Status, TrialEnd, Warning};
    use crate::pricing::builders::{at_once, to_billing_date, to_plan, to_seats, with_coupon, workings};
    use crate::value::Amount;
    use crate::value::builders::{day, exactly, usd};
    use crate::workflow::builders::{paid_month, paid_outside};

    #[test]
    fn a_period_up_to_a_billing_date_is_prorated_as_part_of_a_whole_one_and_renews_from_that_date() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.change(to_billing_date("2027-05-10"));

        let mut account = account.on("2027-04-25");
        account.change(to_seats(12));
        assert_eq!(workings(&account.last_invoice().lines), ["2 seats × $7.00/seat × 15/30 days = $7.00"]);

        let renewed = account.on("2027-05-10").subscription().period();
        assert_eq!(renewed, Some(Period { start: day("2027-05-10"), end: day("2027-06-10") }));
    }

    #[test]
    fn a_period_up_to_a_billing_date_grants_its_share_of_credits() {
        let mut account = paid_outside("core", 1).on("2027-04-16");

        account.change(to_billing_date("2027-05-10"));

        assert_eq!(account.credits(), 1600);
    }

    #[test]
    fn a_coupon_that_begins_in_mid_period_lasts_its_whole_time() {
        let mut account = paid_month("team", 10).with_balance("500").on("2027-04-16");
        account.change(at_once(with_coupon("FIFTH")));

        let totals = ["2027-05-01", "2027-06-01", "2027-07-01", "2027-08-01"]
            .map(|date| account.clone().on(date).last_invoice().totals.total);

        assert_eq!(totals, [usd("56.00"), usd("56.00"), usd("63.00"), usd("70.00")]);
    }

    #[test]
    fn a_trial_can_be_made_longer_and_ended_at_once() {
        let mut account = paid_outside("tried", 1);
        account.change(ChangeTarget::default().trial_end(TrialEnd::At(day("2027-04-25"))));

        let mut account = account.on("2027-04-20");
        assert_eq!(account.subscription().status, Status::Trialing);

        account.change(ChangeTarget::default().trial_end(TrialEnd::Now));
        assert_eq!((account.subscription().status, account.last_invoice().paid), (Status::Active, usd("120.00")));
        assert_eq!(account.subscription().period_end(), Some(day("2027-05-20")));
    }

    #[test]
    fn ending_a_trial_bills_the_terms_that_were_scheduled_for_its_end() {
        let mut account = paid_outside("tried", 1);
        let downgrade = account.change(to_plan("ten"));

        account.change(ChangeTarget::default().trial_end(TrialEnd::Now));

        assert_eq!(account.last_invoice().paid, usd("10.00"));
        assert_eq!(account.changes.get(downgrade).unwrap().state, ChangeState::Applied);
    }

    #[test]
    fn what_was_gained_without_proration_is_never_credited() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        account.change(to_seats(15).prorate(false));
        assert_eq!(account.invoices.iter().count(), 1);

        let mut fewer = account.clone();
        fewer.change(at_once(to_seats(10)));
        assert_eq!(fewer.balance(), usd("0"));

        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("35.00"));
    }

    #[test]
    fn what_was_given_up_without_proration_is_not_credited_later() {
        let mut account = paid_outside("hundred", 1).on("2027-04-16");

        account.change(at_once(to_plan("ten")).prorate(false));

        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("5.00"));
    }

    #[test]
    fn days_that_are_given_leave_the_paid_ones_to_be_credited() {
        let mut account = paid_outside("team", 10).on("2027-04-16");

        let id = account.change(to_billing_date("2027-05-10").prorate(false));
        assert_eq!(account.changes.get(id).unwrap().quote.warnings, []);

        // The $35.00 that is left is spread over the 24 days.
        let credit = |date| account.clone().cancelled_with_credit_on(date).balance();
        assert_eq!([credit("2027-04-16"), credit("2027-04-28")], [usd("35.00"), usd("17.50")]);
    }

    #[test]
    fn an_earlier_date_without_proration_warns_that_paid_days_are_lost() {
        let mut account = paid_outside("team", 10).on("2027-04-16");

        let id = account.change(to_billing_date("2027-04-20").prorate(false));
        assert_eq!(account.changes.get(id).unwrap().quote.warnings, [Warning::PaidTimeWillBeLost]);

        // Four of the 31 days from 20 March are still paid for.
        assert_eq!(account.cancelled_with_credit_on("2027-04-16").balance(), usd("9.03"));
    }

    #[test]
    fn a_base_price_that_is_added_is_billed_as_new_terms_and_not_as_a_quantity() {
        let mut account = paid_outside("team", 10).on("2027-04-16");
        let price = CustomPrice::default().base(Amount(exactly("30")));

        account.change(ChangeTarget { custom_price: Edit::Set(price), ..ChangeTarget::default() });

        let lines: Vec<_> = account.last_invoice().lines.iter().map(|line| line.description.as_str()).collect();
        assert_eq!(lines, ["Unused time on Team, 10 seats", "Remaining time on Team, 10 seats"]);
    }
}
