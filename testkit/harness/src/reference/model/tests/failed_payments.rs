//! Unless a test says otherwise, a month costs $50, April is paid, and the renewal of 1 May is declined.

use super::{paid_month, spend, usd, wait};
use crate::reference::catalog::Plan;
use crate::reference::exact::{ZERO, decimal, whole};
use crate::reference::model::{Collection, Decline, Dispute, Model, Status, Verdict};
use crate::reference::policy::{AfterGrace, OnLostDispute, Policy};

const WITH_ACCESS: Policy = Policy { access_while_past_due: true, ..Policy::DEFAULT };

fn declined(policy: Policy, decline: Decline, until: &str) -> Model {
    let mut model = paid_month(Plan::Basic, 50);
    model.catalog.policy = policy;

    model.turn_cards(Some(decline));
    wait(&mut model, until);

    model
}

/// Pays what the link asks for, and returns that amount.
fn pay_by_link(model: &mut Model) -> String {
    let invoice = model.open_invoices()[0];
    let asked = model.asked_for(invoice);
    model.pay_debt(invoice, asked, Collection::Invoice);

    decimal(asked)
}

#[track_caller]
fn assert_active_until(model: &Model, day: &str) {
    assert_eq!((model.status(), model.owed(), model.balance()), (Status::Active, ZERO, ZERO));
    assert_eq!(model.period_end().unwrap().to_string(), format!("{day}T00:00:00Z"));
}

#[test]
fn money_for_the_balance_meets_what_is_overdue_and_the_rest_waits() {
    let mut model = declined(Policy::DEFAULT, Decline::Soft, "2027-05-05");

    model.top_up(usd(80), Collection::Checkout);

    assert_eq!((model.status(), model.owed(), model.balance()), (Status::Active, ZERO, usd(30)));
}

#[test]
fn paying_while_past_due_restores_the_period() {
    for policy in [Policy::DEFAULT, WITH_ACCESS] {
        let mut model = declined(policy, Decline::Soft, "2027-05-05");
        assert_eq!((model.status(), model.has_access()), (Status::PastDue, policy.access_while_past_due));

        assert_eq!(pay_by_link(&mut model), "50.00");
        assert_active_until(&model, "2027-06-01");
    }
}

#[test]
fn paying_while_suspended_starts_a_period_and_credits_the_days_without_access() {
    for (policy, paid) in [(Policy::DEFAULT, "50.00"), (WITH_ACCESS, "72.58")] {
        let mut model = declined(policy, Decline::Soft, "2027-06-10");
        assert_eq!((model.status(), model.owed()), (Status::Suspended, usd(50)));

        assert_eq!(pay_by_link(&mut model), paid);
        assert_active_until(&model, "2027-07-10");
    }
}

#[test]
fn cancelling_leaves_only_the_days_with_access_owed_and_stops_the_retries() {
    for (policy, owed) in [(Policy::DEFAULT, "0.00"), (WITH_ACCESS, "6.45")] {
        let mut model = declined(policy, Decline::Soft, "2027-05-05");
        model.cancel_now(false);

        model.turn_cards(None);
        wait(&mut model, "2027-06-01");

        assert_eq!((decimal(model.owed()).as_str(), model.payments.len()), (owed, 1));
    }
}

#[test]
fn cancelling_the_unpaid_period_after_a_suspension_returns_the_credit_that_it_used() {
    let mut model = declined(WITH_ACCESS, Decline::Soft, "2027-06-10");
    model.pay_debt(model.open_invoices()[0], usd(50), Collection::External);
    assert_eq!((model.status(), decimal(model.owed()).as_str()), (Status::PastDue, "22.58"));

    model.cancel_now(false);

    assert_eq!((model.owed(), decimal(model.balance()).as_str()), (ZERO, "27.42"));
}

#[test]
fn credits_that_were_spent_in_the_grace_stay_owed() {
    let mut model = declined(WITH_ACCESS, Decline::Soft, "2027-05-05");
    spend(&mut model, 5_000);

    model.cancel_now(false);

    // 4 of 31 days cost 6.45, and came with 1,290 credits. The other 3,710 cost half a cent each.
    assert_eq!(decimal(model.owed()), "25.00");
}

#[test]
fn only_a_soft_decline_is_retried() {
    for (decline, status) in
        [(Decline::Soft, Status::Active), (Decline::Final, Status::PastDue), (Decline::NeedsHolder, Status::PastDue)]
    {
        let mut model = declined(Policy::DEFAULT, decline, "2027-05-01");
        model.turn_cards(None);

        wait(&mut model, "2027-05-10");

        assert_eq!((model.status(), model.declines), (status, 1));
    }
}

#[test]
fn a_new_card_after_months_of_suspension_pays_for_one_month() {
    let mut model = declined(Policy::DEFAULT, Decline::Final, "2027-09-10");

    model.save_card();

    assert_eq!((model.cost(), model.credits()), (usd(100), Some(whole(10_000))));
    assert_active_until(&model, "2027-10-10");
}

#[test]
fn a_voided_period_goes_on_only_if_it_still_runs() {
    for (day, cost, end) in [("2027-05-20", 50, "2027-06-01"), ("2027-06-10", 100, "2027-07-10")] {
        let mut model = declined(Policy::DEFAULT, Decline::Soft, day);
        model.turn_cards(None);

        assert_eq!(model.void(model.open_invoices()[0]), Verdict::Accept);

        assert_eq!(model.cost(), usd(cost));
        assert_active_until(&model, end);
    }
}

#[test]
fn the_days_of_the_grace_stay_owed_where_the_policy_does_not_suspend() {
    for (after_grace, plan) in [(AfterGrace::Cancel, None), (AfterGrace::FreePlan, Some(Plan::Free))] {
        let model = declined(Policy { after_grace, ..WITH_ACCESS }, Decline::Soft, "2027-08-01");

        assert_eq!((model.terms().map(|terms| terms.plan), model.is_in_arrears()), (plan, false));
        assert_eq!(decimal(model.owed()), "22.58");
    }
}

#[test]
fn a_lost_dispute_follows_the_policy() {
    for (on_lost_dispute, status, owed) in [
        (OnLostDispute::Owe, Status::PastDue, 50),
        (OnLostDispute::Cancel, Status::Canceled, 0),
        (OnLostDispute::WriteOff, Status::Active, 0),
    ] {
        let mut model = paid_month(Plan::Basic, 50);
        model.catalog.policy.on_lost_dispute = on_lost_dispute;

        model.move_dispute(0, Dispute::Lost);

        assert_eq!((model.status(), model.owed(), model.cost()), (status, usd(owed), usd(owed)));
    }
}

#[test]
fn a_balance_that_leaves_nothing_to_ask_ends_the_lockout_at_once() {
    for until in ["2027-05-10", "2027-06-10"] {
        let mut model = declined(Policy::DEFAULT, Decline::Soft, until);

        assert_eq!(model.credit_note(0, usd(49)), Verdict::Accept);
        assert!(!model.has_access());

        assert_eq!(model.credit_note(0, usd(1)), Verdict::Accept);
        assert_eq!((model.status(), model.owed(), model.balance()), (Status::Active, ZERO, ZERO));
    }
}

#[test]
fn an_end_for_a_lost_dispute_credits_what_other_money_paid_for() {
    let mut model = paid_month(Plan::Basic, 50);
    model.catalog.policy.on_lost_dispute = OnLostDispute::Cancel;
    wait(&mut model, "2027-05-05");

    model.move_dispute(0, Dispute::Lost);

    assert_eq!((model.status(), decimal(model.balance()).as_str()), (Status::Canceled, "43.55"));
}

#[test]
fn a_part_payment_in_a_suspension_leaves_the_balance_alone() {
    let mut model = declined(Policy::DEFAULT, Decline::Soft, "2027-05-20");
    model.pay_for_nothing(usd(5));

    model.pay_debt(model.open_invoices()[0], usd(10), Collection::External);

    assert_eq!((model.status(), model.owed(), model.balance()), (Status::Suspended, usd(40), usd(5)));
}
