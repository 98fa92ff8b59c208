//! Alerts, the cap, and use by the day.

use crate::model::{Edit, EventKind};
use crate::value::Amount;
use crate::value::builders::exactly;
use crate::workflow::entitlement::{Question, answer_with_use};
use crate::workflow::usage::builders::Metered;
use crate::workflow::usage::{Detail, UsageWatchEdit, by_day};

fn watched(edit: UsageWatchEdit) -> Metered {
    Metered::new().start("basic", |new| new.usage_watch(edit))
}

fn capped_at(cap: &str) -> Metered {
    watched(UsageWatchEdit::default().cap(Edit::Set(Amount(exactly(cap)))))
}

/// Reports use, and has it looked at as the worker would.
fn count_after(acme: &mut Metered, value: &str, event: EventKind) -> usize {
    acme.report(value);
    acme.act(|_| ());

    acme.account.count(event)
}

fn may_call(acme: &Metered) -> bool {
    let question = Question { feature: Some("calls".to_owned()), ..Question::default() };

    answer_with_use(&acme.account, &question).unwrap().answer.allowed
}

#[test]
fn each_alert_is_raised_once_in_a_usage_period() {
    let mut acme = watched(UsageWatchEdit::default().alerts(vec![80, 100]));

    let in_april = ["799", "1", "1", "5000"].map(|value| count_after(&mut acme, value, EventKind::UsageAlert));
    acme.go_to("2027-05-01");

    assert_eq!(in_april, [0, 1, 1, 2]);
    assert_eq!(count_after(&mut acme, "800", EventKind::UsageAlert), 3);
}

#[test]
fn the_check_stops_allowing_a_meter_at_the_cap_and_the_use_beyond_is_still_billed() {
    let mut acme = capped_at("5");

    assert_eq!((count_after(&mut acme, "1249", EventKind::UsageCapReached), may_call(&acme)), (0, true));
    assert_eq!((count_after(&mut acme, "1", EventKind::UsageCapReached), may_call(&acme)), (1, false));
    assert_eq!(count_after(&mut acme, "50", EventKind::UsageCapReached), 1);

    acme.go_to("2027-05-01");
    assert!(may_call(&acme));
    assert_eq!(acme.billed(), ["05-01 $6.00"]);
}

#[test]
fn a_cap_of_nothing_allows_the_allowance() {
    let mut acme = capped_at("0");

    acme.report("999");
    assert!(may_call(&acme));

    acme.report("1");
    assert!(!may_call(&acme));
}

#[test]
fn a_plan_that_does_not_price_a_meter_does_not_allow_it() {
    assert!(!may_call(&Metered::on_plan("idle")));
}

#[test]
fn each_day_so_far_has_its_own_use_and_the_running_total() {
    let mut acme = Metered::on_plan("basic");

    acme.report("5");
    acme.go_to("2027-04-03");
    acme.report("7");
    acme.read(Detail::Days);

    let days = by_day(&acme.account, acme.account.subscription().id).unwrap().remove(0).days;
    let days: Vec<_> = days.iter().map(|day| format!("{} {} {}", day.date, day.used, day.so_far)).collect();
    assert_eq!(days, ["2027-04-01 5 5", "2027-04-02 0 5", "2027-04-03 7 12"]);
}
