//! Events that arrive after their usage period has been billed.

use crate::model::{Aggregate, Collection, InvoiceKind, Timing};
use crate::pricing::builders::{to_plan, workings};
use crate::value::builders::usd;
use crate::workflow::builders::new_account;
use crate::workflow::cancel::Cancel;
use crate::workflow::usage::builders::Metered;

const BY_VOLUME: &str = "tier_mode = 'volume'\ntiers = [{ up_to = 100, amount = 2 }, { amount = 1 }]";

#[test]
fn a_late_event_is_on_the_next_invoice_at_its_own_periods_prices() {
    let mut acme = Metered::on_plan("basic");
    acme.report("1500");

    acme.go_to("2027-05-02");
    acme.change(to_plan("pro"));
    acme.report_late("2027-04-29", "100");
    acme.go_to("2027-09-01");

    let late = &acme.lines()[1];
    assert_eq!(acme.billed(), ["05-01 $10.00", "06-01 $2.00"]);
    assert_eq!(late.description, "Calls on Basic, 1 April 2027 to 30 April 2027, reported late");
    assert_eq!(late.calculation, "1,600 used − 1,000 included: 600 × $0.02 = $12.00, less $10.00 billed before");
}

#[test]
fn a_late_event_first_takes_what_its_period_left_of_the_allowance() {
    let mut acme = Metered::on_plan("basic");
    acme.report("950");

    acme.go_to("2027-05-02");
    acme.report_late("2027-04-29", "100");
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["06-01 $1.00"]);
}

#[test]
fn the_last_event_that_can_arrive_is_billed_and_then_its_period_is_let_go() {
    let mut acme = Metered::on_plan("basic");

    acme.go_to("2027-06-04");
    acme.report_late("2027-04-30", "1100");
    acme.go_to("2027-07-01");

    assert_eq!(acme.billed(), ["07-01 $2.00"]);
    assert_eq!(acme.account.customer.metering.periods.len(), 3);
    assert!(acme.account.charges.iter().all(|charge| charge.open_span.is_none()));
}

#[test]
fn late_use_that_reaches_a_cheaper_tier_is_credited_from_the_charge_with_its_tax() {
    let mut acme = Metered::new().pricing("basic", BY_VOLUME);
    acme.account.customer.profile.country = Some("DE".to_owned());
    let mut acme = acme.start("basic", |new| new);
    acme.report("100");

    acme.go_to("2027-05-02");
    acme.report_late("2027-04-29", "10");
    acme.go_to("2027-06-01");

    assert_eq!(workings(&acme.lines())[1], "110 used: 110 × $1.00 = $110.00, less $200.00 billed before = -$90.00");
    assert_eq!(acme.account.last_invoice().totals.total, usd("-95.20"));
}

#[test]
fn a_late_reading_that_is_lower_takes_the_place_of_the_last() {
    let mut acme = Metered::new().aggregating(Aggregate::Last).start("basic", |new| new);
    acme.report("1500");

    acme.go_to("2027-05-02");
    acme.report_late("2027-04-29", "1100");
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["05-01 $10.00", "06-01 -$8.00"]);
}

#[test]
fn credit_for_use_that_is_still_owed_only_reduces_that_debt() {
    let mut acme = Metered::new();
    acme.account = new_account().with_terms_of(60);
    let mut acme = acme.pricing("basic", BY_VOLUME).start("basic", |new| new);
    acme.report("100");

    acme.go_to("2027-05-02");
    let may = acme.account.last_invoice().id;
    acme.report_late("2027-04-29", "10");
    acme.go_to("2027-06-01");

    assert_eq!(acme.account.invoices.get(may).unwrap().outstanding(), usd("120.00"));
    assert_eq!(acme.account.last_invoice().outstanding(), usd("10.00"));
}

#[test]
fn after_the_end_a_late_event_gets_an_invoice_of_its_own_within_a_day() {
    let mut acme = Metered::on_plan("basic");

    acme.go_to("2027-04-16");
    acme.act(|account| account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() })).unwrap();
    acme.go_to("2027-04-20");
    acme.report_late("2027-04-10", "1100");
    acme.report("5000");
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["04-21 $2.00"]);
    assert_eq!(acme.account.last_invoice().kind, InvoiceKind::Usage);
    assert!(acme.account.timetable().next_step().is_none());
}

#[test]
fn use_that_was_not_read_is_billed_by_the_next_invoice() {
    let mut acme = Metered::on_plan("basic");
    acme.act(|account| account.request(to_plan("idle"), Collection::Invoice)).unwrap();
    acme.report("1500");

    acme.account.customer.metering.readings = None;
    acme.account = acme.account.on("2027-05-01");
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["06-01 $10.00"]);
}
