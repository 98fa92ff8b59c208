use rust_decimal::Decimal;
use uuid::Uuid;

use super::*;
use crate::model::builders::{MERCHANT, handoff};
use crate::model::{Caller, Collection, EventKind, InvoiceStatus, Status, Ticket};
use crate::port::Outcome;
use crate::value::builders::{refusal, usd};
use crate::value::{Error, Refusal, Result};
use crate::workflow::account::Account;
use crate::workflow::builders::{declined, new_account, paid_month, paid_outside, purchase};
use crate::workflow::change_request::Progress;

fn saved_card() -> Means {
    Means::SavedCard("pm_1".to_owned())
}

fn fifty() -> Order {
    Order::Balance(Decimal::from(50))
}

fn ten_seats() -> Order {
    Order::Subscription(Box::new(purchase("team", 10, Collection::Checkout)))
}

fn ask(account: &mut Account, order: &Order, means: &Means) -> Result<Uuid> {
    begin(account, &Caller::of(MERCHANT), order, means)
}

fn tell(account: &mut Account, begun: Uuid, order: &Order) -> Progress {
    let record = conclude(account, begun, order).unwrap();

    outcome(account, &record).unwrap().progress
}

#[test]
fn money_for_the_balance_waits_there_and_needs_nobodys_attention() {
    let mut account = new_account();

    ask(&mut account, &fifty(), &Means::NewCard).unwrap();
    account.pay();

    assert_eq!((account.balance(), account.count(EventKind::PaymentUnmatched)), (usd("50.00"), 0));
}

#[test]
fn money_for_the_balance_meets_what_is_overdue() {
    let mut account = paid_outside("ten", 1).on("2027-05-03");

    ask(&mut account, &fifty(), &Means::NewCard).unwrap();
    account.pay();

    assert_eq!((account.subscription().status, account.balance()), (Status::Active, usd("40.00")));
}

#[test]
fn an_amount_that_cannot_be_taken_whole_is_refused_and_stores_nothing() {
    for amount in ["0", "-5", "0.49", "1.005", "1000000"] {
        let mut account = new_account();

        assert!(ask(&mut account, &Order::Balance(amount.parse().unwrap()), &Means::NewCard).is_err(), "{amount}");
        assert_eq!(account.payments.iter().count(), 0);
    }
}

#[test]
fn the_same_request_again_gets_the_checkout_that_is_open() {
    let mut account = paid_outside("team", 10);

    for order in [fifty(), ten_seats()] {
        let first = ask(&mut account, &order, &Means::NewCard).unwrap();
        account.answer(Outcome::Open(Some(handoff())));

        assert_eq!(ask(&mut account, &order, &Means::NewCard).unwrap(), first);
    }
}

#[test]
fn a_retry_finds_a_charge_until_its_caller_has_been_told_and_a_later_request_is_new() {
    let mut account = paid_month("team", 10);
    let first = ask(&mut account, &fifty(), &saved_card()).unwrap();
    assert_eq!(refusal(ask(&mut account, &fifty(), &saved_card())), Refusal::ChargeInFlight);

    account.answer(Outcome::Processing);
    assert_eq!(tell(&mut account, first, &fifty()), Progress::BeingConfirmed);
    account.pay();

    assert_eq!(ask(&mut account, &fifty(), &saved_card()).unwrap(), first);
    assert_eq!(tell(&mut account, first, &fifty()), Progress::Applied);
    assert_ne!(ask(&mut account, &fifty(), &saved_card()).unwrap(), first);
}

#[test]
fn a_charge_that_nobody_asked_about_again_is_forgotten_after_a_day() {
    let mut account = paid_month("team", 10);
    let first = ask(&mut account, &fifty(), &saved_card()).unwrap();
    account.pay();

    account.now.real += jiff::SignedDuration::from_hours(24);

    assert_ne!(ask(&mut account, &fifty(), &saved_card()).unwrap(), first);
}

#[test]
fn the_same_terms_pay_what_is_overdue_then_one_renewal_ahead_and_then_nothing() {
    let mut account = paid_outside("team", 10).on("2027-05-03");

    for balance in ["0.00", "70.00"] {
        ask(&mut account, &ten_seats(), &Means::NewCard).unwrap();
        account.pay();
        assert_eq!((account.last_invoice().status, account.balance()), (InvoiceStatus::Paid, usd(balance)));
    }

    assert_eq!(refusal(ask(&mut account, &ten_seats(), &Means::NewCard)), Refusal::NothingToPay);
}

#[test]
fn other_terms_are_left_to_a_change() {
    assert_eq!(refusal(ask(&mut paid_outside("team", 9), &ten_seats(), &Means::NewCard)), Refusal::SubscriptionExists);
}

#[test]
fn a_card_that_its_bank_has_refused_for_good_is_not_tried_again() {
    let mut account = paid_month("team", 10).on("2027-05-01");
    account.answer(declined(false));

    assert_eq!(refusal(ask(&mut account, &ten_seats(), &saved_card())), Refusal::CardRefusedForGood);
}

#[test]
fn a_card_that_is_refused_for_good_puts_nothing_on_the_balance_either() {
    let mut account = paid_month("team", 10).on("2027-05-01");
    account.answer(declined(false));

    assert_eq!(refusal(ask(&mut account, &fifty(), &saved_card())), Refusal::CardRefusedForGood);
}

#[test]
fn a_renewal_takes_over_the_charge_that_was_paying_it_ahead() {
    for (is_paid, status) in [(true, Status::Active), (false, Status::PastDue)] {
        let mut account = paid_month("team", 10).on("2027-04-30");
        let ahead = ask(&mut account, &ten_seats(), &saved_card()).unwrap();
        account.answer(Outcome::Processing);

        let mut account = account.on("2027-05-01");
        assert_eq!((account.last_payment().id.0, account.subscription().status), (ahead, Status::Active));

        if is_paid {
            account.pay()
        } else {
            account.answer(declined(true))
        }
        assert_eq!((account.subscription().status, account.balance()), (status, usd("0.00")));
        assert_eq!(account.last_invoice().status == InvoiceStatus::Paid, is_paid);
    }
}

#[test]
fn a_second_click_on_a_renewal_pays_nothing_ahead_but_a_later_request_does() {
    let mut account = paid_month("team", 10).on("2027-05-01");
    account.answer(declined(true));
    let first = ask(&mut account, &ten_seats(), &saved_card()).unwrap();
    account.pay();
    tell(&mut account, first, &ten_seats());

    assert_eq!(ask(&mut account, &ten_seats(), &saved_card()).unwrap(), first);
    assert_eq!(tell(&mut account, first, &ten_seats()), Progress::Applied);
    assert_ne!(ask(&mut account.on("2027-05-02"), &ten_seats(), &saved_card()).unwrap(), first);
}

#[test]
fn what_was_cancelled_at_once_can_be_bought_again_at_once() {
    let mut account = paid_month("team", 10);
    let first = ask(&mut account, &ten_seats(), &saved_card()).unwrap();
    account.pay();
    tell(&mut account, first, &ten_seats());

    let mut account = account.cancelled_with_credit_on("2027-04-01");

    assert_ne!(ask(&mut account, &ten_seats(), &saved_card()).unwrap(), first);
}

#[test]
fn other_requests_do_not_make_a_charge_be_forgotten() {
    let mut account = paid_month("team", 10);
    let first = ask(&mut account, &fifty(), &saved_card()).unwrap();
    account.pay();

    for number in 0..100 {
        account.customer.remember(&format!("request {number}"), Uuid::nil());
    }

    assert_eq!(ask(&mut account, &fifty(), &saved_card()).unwrap(), first);
}

#[test]
fn two_idempotency_keys_are_two_payments_and_each_finds_its_own() {
    let mut account = paid_month("team", 10);
    let ask_with = |account: &mut Account, key: &str| {
        let caller = Caller::of(MERCHANT).repeating(&Ticket::new(None, "", "", key, &[]).unwrap());

        begin(account, &caller, &fifty(), &saved_card()).unwrap()
    };

    let first = ask_with(&mut account, "one");
    account.pay();
    let second = ask_with(&mut account, "two");
    account.pay();

    assert_eq!((ask_with(&mut account, "one"), ask_with(&mut account, "two")), (first, second));
    assert_eq!(account.balance(), usd("100.00"));
}

#[test]
fn an_amount_below_a_minimum_that_was_not_known_is_the_callers_mistake() {
    let mut account = paid_month("team", 10);
    let begun = ask(&mut account, &fifty(), &saved_card()).unwrap();
    account.answer(Outcome::TooSmall);

    let record = conclude(&mut account, begun, &fifty()).unwrap();

    assert!(matches!(outcome(&account, &record), Err(Error::Invalid(invalid)) if invalid.field == "amount"));
}
