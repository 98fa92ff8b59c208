//! Coupons, prices, dates, pauses, undoing and invoices by hand, mostly on a month that costs $70.00.

use jiff::Timestamp;

use super::{NOW, halfway_through, move_to, priced, shop, spend, usd, wait};
use crate::reference::catalog::{Catalog, CustomPrice, Plan, Timing};
use crate::reference::coupon::Coupon;
use crate::reference::exact::ZERO;
use crate::reference::model::{Collection, FirstPeriod, Model, NewCoupon, NewEnd, NewPrice, Order, Target, Verdict};

fn seventy() -> Model {
    halfway_through(Plan::Team, 70)
}

fn midnight(day: &str) -> Timestamp {
    format!("{day}T00:00:00Z").parse().unwrap()
}

/// Five more seats. On the month that costs $17.00, they cost $35.00.
fn more_seats() -> Order {
    Order::of(Target { seats: Some(6), ..Target::default() }, NOW)
}

#[test]
fn a_coupon_at_once_gives_back_its_share_and_otherwise_waits_for_the_renewal() {
    let coupon = Target { coupon: Some(NewCoupon::Redeemed(Coupon::Fifth)), ..Target::default() };

    for (timing, given_back) in [(NOW, 7), (None, 0)] {
        let mut model = seventy();
        model.change(Order::of(coupon, timing), Collection::SavedCard);
        assert_eq!(model.balance(), usd(given_back));

        wait(&mut model, "2027-05-01");
        assert_eq!(model.cost(), usd(70 - given_back + 56));
    }
}

#[test]
fn a_custom_price_holds_through_a_migration_that_moves_a_listed_one_after_its_notice() {
    let custom = Some(NewPrice::Custom(CustomPrice { base: 4_500, per_seat: 500 }));
    let mut agreed = seventy();
    agreed.change(Order::of(Target { price: custom, ..Target::default() }, NOW), Collection::SavedCard);

    for (mut model, is_told, cost) in [(agreed, false, 60 + 50 + 50), (seventy(), true, 70 + 70 + 90)] {
        let mut raised = shop("2027-04-01T00:00:00Z");
        let markup = priced(&mut raised, Plan::Team, 90).markup;
        model.publish(Catalog { markup, ..model.catalog });

        assert_eq!(model.migrate_price(30), is_told);

        wait(&mut model, "2027-06-01");
        assert_eq!(model.cost(), usd(cost));
    }
}

#[test]
fn a_billing_date_costs_its_share_of_the_period_that_would_end_on_it() {
    let mut model = seventy();
    let new_end = Some(NewEnd::BillingDate(midnight("2027-05-10")));

    model.change(Order { new_end, ..Order::of(Target::default(), None) }, Collection::SavedCard);
    assert_eq!(model.payments[1].amount, usd(21));

    wait(&mut model, "2027-05-10");
    assert_eq!(model.payments[2].amount, usd(70));
}

#[test]
fn a_start_with_a_billing_date_pays_up_to_that_date() {
    let mut model = shop("2027-04-16T00:00:00Z");
    let terms = priced(&mut model, Plan::Team, 70);
    let first = FirstPeriod { starts_at: None, end: Some(NewEnd::BillingDate(midnight("2027-05-01"))) };

    model.start(terms, None, first, Collection::Checkout);

    assert_eq!(model.cost(), usd(35));
}

#[test]
fn a_change_is_priced_from_its_own_time_whether_that_is_past_or_to_come() {
    for (day, cost) in [("2027-04-07", 28), ("2027-04-25", 7)] {
        let mut model = halfway_through(Plan::Team, 17);

        model.change(Order { effective_at: Some(midnight(day)), timing: None, ..more_seats() }, Collection::Invoice);
        if model.pending_amount().is_some() {
            model.pay_pending();
        }

        wait(&mut model, "2027-04-30");
        assert_eq!(model.cost(), usd(17 + cost));
    }
}

#[test]
fn seats_that_were_not_charged_for_are_not_credited() {
    let mut model = halfway_through(Plan::Team, 17);

    model.change(Order { is_prorated: false, ..more_seats() }, Collection::SavedCard);
    model.change(Order::of(Target { seats: Some(1), ..Target::default() }, NOW), Collection::SavedCard);

    assert_eq!((model.cost(), model.balance()), (usd(17), ZERO));
}

#[test]
fn a_pause_credits_the_unused_time_and_bills_nothing_until_its_end() {
    let mut model = seventy();

    assert_eq!(model.pause(Timing::Immediately, None), Verdict::Accept);
    wait(&mut model, "2027-06-10");
    assert_eq!((model.cost(), model.balance()), (usd(35), usd(35)));

    assert_eq!(model.unpause(Collection::SavedCard), Verdict::Accept);
    assert_eq!(model.payments[1].amount, usd(35));
}

#[test]
fn an_undo_leaves_the_terms_the_credits_and_the_cost_as_they_were() {
    let mut model = halfway_through(Plan::Basic, 20);
    let before = (model.terms(), model.credits(), model.cost());
    move_to(&mut model, Plan::Top, 200, Collection::SavedCard);
    wait(&mut model, "2027-04-18");

    assert_eq!(model.undo(true), Verdict::Accept);

    assert_eq!((model.terms(), model.credits(), model.cost()), before);
    assert_eq!(model.undo(true), Verdict::Refuse);
}

#[test]
fn a_change_whose_credits_are_spent_cannot_be_undone() {
    let mut model = halfway_through(Plan::Basic, 20);
    move_to(&mut model, Plan::Top, 200, Collection::SavedCard);
    spend(&mut model, 20_000);

    assert_eq!(model.undo(false), Verdict::Refuse);
}

#[test]
fn a_one_off_invoice_takes_the_goodwill_and_a_write_off_forgives_the_rest() {
    let mut model = seventy();
    model.add_goodwill(usd(10));
    assert_eq!(model.take_from_balance(usd(11)), Verdict::Refuse);

    model.invoice_once(usd(300), Collection::Invoice);
    assert_eq!((model.owed(), model.balance()), (usd(290), ZERO));

    model.write_off(model.open_invoices()[0]);
    assert_eq!(model.owed(), ZERO);
}

#[test]
fn days_that_are_given_are_not_credited_and_the_paid_ones_still_are() {
    let mut model = seventy();
    let new_end = Some(NewEnd::BillingDate(midnight("2027-05-10")));
    model.change(Order { new_end, is_prorated: false, ..Order::of(Target::default(), None) }, Collection::SavedCard);

    model.cancel_now(true);

    assert_eq!(model.balance(), usd(35));
}

#[test]
fn cancelling_within_payment_terms_leaves_owing_the_days_that_were_had() {
    let mut model = seventy();
    model.payment_terms_days = 45;
    wait(&mut model, "2027-06-16");

    model.cancel_now(false);

    assert_eq!((model.cost(), model.owed()), (usd(70 + 70 + 35), usd(35)));
}
