//! Use across a change of terms.

use crate::model::{Allowance, BillingDate, ChangeTarget, Collection};
use crate::pricing::builders::{at_once, to_plan, workings};
use crate::value::Interval;
use crate::value::builders::day;
use crate::workflow::quote::quote_target;
use crate::workflow::undo::{UndoRequest, undo};
use crate::workflow::usage::builders::Metered;

fn yearly() -> ChangeTarget {
    ChangeTarget::default().interval(Interval::Year)
}

fn allowance_quoted(acme: &Metered, target: &ChangeTarget) -> [String; 4] {
    let account = &acme.account;
    let quote = quote_target(account, account.subscription(), target, account.now.billing).unwrap();
    let [Allowance { used, included_before, included, included_from_then, .. }] = &quote.allowances[..] else {
        panic!()
    };

    [used, included_before, included, included_from_then].map(ToString::to_string)
}

#[test]
fn an_upgrade_pools_the_allowances_and_prices_the_latest_use_by_the_new_plan() {
    let mut acme = Metered::on_plan("basic");
    acme.report("800");

    acme.go_to("2027-04-16");
    acme.change(to_plan("pro"));
    acme.report("6000");
    acme.go_to("2027-05-01");

    assert_eq!(
        workings(&acme.lines()),
        ["6,800 used − 5,500 included (1,000 × 15/30 days + 10,000 × 15/30 days): 1,300 × $0.01 = $13.00"]
    );
}

#[test]
fn a_downgrade_prices_each_call_by_the_plan_that_it_was_made_on_even_within_one_second() {
    let mut acme = Metered::on_plan("pro");

    acme.go_to("2027-04-16");
    acme.report("9000");
    acme.change(at_once(to_plan("basic")));
    acme.report("100");
    acme.go_to("2027-05-01");

    assert_eq!(
        workings(&acme.lines()),
        [
            "9,000 used by then − 5,500 included (10,000 × 15/30 days + 1,000 × 15/30 days): 3,500 × $0.01 = $35.00",
            "9,100 used − 9,000 included or priced earlier: 100 × $0.02 = $2.00"
        ]
    );
}

#[test]
fn a_share_of_an_allowance_is_not_rounded() {
    let mut acme = Metered::new().pricing("pro", "unit_amount = 1").start("basic", |new| new);

    acme.go_to("2027-04-15");
    acme.change(to_plan("pro"));
    acme.report("500");
    acme.go_to("2027-05-01");

    assert_eq!(acme.billed(), ["05-01 $33.33"]);
}

#[test]
fn a_change_that_is_dated_back_prices_the_use_since_then() {
    let mut acme = Metered::on_plan("basic");

    acme.go_to("2027-04-20");
    acme.report("6000");
    acme.go_to("2027-04-25");
    acme.change(to_plan("pro").effective_at(day("2027-04-16")));
    acme.go_to("2027-05-01");

    assert_eq!(acme.billed(), ["05-01 $5.00"]);
}

#[test]
fn a_change_that_is_dated_into_a_month_that_was_billed_corrects_that_month() {
    let mut acme = Metered::new().start("basic", |new| new.interval(Interval::Year));

    acme.go_to("2027-04-20");
    acme.report("6000");
    acme.go_to("2027-05-10");
    acme.change(to_plan("pro").effective_at(day("2027-04-16")));
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["05-01 $100.00", "06-01 -$100.00", "06-01 $5.00"]);
    assert!(acme.lines()[2].description.ends_with("corrected"));
}

#[test]
fn use_before_a_plan_priced_it_is_not_billed_and_takes_no_allowance() {
    let mut acme = Metered::on_plan("idle");
    acme.report("5000");

    acme.go_to("2027-04-16");
    acme.change(to_plan("basic"));
    acme.report("600");
    acme.go_to("2027-05-01");

    assert_eq!(workings(&acme.lines()), ["600 used − 500 included (1,000 × 15/30 days): 100 × $0.02 = $2.00"]);
}

#[test]
fn use_before_a_move_to_a_free_plan_stays_owed() {
    let mut acme = Metered::on_plan("basic");
    acme.report("600");

    acme.go_to("2027-04-16");
    acme.change(at_once(to_plan("idle")));
    acme.report("5000");
    acme.go_to("2027-08-01");

    assert_eq!(acme.billed(), ["05-01 $2.00"]);
    assert!(acme.account.customer.metering.is_empty());
}

#[test]
fn a_change_of_interval_ends_the_usage_period_with_its_share_of_the_allowance() {
    let mut acme = Metered::on_plan("basic");
    acme.report("800");

    acme.go_to("2027-04-16");
    acme.change(yearly());
    acme.report("1100");
    acme.go_to("2027-05-16");

    assert_eq!(acme.billed(), ["05-16 $6.00", "05-16 $2.00"]);
}

#[test]
fn a_period_that_a_billing_date_cuts_short_has_its_share_of_the_allowance() {
    let date = BillingDate::parse("billing_date", "2027-04-11").unwrap();
    let mut acme =
        Metered::new().pricing("basic", "included = 3100\nunit_amount = 1").start("basic", |it| it.billing_date(date));

    acme.report("1005");
    acme.go_to("2027-04-11");

    assert_eq!(workings(&acme.lines()), ["1,005 used − 1,000 included (3,100 × 10/31 days): 5 × $1.00 = $5.00"]);
}

#[test]
fn after_an_undo_the_use_is_priced_as_if_nothing_had_changed() {
    for target in [to_plan("pro"), yearly()] {
        let mut acme = Metered::on_plan("basic");
        acme.report("800");

        acme.go_to("2027-04-16");
        let change = acme.change(target);
        acme.report("700");
        acme.go_to("2027-04-18");
        acme.act(|account| undo(account, change, &UndoRequest::default())).unwrap();
        acme.go_to("2027-05-01");

        assert_eq!(workings(&acme.lines()), ["1,500 used − 1,000 included: 500 × $0.02 = $10.00"]);
    }
}

#[test]
fn an_undo_leaves_earlier_use_of_the_same_second_at_its_own_price() {
    let mut acme = Metered::on_plan("basic");
    acme.report("12000");
    acme.change(to_plan("pro"));
    let change = acme.change(yearly());

    acme.go_to("2027-04-06");
    acme.act(|account| undo(account, change, &UndoRequest::default())).unwrap();
    acme.go_to("2027-05-01");

    // The month has Pro's allowance again, and the other 2,000 calls stay at Basic's $0.02.
    assert_eq!(acme.billed(), ["05-01 $40.00"]);
}

#[test]
fn a_scheduled_downgrade_leaves_the_period_its_prices() {
    let mut acme = Metered::on_plan("pro");

    acme.act(|account| account.request(to_plan("basic"), Collection::Invoice)).unwrap();
    acme.report("10100");
    acme.go_to("2027-05-01");
    acme.report("1100");
    acme.go_to("2027-06-01");

    assert_eq!(acme.billed(), ["05-01 $1.00", "06-01 $2.00"]);
}

#[test]
fn a_quote_shows_the_use_and_the_allowance_before_and_after() {
    let mut acme = Metered::on_plan("pro");
    acme.report("9000");
    acme.go_to("2027-04-16");

    assert_eq!(allowance_quoted(&acme, &at_once(to_plan("basic"))), ["9000", "10000", "5500", "1000"]);
    assert_eq!(allowance_quoted(&acme, &to_plan("basic")), ["9000", "10000", "10000", "1000"]);
    assert_eq!(allowance_quoted(&acme, &yearly()), ["9000", "10000", "5000", "10000"]);
}

#[test]
fn a_quote_from_a_plan_without_use_shows_the_share_that_is_left() {
    let mut acme = Metered::on_plan("idle");
    acme.go_to("2027-04-16");

    assert_eq!(allowance_quoted(&acme, &to_plan("basic")), ["0", "0", "500", "1000"]);
}
