//! Unless a test says otherwise, a month costs $50 and a year $500.

use super::{NOW, move_to, priced, shop, usd, wait};
use crate::reference::catalog::{Interval, Plan};
use crate::reference::coupon::Coupon;
use crate::reference::exact::{ZERO, decimal};
use crate::reference::model::{Collection, Decline, FirstPeriod, Model, Order, Status, Target};

fn started(plan: Plan, dollars: u32, coupon: Option<Coupon>, trial_days: u32) -> Model {
    let mut model = shop("2027-04-01T00:00:00Z");
    model.catalog.trial_days = trial_days;

    let terms = priced(&mut model, plan, dollars);
    model.start(terms, coupon, FirstPeriod::default(), Collection::Checkout);

    model
}

fn payments(model: &Model) -> Vec<String> {
    model.payments.iter().map(|payment| decimal(payment.amount)).collect()
}

#[test]
fn a_coupon_covers_the_same_time_after_a_change_of_interval() {
    // On 16 April, two and a half of the three months are left.
    for (coupon, day, cost) in [
        (Coupon::FreeMonths, "2027-04-01", "375.00"),
        (Coupon::FreeMonths, "2027-04-16", "395.83"),
        (Coupon::TenThrice, "2027-04-01", "470.00"),
        (Coupon::TenThrice, "2027-04-16", "495.00"),
    ] {
        let mut model = started(Plan::Basic, 50, Some(coupon), 0);
        wait(&mut model, day);

        model.change(
            Order::of(Target { interval: Some(Interval::Year), ..Target::default() }, NOW),
            Collection::External,
        );

        assert_eq!(decimal(model.cost()), cost);
    }
}

#[test]
fn a_suspension_returns_the_coupons_time() {
    let mut model = started(Plan::Basic, 50, Some(Coupon::HalfTwice), 0);
    model.turn_cards(Some(Decline::Soft));
    wait(&mut model, "2027-06-10");

    model.save_card();
    wait(&mut model, "2027-07-10");

    assert_eq!(payments(&model), ["25.00", "25.00", "50.00"]);
}

#[test]
fn a_coupon_with_an_end_is_redeemed_once() {
    for (coupon, is_used_up) in [(Coupon::HalfTwice, true), (Coupon::Fifth, false)] {
        let mut model = started(Plan::Basic, 50, Some(coupon), 0);
        model.cancel_now(false);

        assert_eq!(model.is_used_up(coupon), is_used_up);
    }
}

#[test]
fn a_trial_uses_none_of_a_coupon() {
    let mut model = started(Plan::Basic, 50, Some(Coupon::HalfTwice), 14);
    model.save_card();

    wait(&mut model, "2027-06-15");

    assert_eq!(payments(&model), ["25.00", "25.00", "50.00"]);
}

#[test]
fn a_trial_that_is_never_paid_ends_with_nothing_owed() {
    let mut model = started(Plan::Basic, 50, None, 14);
    wait(&mut model, "2027-04-28");
    assert_eq!((model.status(), model.owed()), (Status::PastDue, usd(50)));

    wait(&mut model, "2027-04-29");

    assert_eq!((model.status(), model.cost()), (Status::Canceled, ZERO));
}

#[test]
fn a_free_plan_does_not_use_the_trial_up_and_a_change_does_not_move_its_end() {
    let mut model = started(Plan::Free, 0, None, 14);
    wait(&mut model, "2027-04-16");

    move_to(&mut model, Plan::Basic, 30, Collection::Checkout);
    wait(&mut model, "2027-04-20");
    move_to(&mut model, Plan::Top, 199, Collection::Checkout);

    assert_eq!((model.status(), model.cost()), (Status::Trialing, ZERO));
    assert_eq!(model.period_end().unwrap().to_string(), "2027-04-30T00:00:00Z");
}
