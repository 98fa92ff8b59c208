//! The rows of each report. Their fields are the columns of its CSV.

use prorata_domain::report::Figure::{Deferred, End, Of, Owed, Start, Unpaid};
use prorata_domain::report::{Measure, ReportRow, TaxKind};
use serde::Serialize;
use utoipa::ToSchema;

use crate::wire::Dec;

/// What falls is negative, in amount and in count, so `start` and the movements add up to `end`.
#[derive(Serialize, ToSchema)]
pub(super) struct MrrRow {
    /// Such as `2027-04`.
    month: String,
    currency: &'static str,
    start: Dec,
    new: Dec,
    expansion: Dec,
    contraction: Dec,
    churn: Dec,
    reactivation: Dec,
    end: Dec,
    customers_start: i64,
    customers_new: i64,
    customers_churn: i64,
    customers_reactivation: i64,
    customers_end: i64,
}

impl From<&ReportRow> for MrrRow {
    fn from(row: &ReportRow) -> Self {
        Self {
            month: row.month(),
            currency: row.currency.code(),
            start: row.cell(Start).amount.into(),
            new: row.cell(Of(Measure::New)).amount.into(),
            expansion: row.cell(Of(Measure::Expansion)).amount.into(),
            contraction: row.cell(Of(Measure::Contraction)).amount.into(),
            churn: row.cell(Of(Measure::Churn)).amount.into(),
            reactivation: row.cell(Of(Measure::Reactivation)).amount.into(),
            end: row.cell(End).amount.into(),
            customers_start: row.cell(Start).count,
            customers_new: row.cell(Of(Measure::New)).count,
            customers_churn: row.cell(Of(Measure::Churn)).count,
            customers_reactivation: row.cell(Of(Measure::Reactivation)).count,
            customers_end: row.cell(End).count,
        }
    }
}

/// All amounts are before tax.
#[derive(Serialize, ToSchema)]
pub(super) struct RevenueRow {
    /// Such as `2027-04`.
    month: String,
    currency: &'static str,
    /// After discounts.
    billed: Dec,
    /// By credit for unused time, credit notes, voids, refunds, write-offs and disputes.
    given_back: Dec,
    /// The part of `given_back` that lost disputes have taken, and that is not asked for again.
    lost_in_disputes: Dec,
    /// By the day.
    recognized: Dec,
    /// At the end of the row's last day.
    deferred: Dec,
}

impl From<&ReportRow> for RevenueRow {
    fn from(row: &ReportRow) -> Self {
        Self {
            month: row.month(),
            currency: row.currency.code(),
            billed: row.cell(Of(Measure::Billed)).amount.into(),
            given_back: row.cell(Of(Measure::GivenBack)).amount.into(),
            lost_in_disputes: row.cell(Of(Measure::LostInDisputes)).amount.into(),
            recognized: row.cell(Of(Measure::Recognized)).amount.into(),
            deferred: row.cell(Deferred).amount.into(),
        }
    }
}

/// The open invoices of one age.
#[derive(Serialize, ToSchema)]
pub(super) struct ReceivablesRow {
    /// Days since they fell due: `over_90`, `61_to_90`, `31_to_60`, `0_to_30` or `not_due`.
    age: String,
    currency: &'static str,
    owed: Dec,
    invoices: i64,
}

impl From<&ReportRow> for ReceivablesRow {
    fn from(row: &ReportRow) -> Self {
        Self {
            age: row.group.clone(),
            currency: row.currency.code(),
            owed: row.cell(Owed).amount.into(),
            invoices: row.cell(Owed).count,
        }
    }
}

/// One tax in one month, less what has gone back of it.
#[derive(Serialize, ToSchema)]
pub(super) struct TaxRow {
    /// Such as `2027-04`.
    month: String,
    country: Option<String>,
    region: Option<String>,
    /// That of the tax, or the reason why there was none.
    name: String,
    percent: Option<String>,
    currency: &'static str,
    /// A sale that bears two taxes is in the net of both.
    net: Dec,
    tax: Dec,
}

impl From<&ReportRow> for TaxRow {
    fn from(row: &ReportRow) -> Self {
        let kind = TaxKind::of_group(&row.group);

        Self {
            month: row.month(),
            country: kind.country,
            region: kind.region,
            name: kind.name,
            percent: kind.percent,
            currency: row.currency.code(),
            net: row.cell(Of(Measure::Net)).amount.into(),
            tax: row.cell(Of(Measure::Tax)).amount.into(),
        }
    }
}

/// The renewals that fell due in one month and were not paid on time, and what has become of them since.
#[derive(Serialize, ToSchema)]
pub(super) struct RecoveryRow {
    /// Such as `2027-04`.
    month: String,
    currency: &'static str,
    failed: Dec,
    recovered: Dec,
    lost: Dec,
    unpaid: Dec,
    renewals_failed: i64,
    renewals_recovered: i64,
    renewals_lost: i64,
    renewals_unpaid: i64,
}

impl From<&ReportRow> for RecoveryRow {
    fn from(row: &ReportRow) -> Self {
        Self {
            month: row.month(),
            currency: row.currency.code(),
            failed: row.cell(Of(Measure::Failed)).amount.into(),
            recovered: row.cell(Of(Measure::Recovered)).amount.into(),
            lost: row.cell(Of(Measure::Lost)).amount.into(),
            unpaid: row.cell(Unpaid).amount.into(),
            renewals_failed: row.cell(Of(Measure::Failed)).count,
            renewals_recovered: row.cell(Of(Measure::Recovered)).count,
            renewals_lost: row.cell(Of(Measure::Lost)).count,
            renewals_unpaid: row.cell(Unpaid).count,
        }
    }
}
