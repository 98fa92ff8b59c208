//! What each aggregate means across a change from 10 included and $2 each, to 30 and $1, in the middle of April.

use crate::model::{Aggregate, Timing};
use crate::pricing::builders::{to_plan, workings};
use crate::value::Interval;
use crate::value::builders::day;
use crate::workflow::cancel::Cancel;
use crate::workflow::usage::Detail;
use crate::workflow::usage::builders::Metered;

fn counting(aggregate: Aggregate) -> Metered {
    let small = Metered::new().aggregating(aggregate).pricing("basic", "included = 10\nunit_amount = 2");

    small.pricing("pro", "included = 30\nunit_amount = 1").start("basic", |new| new)
}

fn across_an_upgrade(aggregate: Aggregate, before: &[String], after: &[String]) -> Metered {
    let mut acme = counting(aggregate);
    before.iter().for_each(|value| acme.report(value));

    acme.go_to("2027-04-16");
    acme.change(to_plan("pro"));
    after.iter().for_each(|value| acme.report(value));
    acme.go_to("2027-05-01");

    acme
}

fn numbers(values: impl IntoIterator<Item = u32>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

#[test]
fn count_ignores_the_values() {
    let acme = across_an_upgrade(Aggregate::Count, &numbers([500; 22]), &numbers([0; 3]));

    assert_eq!(acme.billed(), ["05-01 $4.00", "05-01 $3.00"]);
}

#[test]
fn max_is_the_peak_of_the_period_and_each_rise_is_priced_where_it_happened() {
    let rising = across_an_upgrade(Aggregate::Max, &numbers([25, 12]), &numbers([40, 30]));
    let falling = across_an_upgrade(Aggregate::Max, &numbers([25]), &numbers([24]));

    assert_eq!(rising.billed(), ["05-01 $10.00", "05-01 $15.00"]);
    assert_eq!(falling.billed(), ["05-01 $10.00"]);
}

#[test]
fn last_is_the_one_latest_value_priced_by_the_plan_that_it_was_reported_on() {
    let after = across_an_upgrade(Aggregate::Last, &numbers([25, 90]), &numbers([40, 30]));
    let before = across_an_upgrade(Aggregate::Last, &numbers([90, 25]), &[]);

    assert_eq!(after.billed(), ["05-01 $10.00"]);
    assert_eq!(
        workings(&before.lines()),
        ["25 at the last reading − 20 included (10 × 15/30 days + 30 × 15/30 days): 5 × $2.00 = $10.00"]
    );
}

#[test]
fn unique_counts_a_text_once_in_the_period_on_the_plan_that_first_saw_it() {
    let acme = across_an_upgrade(Aggregate::Unique, &numbers(1..=25), &numbers(11..=40));

    assert_eq!(acme.billed(), ["05-01 $10.00", "05-01 $15.00"]);
}

#[test]
fn a_text_counts_again_in_the_next_period_and_neither_needs_a_recount() {
    let mut acme = counting(Aggregate::Unique);

    for month in ["2027-05-01", "2027-06-01"] {
        numbers(1..=11).iter().for_each(|user| acme.report(user));
        assert_eq!(acme.read(Detail::Stretches), 0);
        acme.go_to(month);
    }

    assert_eq!(acme.billed(), ["05-01 $2.00", "06-01 $2.00"]);
}

#[test]
fn texts_are_counted_again_where_a_change_dated_back_moves_their_events_into_a_period() {
    let mut acme =
        Metered::new().aggregating(Aggregate::Unique).pricing("basic", "unit_amount = 2").start("idle", |it| it);

    acme.go_to("2027-04-20");
    acme.report("ada");
    acme.change(to_plan("basic").effective_at(day("2027-04-16")));
    acme.report("ada");
    acme.report("bo");

    assert_eq!(acme.read(Detail::Stretches), 1);
    acme.go_to("2027-05-01");
    assert_eq!(workings(&acme.lines()), ["2 different: 2 × $2.00 × 15/30 days = $2.00"]);
}

#[test]
fn a_level_keeps_its_allowance_in_a_short_period_and_costs_the_share_of_its_time() {
    for aggregate in [Aggregate::Max, Aggregate::Last, Aggregate::Unique] {
        let after_three_days = |level: u32| {
            let mut acme = counting(aggregate);
            numbers(1..=level).iter().for_each(|value| acme.report(value));

            acme.go_to("2027-04-04");
            acme.change(to_plan("basic").interval(Interval::Year));
            acme.go_to("2027-05-04");

            acme
        };

        assert_eq!(after_three_days(10).billed(), [""; 0]);
        assert!(workings(&after_three_days(20).lines())[0].ends_with("− 10 included: 10 × $2.00 × 3/30 days = $2.00"));
    }
}

#[test]
fn a_level_that_only_the_new_plan_prices_has_that_plans_whole_allowance() {
    let mut acme = Metered::new()
        .aggregating(Aggregate::Max)
        .pricing("pro", "included = 30\nunit_amount = 1")
        .start("idle", |it| it);

    acme.go_to("2027-04-16");
    acme.change(to_plan("pro"));
    acme.report("40");
    acme.go_to("2027-05-01");

    assert_eq!(workings(&acme.lines()), ["40 at the peak − 30 included: 10 × $1.00 × 15/30 days = $5.00"]);
}

#[test]
fn a_level_costs_nothing_in_a_period_of_no_days() {
    let mut acme = counting(Aggregate::Max);
    acme.report("500");

    let at_once = Cancel { timing: Some(Timing::Immediately), credit_unused: true, ..Cancel::default() };
    acme.act(|account| account.cancel(at_once)).unwrap();

    assert_eq!(acme.billed(), [""; 0]);
}
