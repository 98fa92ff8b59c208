//! Reports, as JSON or as CSV.

use axum::Json;
use axum::http::HeaderMap;
use axum::http::header::{ACCEPT, CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use jiff::civil::Date;
use prorata_domain::Invalid;
use prorata_domain::access::Caller;
use prorata_domain::money::Currency;
use prorata_domain::report::{ReportKind, ReportQuery, ReportRow};
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

use super::page::List;
use super::report_rows::{MrrRow, ReceivablesRow, RecoveryRow, RevenueRow, TaxRow};
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Routes, mount};
use crate::wire::{Params, Text};

pub(super) fn routes() -> Routes {
    mount!(mrr, revenue, receivables, tax, recovery)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// The first day, such as `2027-01-01`, in the catalog's time zone. By default a report has twelve months.
    from: Option<Text>,
    /// The last day, which is included. It is today by default.
    to: Option<Text>,
    /// Only this currency. By default each has rows of its own.
    currency: Option<Text>,
    /// `json`, or `csv`, which `Accept: text/csv` asks for too.
    format: Option<Text>,
}

impl Wanted {
    fn query(&self) -> Result<ReportQuery, Invalid> {
        let currency = self.currency.as_ref().map(|code| Currency::parse("currency", &code.0)).transpose()?;

        Ok(ReportQuery::default()
            .from(day("from", self.from.as_ref())?)
            .to(day("to", self.to.as_ref())?)
            .currency(currency))
    }

    fn is_csv(&self, headers: &HeaderMap) -> Result<bool, Invalid> {
        match self.format.as_ref().map(|format| format.0.as_str()) {
            Some("csv") => Ok(true),
            Some("json") => Ok(false),
            Some(_) => Err(Invalid::new("format", "is not a known value; send json or csv")),
            None => Ok(headers.get(ACCEPT).is_some_and(|accepted| accepted.as_bytes().starts_with(b"text/csv"))),
        }
    }
}

fn day(field: &str, given: Option<&Text>) -> Result<Option<Date>, Invalid> {
    let read = |text: &Text| Date::strptime("%Y-%m-%d", &text.0);

    given.map(read).transpose().map_err(|_| Invalid::new(field, "is not a date; write it like 2027-04-01"))
}

async fn read<View: Serialize + for<'a> From<&'a ReportRow>>(
    app: &App,
    caller: &Caller,
    kind: ReportKind,
    wanted: Wanted,
    headers: &HeaderMap,
) -> Result<Response, Failure> {
    let is_csv = wanted.is_csv(headers)?;
    let report = app.reports.read(caller, kind, wanted.query()?).await?;

    if !is_csv {
        return Ok(Json(List::whole(report.rows.iter().map(View::from))).into_response());
    }

    let attachment = format!("attachment; filename=\"{}.csv\"", kind.name());
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &attachment)], report.csv()?).into_response())
}

/// Report monthly recurring revenue
///
/// By month, with each kind of movement. It is after discounts and before tax.
#[utoipa::path(get, path = "/reports/mrr", params(Wanted), responses((status = 200, content((List<MrrRow> = "application/json"), (String = "text/csv")))))]
async fn mrr(
    app: App,
    Auth(caller): Auth,
    headers: HeaderMap,
    Params(wanted): Params<Wanted>,
) -> Result<Response, Failure> {
    read::<MrrRow>(&app, &caller, ReportKind::Mrr, wanted, &headers).await
}

/// Report billed, recognized and deferred revenue
///
/// By month. All that was billed, less what went back, is what has been recognized and what is deferred.
#[utoipa::path(get, path = "/reports/revenue", params(Wanted), responses((status = 200, content((List<RevenueRow> = "application/json"), (String = "text/csv")))))]
async fn revenue(
    app: App,
    Auth(caller): Auth,
    headers: HeaderMap,
    Params(wanted): Params<Wanted>,
) -> Result<Response, Failure> {
    read::<RevenueRow>(&app, &caller, ReportKind::Revenue, wanted, &headers).await
}

/// Report open invoices by age
///
/// It is as of now, whatever the dates.
#[utoipa::path(get, path = "/reports/receivables", params(Wanted), responses((status = 200, content((List<ReceivablesRow> = "application/json"), (String = "text/csv")))))]
async fn receivables(
    app: App,
    Auth(caller): Auth,
    headers: HeaderMap,
    Params(wanted): Params<Wanted>,
) -> Result<Response, Failure> {
    read::<ReceivablesRow>(&app, &caller, ReportKind::Receivables, wanted, &headers).await
}

/// Report net and tax
///
/// By month, country and rate, on the dates of invoices, credit notes and voids.
#[utoipa::path(get, path = "/reports/tax", params(Wanted), responses((status = 200, content((List<TaxRow> = "application/json"), (String = "text/csv")))))]
async fn tax(
    app: App,
    Auth(caller): Auth,
    headers: HeaderMap,
    Params(wanted): Params<Wanted>,
) -> Result<Response, Failure> {
    read::<TaxRow>(&app, &caller, ReportKind::Tax, wanted, &headers).await
}

/// Report failed renewals
///
/// By the month in which they fell due, with how many were paid in the end.
#[utoipa::path(get, path = "/reports/recovery", params(Wanted), responses((status = 200, content((List<RecoveryRow> = "application/json"), (String = "text/csv")))))]
async fn recovery(
    app: App,
    Auth(caller): Auth,
    headers: HeaderMap,
    Params(wanted): Params<Wanted>,
) -> Result<Response, Failure> {
    read::<RecoveryRow>(&app, &caller, ReportKind::Recovery, wanted, &headers).await
}
