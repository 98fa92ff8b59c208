//! Our values as the standard's.

use en16931::invoice::{LineVat, Period};
use en16931::{Date, InvoiceAmount, Percentage};
use jiff::Timestamp;
use prorata_domain::calendar::{self, Zone};
use prorata_domain::money::Money;
use prorata_domain::tax::{TaxCategory, Treatment};

/// Why a value has no form in the standard.
pub(super) struct Unfit(pub(super) String);

impl<E: std::error::Error> From<E> for Unfit {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

pub(super) fn amount(money: Money) -> Result<InvoiceAmount, Unfit> {
    Ok(InvoiceAmount::from_decimal_exact(money.amount())?)
}

pub(super) fn date(at: Timestamp, zone: &Zone) -> Result<Date, Unfit> {
    let day = zone.day_of(at);

    Ok(Date::new(day.year().into(), day.month().unsigned_abs(), day.day().unsigned_abs())?)
}

/// It has the two dates that the page shows.
pub(super) fn period(span: calendar::Period, zone: &Zone) -> Result<Period, Unfit> {
    Ok(Period { start: Some(date(span.start, zone)?), end: Some(date(span.end, zone)?) })
}

/// XML cannot hold the two last characters of Unicode's first plane, which a name can.
pub(super) fn text(typed: &str) -> String {
    typed.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub(super) fn vat(treatment: &Treatment) -> Result<LineVat, Unfit> {
    let percent = treatment.rates().first().map(|rate| rate.percent.0.normalize()).unwrap_or_default();
    let rate = Some(Percentage::new(percent));

    let (category, rate) = match treatment.category() {
        Some(TaxCategory::Standard) => ("S", rate),
        Some(TaxCategory::ZeroRated) => ("Z", rate),
        Some(TaxCategory::Exempt) => ("E", rate),
        Some(TaxCategory::ReverseCharge) => ("AE", rate),
        Some(TaxCategory::OutOfScope) => ("O", None),
        _ => return Err(Unfit("a line has no category of tax".to_owned())),
    };

    Ok(LineVat { category: category.into(), rate })
}
