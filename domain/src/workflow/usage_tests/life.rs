//! Use through trials, long periods, pauses, suspensions and ends.

use crate::model::builders::MERCHANT;
use crate::model::{Caller, Collection, InvoiceKind, Paying, Status, Timing, TrialEnd};
use crate::value::Interval;
use crate::value::builders::{day, now_on, usd};
use crate::workflow::builders::{new_account, purchase};
use crate::workflow::cancel::Cancel;
use crate::workflow::next_invoice::next_invoice;
use crate::workflow::pause::{PauseRequest, unpause};
use crate::workflow::purchase::Purchase;
use crate::workflow::start::start;
use crate::workflow::upkeep;
use crate::workflow::usage::Detail;
use crate::workflow::usage::builders::Metered;

fn cancel_at_once(acme: &mut Metered, credit_unused: bool) {
    let request = Cancel { timing: Some(Timing::Immediately), credit_unused, ..Cancel::default() };

    acme.act(|account| account.cancel(request)).unwrap();
}

#[test]
fn a_yearly_plan_bills_and_includes_by_the_month() {
    let mut acme = Metered::new().start("basic", |new| new.interval(Interval::Year));

    acme.report("1500");
    acme.go_to("2027-05-01");
    assert_eq!(acme.account.last_invoice().kind, InvoiceKind::Usage);

    acme.report("900");
    acme.go_to("2028-03-20");
    acme.report("1100");
    acme.go_to("2028-04-01");

    assert_eq!(acme.billed(), ["05-01 $10.00", "04-01 $2.00"]);
    assert_eq!(acme.account.invoices.iter().count(), 3);
}

#[test]
fn a_worker_that_is_months_late_still_bills_each_month_against_its_own_allowance() {
    for interval in [Interval::Month, Interval::Year] {
        let mut acme = Metered::new().start("basic", |new| new.interval(interval));

        for date in ["2027-04-10", "2027-05-10", "2027-06-10"] {
            acme.account.now = now_on(date);
            acme.report("1100");
        }

        acme.account.now = now_on("2027-07-05");
        while upkeep::has_step_due(&acme.account) {
            acme.read(Detail::Stretches);
            acme.act(|account| upkeep::take_step(account).unwrap());
        }

        assert_eq!(acme.billed(), ["07-05 $2.00"; 3]);
    }
}

#[test]
fn use_in_a_trial_is_counted_and_costs_nothing() {
    let mut acme = Metered::new().start("basic", |new| new.trial_end(TrialEnd::At(day("2027-04-15"))));

    acme.report("5000");
    let so_far = acme.account.use_so_far(acme.account.subscription()).unwrap().remove(0);
    acme.go_to("2027-04-15");
    acme.report("1100");
    acme.go_to("2027-05-15");

    assert_eq!((so_far.used, so_far.included, so_far.amount), (5000.into(), 1000.into(), usd("0")));
    assert_eq!(acme.billed(), ["05-15 $2.00"]);
}

#[test]
fn the_final_invoice_has_the_use_up_to_the_end_and_the_allowance_that_was_paid_for() {
    for (credit_unused, billed) in [(false, "04-16 $10.00"), (true, "04-16 $20.00")] {
        let mut acme = Metered::on_plan("basic");

        acme.go_to("2027-04-16");
        acme.report("1500");
        cancel_at_once(&mut acme, credit_unused);

        assert_eq!(acme.billed(), [billed]);
        assert_eq!(acme.account.last_invoice().kind, InvoiceKind::Final);
    }
}

#[test]
fn an_event_is_billed_once_where_a_subscription_follows_another_within_its_second() {
    let mut acme = Metered::on_plan("basic");

    acme.report("1500");
    cancel_at_once(&mut acme, false);
    let mut acme = acme.start("basic", |new| new);
    acme.report("1100");
    acme.go_to("2027-05-01");

    assert_eq!(acme.billed(), ["04-01 $10.00", "05-01 $2.00"]);
}

#[test]
fn a_pause_bills_the_use_before_it_and_none_within_it() {
    let mut acme = Metered::on_plan("basic");
    let id = acme.account.subscription().id;
    let paying = Paying { collection: Collection::External, ..Paying::default() };

    acme.go_to("2027-04-16");
    acme.report("600");
    acme.act(|account| account.pause(PauseRequest::default())).unwrap();
    acme.report("5000");

    acme.go_to("2027-04-20");
    acme.act(|account| unpause(account, &Caller::of(MERCHANT), id, &paying)).unwrap();
    acme.report("1200");
    acme.go_to("2027-05-20");

    assert_eq!(acme.billed(), ["04-16 $2.00", "05-20 $4.00"]);
}

#[test]
fn use_in_the_grace_is_owed_and_use_while_suspended_is_not() {
    let mut acme = Metered::new();
    acme.account = new_account().billing(|billing| billing.grace_days = 6);
    let mut acme = acme.pricing("basic", "included = 3100\nunit_amount = 1").start("basic", |new| new);

    acme.go_to("2027-05-03");
    acme.report("605");
    acme.go_to("2027-05-20");
    acme.report("5000");
    assert_eq!(acme.account.subscription().status, Status::Suspended);
    assert_eq!(acme.billed(), [""; 0]);

    acme.go_to("2027-09-01");
    cancel_at_once(&mut acme, false);

    assert_eq!(acme.billed(), ["09-01 $5.00"]);
}

#[test]
fn an_adopted_year_bills_from_its_present_month() {
    let mut acme = Metered::new().start("basic", |new| new.interval(Interval::Year).anchor(day("2026-10-20")));

    acme.report_late("2027-03-10", "5000");
    acme.report_late("2027-03-25", "1100");
    acme.go_to("2027-04-20");

    assert_eq!(acme.billed(), ["04-20 $2.00"]);
}

#[test]
fn the_next_invoice_shows_the_use_so_far() {
    let monthly = Metered::on_plan("basic");
    let yearly = Metered::new().start("basic", |new| new.interval(Interval::Year));

    for (mut acme, total) in [(monthly, "20.00"), (yearly, "10.00")] {
        acme.report("1500");

        let next = next_invoice(&acme.account, acme.account.subscription()).unwrap();

        assert_eq!((next.issued_at, next.totals.total), (Some(day("2027-05-01")), usd(total)));
    }
}

#[test]
fn a_plan_that_costs_only_its_use_asks_for_a_card_as_a_trial_does() {
    for (needs_card, status) in [(false, Status::Active), (true, Status::Incomplete)] {
        let mut account = Metered::new().pricing("free", "unit_amount = 1").account;
        let purchase = Purchase { trial_needs_card: needs_card, ..purchase("free", 1, Collection::Checkout) };

        start(&mut account, &purchase).unwrap();
        assert_eq!((account.subscription().status, account.last_payment().amount), (status, usd("0")));

        account.pay();
        assert_eq!((account.subscription().status, account.customer.methods.len()), (Status::Active, 1));
    }
}
