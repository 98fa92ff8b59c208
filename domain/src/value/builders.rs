//! Values for unit tests, written as a person would write them.

use jiff::Timestamp;
use rust_decimal::Decimal;

use super::calendar::Period;
use super::currency::Currency;
use super::error::{Error, Result};
use super::input::{ExternalId, WebUrl};
use super::money::Money;
use super::refusal::Refusal;
use super::time::Now;

pub(crate) fn currency(code: &str) -> Currency {
    Currency::parse("currency", code).unwrap()
}

pub(crate) fn money(amount: &str, code: &str) -> Money {
    Money::parse("amount", amount, currency(code)).unwrap()
}

pub(crate) fn usd(amount: &str) -> Money {
    money(amount, "USD")
}

pub(crate) fn exactly(number: &str) -> Decimal {
    number.parse().unwrap()
}

pub(crate) fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

/// The midnight in UTC that begins a date.
pub(crate) fn day(date: &str) -> Timestamp {
    at(&format!("{date}T00:00:00Z"))
}

/// That midnight on both clocks.
pub(crate) fn now_on(date: &str) -> Now {
    Now { billing: day(date), real: day(date) }
}

/// April 2027 has 30 days, so half of it remains on the 16th.
pub(crate) fn april() -> Period {
    Period { start: day("2027-04-01"), end: day("2027-05-01") }
}

pub(crate) fn external_id(id: &str) -> ExternalId {
    ExternalId::parse("id", id).unwrap()
}

pub(crate) fn web_url(address: &str) -> WebUrl {
    WebUrl::parse("url", address).unwrap()
}

/// The refusal that a rule answered with.
#[track_caller]
pub(crate) fn refusal<T>(result: Result<T>) -> Refusal {
    match result {
        Err(Error::Refused(refusal)) => refusal,
        Err(other) => panic!("expected a refusal, found: {other}"),
        Ok(_) => panic!("expected a refusal, and it was allowed"),
    }
}
