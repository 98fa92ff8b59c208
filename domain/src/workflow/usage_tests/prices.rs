//! Tiers, blocks, coupons and tax.

use crate::model::{CustomPrice, InvoiceKind};
use crate::pricing::builders::{to_plan, workings};
use crate::value::Amount;
use crate::value::builders::{day, exactly, usd};
use crate::workflow::usage::builders::Metered;

const TIERS: &str = "tiers = [{ up_to = 100, amount = 2 }, { amount = 1 }]";

fn april_at(price: &str, used: &str) -> Vec<String> {
    let mut acme = Metered::new().pricing("basic", price).start("basic", |new| new);

    acme.report(used);
    acme.go_to("2027-05-01");

    workings(&acme.lines())
}

#[test]
fn use_beyond_the_allowance_is_a_line_of_the_renewal_with_its_own_dates() {
    let mut acme = Metered::on_plan("basic");

    acme.report("1500");
    acme.go_to("2027-05-01");

    let (renewal, line) = (acme.account.last_invoice(), &acme.lines()[0]);
    assert_eq!((renewal.kind, renewal.totals.total), (InvoiceKind::Renewal, usd("20.00")));
    assert_eq!(line.description, "Calls on Basic, 1 April 2027 to 30 April 2027");
    assert_eq!(line.period.map(|period| period.end), Some(day("2027-05-01")));
}

#[test]
fn use_within_the_allowance_has_no_line() {
    assert_eq!(april_at("included = 1000\nunit_amount = 1", "1000"), [""; 0]);
}

#[test]
fn graduated_tiers_are_added_up_before_the_one_rounding() {
    let price = "tier_mode = 'graduated'\ntiers = [{ up_to = 1000000, amount = '0.0015' }, { amount = '0.0008' }]";

    assert_eq!(april_at(price, "1234567"), ["1,234,567 used: 1,000,000 × $0.0015 + 234,567 × $0.0008 = $1,687.65"]);
}

#[test]
fn the_bounds_of_tiers_count_included_units_too() {
    let tiered = |mode: &str| april_at(&format!("included = 40\ntier_mode = '{mode}'\n{TIERS}"), "110");

    assert_eq!(tiered("graduated"), ["110 used − 40 included: 60 × $2.00 + 10 × $1.00 = $130.00"]);
    assert_eq!(tiered("volume"), ["110 used − 40 included: 70 × $1.00 = $70.00"]);
}

#[test]
fn a_change_of_plan_does_not_start_the_tiers_again() {
    let price = format!("tier_mode = 'graduated'\n{TIERS}");
    let mut acme = Metered::new().pricing("basic", &price).pricing("pro", &price).start("basic", |new| new);

    acme.report("80");
    acme.change(to_plan("pro"));
    acme.report("30");
    acme.go_to("2027-05-01");

    assert_eq!(acme.billed(), ["05-01 $160.00", "05-01 $50.00"]);
}

#[test]
fn a_begun_block_is_paid_for_once_across_a_change_of_plan() {
    let blocks = Metered::new().pricing("basic", "package = 100\nunit_amount = 5");
    let mut acme = blocks.pricing("pro", "package = 100\nunit_amount = 3").start("basic", |new| new);

    acme.report("101");
    acme.change(to_plan("pro"));
    acme.report("100");
    acme.go_to("2027-05-01");

    assert_eq!(
        workings(&acme.lines()),
        [
            "101 used by then: 2 blocks of 100 × $5.00 = $10.00",
            "201 used − 200 included or priced earlier: 1 block of 100 × $3.00 = $3.00"
        ]
    );
}

#[test]
fn a_percentage_comes_off_the_use_of_the_periods_that_it_covered() {
    let mut acme = Metered::new().start("basic", |new| new.coupon("FIFTH"));

    for month in ["2027-05-01", "2027-06-01", "2027-07-01", "2027-08-01"] {
        acme.report("1500");
        acme.go_to(month);
    }

    assert_eq!(acme.billed(), ["05-01 $8.00", "06-01 $8.00", "07-01 $8.00", "08-01 $10.00"]);
    assert_eq!(acme.lines()[0].calculation, "1,500 used − 1,000 included: 500 × $0.02 × (100% − 20%)");
}

#[test]
fn an_amount_off_counts_once_a_period_and_use_gets_what_the_price_leaves() {
    let with_base = |base: &str| {
        let base = Amount(exactly(base));
        let price = CustomPrice::default().base(base);
        let mut acme = Metered::new().start("basic", |new| new.coupon("FIVE").custom_price(price));

        acme.report("1500");
        acme.go_to("2027-05-01");

        workings(&acme.lines())
    };

    assert_eq!(with_base("10"), ["1,500 used − 1,000 included: 500 × $0.02 = $10.00"]);
    assert_eq!(with_base("2"), ["1,500 used − 1,000 included: 500 × $0.02 − $3.00 discount = $7.00"]);
}

#[test]
fn use_is_taxed_with_the_rest_of_its_invoice() {
    let mut acme = Metered::new();
    acme.account.customer.profile.country = Some("DE".to_owned());
    let mut acme = acme.start("basic", |new| new);

    acme.report("1501");
    acme.go_to("2027-05-01");

    assert_eq!(acme.account.last_invoice().totals.tax, usd("3.80"));
}

#[test]
fn use_that_would_cost_more_than_can_be_added_up_does_not_stop_the_renewal() {
    let lines = april_at("unit_amount = 100000000000", "1000000000000");

    assert!(lines[0].ends_with("held to $100,000,000,000.00 = $100,000,000,000.00"), "{lines:?}");
}
