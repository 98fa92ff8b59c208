//! The rows that hold report entries.

use jiff::civil::Date;
use prorata_domain::StoreError;
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::money::{Currency, Money};
use prorata_domain::report::{ReportEntry, Subtotal};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::entities::{report_entries, unsummed_entries};
use crate::rows::name;
use crate::sql::{broken, doc, from_doc};

/// The document of a row of `unsummed_entries`.
#[derive(Serialize, Deserialize)]
pub(super) struct Unsummed {
    pub(super) entries: Vec<ReportEntry>,
}

/// 16 April 2027 is 20270416.
pub(super) fn day_number(day: Date) -> i64 {
    i64::from(day.year()) * 10_000 + i64::from(day.month()) * 100 + i64::from(day.day())
}

pub(super) fn day_of(number: i64) -> Result<Date, StoreError> {
    let year = i16::try_from(number / 10_000).map_err(broken)?;

    Date::new(year, (number / 100 % 100) as i8, (number % 100) as i8).map_err(broken)
}

pub(crate) fn entry_rows(
    merchant: MerchantId,
    customer: CustomerId,
    entries: &[ReportEntry],
) -> impl Iterator<Item = Result<report_entries::Model, StoreError>> {
    entries.iter().map(move |entry| {
        Ok(report_entries::Model {
            merchant_id: merchant.0,
            measure: name(entry.measure),
            currency: entry.subtotal.amount.currency().to_string(),
            customer_id: customer.0,
            last_day: day_number(entry.last_day),
            first_day: day_number(entry.first_day),
            id: Uuid::now_v7(),
            subgroup: entry.group.clone(),
            amount: entry.subtotal.amount.minor(),
            count: entry.subtotal.count,
            spread: entry.spread.as_ref().map(doc).transpose()?,
        })
    })
}

pub(super) fn entry_of(row: report_entries::Model, currency: Currency) -> Result<ReportEntry, StoreError> {
    let subtotal = Subtotal::new(Money::from_minor(row.amount, currency).map_err(broken)?, row.count);

    let mut entry = ReportEntry::new(row.measure.parse().map_err(broken)?, day_of(row.first_day)?, subtotal);
    entry.last_day = day_of(row.last_day)?;
    entry.group = row.subgroup;
    entry.spread = row.spread.as_deref().map(from_doc).transpose()?;

    Ok(entry)
}

pub(crate) fn unsummed_row(
    merchant: MerchantId,
    entries: Vec<ReportEntry>,
) -> Result<unsummed_entries::Model, StoreError> {
    Ok(unsummed_entries::Model { merchant_id: merchant.0, id: Uuid::now_v7(), doc: doc(&Unsummed { entries })? })
}
