//! Changes to a yearly plan that reach back past the turn of a month.

use crate::model::BillingDate;
use crate::pricing::builders::{at_once, to_plan};
use crate::value::builders::{day, now_on};
use crate::value::{ChangeId, Interval};
use crate::workflow::undo::{UndoRequest, undo};
use crate::workflow::usage::builders::Metered;

fn yearly(plan: &str) -> Metered {
    Metered::new().start(plan, |new| new.interval(Interval::Year))
}

fn take_back(acme: &mut Metered, change: ChangeId) {
    acme.act(|account| undo(account, change, &UndoRequest::default())).unwrap();
}

#[test]
fn a_first_meter_counts_from_the_date_of_its_change() {
    let mut acme = yearly("idle");
    acme.go_to("2027-04-20");
    acme.report("600");

    acme.go_to("2027-05-10");
    acme.report("1300");
    acme.change(to_plan("basic").effective_at(day("2027-04-16")));
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["05-10 $2.00", "06-01 $6.00"]);
}

#[test]
fn a_new_period_takes_over_the_use_of_a_month_that_has_been_billed() {
    let mut acme = yearly("basic");
    acme.go_to("2027-04-20");
    acme.report("10100");

    acme.go_to("2027-05-10");
    acme.change(to_plan("pro").interval(Interval::Month).effective_at(day("2027-04-16")));
    acme.go_to("2027-05-16");

    assert_eq!(acme.billed(), ["05-01 $182.00", "05-16 -$182.00", "05-16 $1.00"]);
}

#[test]
fn an_undo_bills_the_months_in_which_no_use_was_priced() {
    let mut acme = yearly("basic");
    acme.go_to("2027-04-16");
    let change = acme.change(at_once(to_plan("idle")));

    acme.go_to("2027-05-05");
    acme.report("1100");
    acme.go_to("2027-06-02");
    take_back(&mut acme, change);
    acme.go_to("2027-07-01");

    assert_eq!(acme.billed(), ["06-02 $2.00"]);
}

#[test]
fn an_undo_counts_nothing_again_that_has_been_billed_for_good() {
    let mut acme = yearly("basic");
    acme.go_to("2027-04-16");
    acme.report("1500");

    let new_year = at_once(to_plan("idle").billing_date(BillingDate::At(day("2028-04-16"))));
    let change = acme.change(new_year);
    acme.go_to("2027-06-20");
    take_back(&mut acme, change);
    acme.go_to("2027-08-01");

    assert_eq!(acme.billed(), ["05-16 $20.00"]);
}

#[test]
fn a_change_that_is_applied_after_the_turn_does_not_put_off_the_months_bill() {
    let mut acme = yearly("basic");
    acme.report("1500");

    acme.account.now = now_on("2027-05-01");
    acme.change(to_plan("pro").effective_at(day("2027-04-30")));
    acme.go_to("2027-05-02");

    assert_eq!(acme.billed(), ["05-01 $4.00"]);
}
