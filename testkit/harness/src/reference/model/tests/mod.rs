//! The model against figures that were worked out from the rules. Unless a test says otherwise, a subscription is
//! monthly from 1 April 2027 and paid by card, and the middle of the month is 16 April.

mod coupons_and_trials;
mod failed_payments;
mod life;
mod taxes;

use super::{ChangeOutcome, Collection, Decline, Dispute, FirstPeriod, Model, Order, RefundState, Target, Verdict};
use crate::reference::catalog::{Catalog, Interval, Plan, Provider, Refill, Revisions, Terms, Timing};
use crate::reference::coupon::Coupon;
use crate::reference::exact::{Exact, ZERO, decimal, whole};
use crate::reference::policy::Policy;
use crate::reference::tax::TaxRules;
use crate::reference::token::check_paid_for;

const NOW: Option<Timing> = Some(Timing::Immediately);

fn usd(dollars: u32) -> Exact {
    whole(dollars * 100)
}

fn shop(start: &str) -> Model {
    let catalog = Catalog {
        meter: None,
        provider: Provider::Stripe,
        by_second: false,
        zone: "UTC",
        tax: TaxRules::flat(0),
        markup: 0,
        revisions: Revisions::NONE,
        trial_days: 0,
        coupon: Coupon::Fifth,
        refill: Refill::Month,
        policy: Policy::DEFAULT,
    };

    Model::new(catalog, start.parse().unwrap(), true)
}

/// One seat of a plan, with the catalog marked up until a month of it has this price.
fn priced(model: &mut Model, plan: Plan, dollars: u32) -> Terms {
    let terms = |markup| Terms { plan, markup, ..Terms::LEAST };
    model.catalog.markup = (0..100_000).find(|markup| terms(*markup).price(None) == usd(dollars)).unwrap();

    terms(model.catalog.markup)
}

fn paid_month(plan: Plan, dollars: u32) -> Model {
    let mut model = shop("2027-04-01T00:00:00Z");
    let terms = priced(&mut model, plan, dollars);
    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);

    model
}

fn halfway_through(plan: Plan, dollars: u32) -> Model {
    let mut model = paid_month(plan, dollars);
    wait(&mut model, "2027-04-16");

    model
}

fn wait(model: &mut Model, day: &str) {
    model.wait_until(format!("{day}T00:00:00Z").parse().unwrap());
}

fn move_to(model: &mut Model, plan: Plan, dollars: u32, collection: Collection) -> ChangeOutcome {
    priced(model, plan, dollars);

    model.change(Order::of(Target { plan: Some(plan), ..Target::default() }, NOW), collection)
}

fn refund(model: &mut Model, payment: usize, dollars: u32) {
    assert_eq!(model.refund(payment, usd(dollars), RefundState::Succeeded), Verdict::Accept);
}

fn spend(model: &mut Model, credits: u32) {
    assert_eq!(model.spend(whole(credits)), Verdict::Accept);
}

#[test]
fn a_refund_takes_the_credit_that_was_already_given() {
    let mut model = halfway_through(Plan::Basic, 100);
    model.cancel_now(true);

    refund(&mut model, 0, 50);

    assert_eq!((model.cost(), model.balance()), (usd(50), ZERO));
}

#[test]
fn credit_is_the_share_of_the_original_charge_capped_by_what_remains() {
    for (refunded, credited) in [(20, 50), (70, 30)] {
        let mut model = halfway_through(Plan::Basic, 100);
        refund(&mut model, 0, refunded);

        model.cancel_now(true);

        assert_eq!(model.balance(), usd(credited));
    }
}

#[test]
fn refunding_an_upgrade_that_was_undone_leaves_the_month_paid_for() {
    let mut model = halfway_through(Plan::Basic, 30);
    move_to(&mut model, Plan::Team, 90, Collection::SavedCard);
    move_to(&mut model, Plan::Basic, 30, Collection::SavedCard);

    refund(&mut model, 1, 30);

    assert_eq!(model.cost(), usd(30));
}

#[test]
fn a_pending_refund_counts_until_it_fails() {
    let mut model = halfway_through(Plan::Basic, 100);
    assert_eq!(model.refund(0, usd(100), RefundState::Pending), Verdict::Accept);
    model.cancel_now(true);
    assert_eq!((model.cost(), model.balance()), (ZERO, ZERO));

    model.fail_refund(0);

    assert_eq!((model.cost(), model.refundable(0)), (usd(100), usd(100)));
}

#[test]
fn a_lost_dispute_takes_the_balance_and_the_rest_is_owed_again() {
    let mut model = halfway_through(Plan::Basic, 100);
    model.cancel_now(true);

    model.move_dispute(0, Dispute::Lost);

    assert_eq!((model.cost(), model.balance(), model.owed()), (usd(50), ZERO, usd(50)));
    assert!(!model.has_card());
}

#[test]
fn a_voided_renewal_returns_the_deferred_credit_that_it_held() {
    let mut model = halfway_through(Plan::Team, 120);
    model.turn_cards(Some(Decline::Soft));
    move_to(&mut model, Plan::Basic, 60, Collection::NextInvoice);
    assert_eq!(model.unbilled(), -usd(30));

    wait(&mut model, "2027-05-01");
    assert_eq!(model.void(model.open_invoices()[0]), Verdict::Accept);

    assert_eq!((model.cost(), model.balance()), (usd(90), usd(30)));
}

#[test]
fn both_payments_behind_a_year_can_be_refunded() {
    let mut model = paid_month(Plan::Basic, 29);
    model
        .change(Order::of(Target { interval: Some(Interval::Year), ..Target::default() }, None), Collection::SavedCard);

    refund(&mut model, 1, 261);
    refund(&mut model, 0, 29);

    assert_eq!(model.cost(), ZERO);
    assert_eq!(model.refund(0, whole(1), RefundState::Succeeded), Verdict::Refuse);
}

#[test]
fn credit_on_an_unbilled_charge_pays_for_nothing_else() {
    let mut model = paid_month(Plan::Basic, 20);
    move_to(&mut model, Plan::Team, 500, Collection::NextInvoice);
    priced(&mut model, Plan::Basic, 50);

    let yearly = Target { plan: Some(Plan::Basic), interval: Some(Interval::Year), ..Target::default() };
    model.change(Order::of(yearly, None), Collection::Checkout);

    assert_eq!(model.pending_amount(), Some(usd(480)));
}

#[test]
fn a_change_whose_credit_was_refunded_meanwhile_fails() {
    let mut model = paid_month(Plan::Basic, 50);
    move_to(&mut model, Plan::Team, 100, Collection::Checkout);
    refund(&mut model, 0, 50);

    assert_eq!(model.pay_pending(), ChangeOutcome::Failed);
    assert_eq!(model.balance(), usd(50));
}

#[test]
fn only_an_added_seat_bears_a_new_tax_rate() {
    let mut model = shop("2027-04-01T00:00:00Z");
    let terms = Terms { plan: Plan::Team, interval: Interval::Year, seats: 100, items: [0; 2], ..Terms::LEAST };
    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);
    model.catalog.tax.german_percent = 20;

    model.change(Order::of(Target { seats: Some(101), ..Target::default() }, None), Collection::SavedCard);
    assert_eq!(model.payments[1].amount, usd(84));

    model.change(Order::of(Target { seats: Some(99), ..Target::default() }, NOW), Collection::SavedCard);
    assert_eq!(model.balance(), usd(84 + 70));
}

#[test]
fn no_more_than_a_payment_goes_back_across_a_change_of_tax() {
    let mut model = halfway_through(Plan::Team, 100);
    model.catalog.tax.german_percent = 20;
    move_to(&mut model, Plan::Basic, 40, Collection::SavedCard);
    assert_eq!(model.balance(), usd(26));

    refund(&mut model, 0, 100);

    assert_eq!((model.cost(), model.balance()), (ZERO, ZERO));
}

#[test]
fn a_subscription_keeps_the_time_zone_that_it_began_in() {
    let mut model = shop("2027-03-01T02:00:00Z");
    let terms = priced(&mut model, Plan::Basic, 30);
    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);
    model.wait_until("2027-03-16T12:00:00Z".parse().unwrap());
    model.catalog.zone = "America/Los_Angeles";

    move_to(&mut model, Plan::Team, 90, Collection::SavedCard);

    assert_eq!(decimal(model.payments[1].amount), "30.97");
}

#[test]
fn a_coupon_for_an_amount_counts_once_a_period() {
    let mut model = shop("2027-04-01T00:00:00Z");
    let terms = priced(&mut model, Plan::Basic, 30);
    model.start(terms, Some(Coupon::Fifteen), FirstPeriod::default(), Collection::Checkout);
    wait(&mut model, "2027-04-16");

    move_to(&mut model, Plan::Team, 90, Collection::SavedCard);

    assert_eq!(model.cost(), usd(15 + 45 - 15));
}

#[test]
fn buying_a_seat_leaves_a_scheduled_downgrade_standing() {
    let mut model = halfway_through(Plan::Team, 17);
    model.change(Order::of(Target { plan: Some(Plan::Tiny), ..Target::default() }, None), Collection::SavedCard);
    model.change(Order::of(Target { seats: Some(2), ..Target::default() }, None), Collection::SavedCard);

    wait(&mut model, "2027-05-01");

    assert_eq!(model.terms().map(|terms| (terms.plan, terms.seats)), Some((Plan::Tiny, 2)));
}

#[test]
fn overage_keeps_its_price_through_a_change_of_plan_and_catalog() {
    let mut model = paid_month(Plan::Basic, 20);
    spend(&mut model, 60_000);
    move_to(&mut model, Plan::Tiny, 20, Collection::SavedCard);

    model.cancel_now(false);

    assert_eq!(model.payments.last().unwrap().amount, usd(200));
}

#[test]
fn a_switch_without_credit_grants_the_whole_share_that_was_paid_for() {
    let mut model = halfway_through(Plan::Basic, 20);
    spend(&mut model, 10_000);

    move_to(&mut model, Plan::Top, 199, Collection::SavedCard);

    assert_eq!(model.credits(), Some(whole(50_000)));
}

#[test]
fn spent_credits_are_paid_for_after_a_switch_down() {
    let mut model = paid_month(Plan::Free, 0);
    move_to(&mut model, Plan::Top, 200, Collection::NextInvoice);
    spend(&mut model, 101_000);

    move_to(&mut model, Plan::Basic, 20, Collection::NextInvoice);
    model.cancel_now(false);

    assert_eq!(model.cost(), usd(200));
    assert_eq!(check_paid_for(&model, model.cost()), Ok(()));
    assert!(check_paid_for(&model, usd(20)).is_err());
}

#[test]
fn a_day_of_service_that_nothing_paid_for_is_noticed() {
    let model = halfway_through(Plan::Basic, 100);

    assert_eq!(check_paid_for(&model, usd(50)), Ok(()));
    assert!(check_paid_for(&model, usd(49)).is_err());
}

#[test]
fn a_year_is_refilled_each_month() {
    let mut model = shop("2027-04-01T00:00:00Z");
    let terms = Terms { interval: Interval::Year, ..priced(&mut model, Plan::Basic, 20) };
    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);
    spend(&mut model, 10_000);

    wait(&mut model, "2027-05-01");

    assert_eq!((model.credits(), model.cost()), (Some(whole(10_000)), usd(200)));
}

#[test]
fn refunding_part_of_a_pack_takes_back_that_share_as_far_as_it_is_unspent() {
    let mut model = paid_month(Plan::Basic, 20);
    assert_eq!(model.buy_pack(Collection::SavedCard), Verdict::Accept);
    spend(&mut model, 16_000);

    refund(&mut model, 1, 10);
    assert_eq!(model.credits(), Some(whole(1_500)));

    refund(&mut model, 1, 10);
    assert_eq!(model.credits(), Some(ZERO));
}

#[test]
fn an_amount_below_the_minimum_is_carried_and_at_the_end_written_off() {
    let mut model = paid_month(Plan::Team, 17);
    wait(&mut model, "2027-04-30");

    model.change(Order::of(Target { seats: Some(2), ..Target::default() }, None), Collection::SavedCard);
    assert_eq!(decimal(model.unbilled()), "0.23");

    model.cancel_now(false);
    assert_eq!((model.cost(), model.owed()), (usd(17), ZERO));
}

#[test]
fn an_item_that_is_removed_with_seats_comes_off_its_own_charge() {
    let mut model = shop("2027-04-01T00:00:00Z");
    let terms = Terms { plan: Plan::Team, interval: Interval::Month, seats: 1, items: [2, 0], ..Terms::LEAST };
    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);
    model.change(Order::of(Target { seats: Some(8), ..Target::default() }, NOW), Collection::SavedCard);
    refund(&mut model, 1, 49);

    model.change(
        Order::of(Target { seats: Some(2), items: [Some(0), None], ..Target::default() }, NOW),
        Collection::SavedCard,
    );

    assert_eq!(model.balance(), usd(10));
}

#[test]
fn a_free_plan_that_is_started_again_grants_only_what_is_unspent() {
    let mut model = halfway_through(Plan::Free, 0);
    let terms = model.terms().unwrap();
    spend(&mut model, 400);
    model.cancel_now(false);

    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);

    assert_eq!(model.credits(), Some(whole(600)));
}
