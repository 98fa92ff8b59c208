//! Reports: each with its charts, its table and its CSV, and the customers behind each figure.

mod charts;
mod wording;

use axum::extract::Path;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;
pub(super) use charts::charts;
use jiff::civil::Date;
use maud::{Markup, html};
use prorata_domain::catalog::Catalog;
use prorata_domain::money::Currency;
use prorata_domain::report::{Cell, Figure, Report, ReportKind, ReportQuery, ReportRow};
use prorata_domain::{Invalid, Missing};
use strum::VariantArray;

use super::{customer_link, frame, heading_below};
use crate::form::Fields;
use crate::layout::{counted, next_page, query_of, tabs};
use crate::outcome::or_why_not;
use crate::session::{Session, Signed};
use crate::table::Column::{Amount, Minor, Text};
use crate::table::{cell, table};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(super) fn address(kind: ReportKind) -> String {
    format!("/console/reports/{}", kind.name())
}

fn kind_of(name: &str) -> Result<ReportKind, Missing> {
    name.parse().map_err(|_| Missing::Link)
}

fn dates(fields: &Fields) -> Result<ReportQuery, Invalid> {
    Ok(ReportQuery::default().from(fields.date("from")?).to(fields.date("to")?))
}

fn asked_currency(fields: &Fields) -> Result<Option<Currency>, Invalid> {
    fields.text("currency")?.map(|code| Currency::parse("currency", &code)).transpose()
}

/// The currencies of a report, in the order in which the catalog has them.
pub(super) fn currencies(report: &Report, catalog: &Catalog) -> Vec<Currency> {
    let sold = || catalog.plans.iter().flat_map(|plan| &plan.prices).map(|price| price.currency);

    let mut currencies: Vec<_> = report.rows.iter().map(|row| row.currency).collect();
    currencies
        .sort_by_key(|currency| (sold().position(|each| each == *currency).unwrap_or(usize::MAX), currency.code()));
    currencies.dedup();

    currencies
}

pub(super) async fn show(app: App, session: Signed, Path(name): Path<String>, fields: Fields) -> Shown {
    let kind = kind_of(&name)?;
    let query = query_of(["from", "to", "currency"].map(|name| (name, fields.raw(name))));
    let tab = |each: &ReportKind| (format!("{}?{query}", address(*each)), wording::title(*each), *each == kind);

    let shown = match figures(&app, &session, kind, &fields).await {
        Ok(shown) => shown,
        trouble => html! { (filters(kind, &fields, &[])) (or_why_not(trouble)?) },
    };

    let content = html! { h1 { "Reports" } (tabs("Reports", ReportKind::VARIANTS.iter().map(tab))) (shown) };
    frame(&app, &session, "Reports", wording::title(kind), content).await
}

/// One currency is shown at a time, since amounts in several cannot share a chart.
async fn figures(app: &App, session: &Session, kind: ReportKind, fields: &Fields) -> Result<Markup, Trouble> {
    let stored = app.merchants.get(session.caller.merchant()).await?;
    let merchant = &stored.merchant;
    let mut report = app.reports.read(&session.caller, kind, dates(fields)?).await?;

    let mut currencies = currencies(&report, &merchant.catalog);
    let currency = asked_currency(fields)?.or(currencies.first().copied());
    currencies.extend(currency.filter(|asked| !currencies.contains(asked)));
    report.rows.retain(|row| Some(row.currency) == currency);

    let chosen = Fields::default()
        .with("from", report.days.start().to_string())
        .with("to", report.days.end().to_string())
        .with("currency", currency.map_or("", Currency::code));
    let query = query_of(["from", "to", "currency"].map(|name| (name, chosen.raw(name))));
    let today = merchant.catalog.billing.timezone.to_datetime(app.merchants.now(&stored).billing).date();
    let drawn = currency.filter(|_| !report.rows.is_empty()).map(|currency| charts(&report, currency)).transpose()?;

    Ok(html! {
        div.spread.bottom {
            (filters(kind, &chosen, &currencies))
            @if drawn.is_some() { a.button href={ (address(kind)) "/csv?" (query) } download { "Download CSV" } }
        }
        div.tiles.large { @for chart in drawn.iter().flatten() { (chart.card()) } }
        (table_of(&report, today))
        p.quiet { (wording::method(kind)) }
    })
}

fn filters(kind: ReportKind, fields: &Fields, currencies: &[Currency]) -> Markup {
    let has_dates = kind != ReportKind::Receivables;

    html! {
        form.filters method="get" {
            @if has_dates { (fields.date_input("from", "From", "")) (fields.date_input("to", "To", "")) }
            @if currencies.len() > 1 { (fields.select("currency", "Currency", currencies.iter().map(|it| (it.code(), it.code())))) }
            @if has_dates || currencies.len() > 1 { button { "Show" } }
        }
    }
}

/// The newest row comes first.
fn table_of(report: &Report, today: Date) -> Markup {
    let kind = report.kind;
    let is_by_month = kind != ReportKind::Receivables;
    let is_grouped = matches!(kind, ReportKind::Receivables | ReportKind::Tax);

    let mut columns = Vec::new();
    columns.extend(is_by_month.then_some(Text("Month")));
    columns.extend(is_grouped.then_some(Text(if is_by_month { "Country and rate" } else { "Since due" })));
    columns.extend(kind.figures().iter().map(|figure| Amount(wording::label(*figure))));

    let cells = |row: &ReportRow| {
        let mut cells = Vec::new();
        cells.extend(is_by_month.then(|| month_cell(row, today)));
        cells.extend(is_grouped.then(|| html! { span.unbroken { (wording::group(kind, &row.group)) } }));
        cells.extend(kind.figures().iter().map(|figure| figure_cell(kind, row, *figure)));

        cells
    };

    let if_none = if is_by_month { "There is nothing to report for these dates." } else { "No invoice is open." };
    table(wording::title(kind), &columns, report.rows.iter().rev().map(cells), if_none)
}

/// It says where a row is not a whole month that has passed.
fn month_cell(row: &ReportRow, today: Date) -> Markup {
    let (first, last) = (*row.days.start(), *row.days.end());
    let is_whole = first == first.first_of_month() && last == last.last_of_month();

    html! {
        span.unbroken { (first.strftime("%b %Y")) }
        @if last > today { div.quiet { "As things stand" } }
        @else if !is_whole { div.quiet.unbroken { "Days " (first.day()) " to " (last.day()) } }
    }
}

fn figure_cell(kind: ReportKind, row: &ReportRow, figure: Figure) -> Markup {
    let subtotal = row.cell(figure);
    let (from, to) = (row.days.start().to_string(), row.days.end().to_string());
    let named = [
        ("figure", figure.name()),
        ("from", &from),
        ("to", &to),
        ("currency", row.currency.code()),
        ("group", &row.group),
    ];

    html! {
        @if subtotal.is_zero() { span.quiet { "–" } } @else { a href={ (address(kind)) "/customers?" (query_of(named)) } { (subtotal.amount) } }
        @if subtotal.count != 0 { div.quiet { (counted(subtotal.count.unsigned_abs(), wording::noun(kind))) } }
    }
}

pub(super) async fn download(app: App, session: Signed, Path(name): Path<String>, fields: Fields) -> Shown {
    let kind = kind_of(&name)?;
    let report = app.reports.read(&session.caller, kind, dates(&fields)?.currency(asked_currency(&fields)?)).await?;

    let attachment = format!("attachment; filename=\"{}.csv\"", kind.name());
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &attachment)], report.csv()?).into_response())
}

fn cell_asked(kind: ReportKind, fields: &Fields) -> Result<Cell, Trouble> {
    let figure = kind.figures().iter().find(|figure| figure.name() == fields.raw("figure")).ok_or(Missing::Link)?;
    let (from, to) = fields.date("from")?.zip(fields.date("to")?).ok_or(Missing::Link)?;

    // The parts of a group stand between tabs, and its first may be empty.
    let group = fields.untrimmed("group").replace('\0', "");

    Ok(Cell::new(*figure, from..=to, asked_currency(fields)?.ok_or(Missing::Link)?, group))
}

pub(super) async fn customers_behind(app: App, session: Signed, Path(name): Path<String>, fields: Fields) -> Shown {
    let kind = kind_of(&name)?;
    let asked = cell_asked(kind, &fields)?;
    let page = app.reports.customers_behind(&session.caller, &asked, fields.parsed("cursor")?).await?;

    let rows = page.records.iter().map(|(customer, subtotal)| {
        let email = customer.profile.email.as_deref().unwrap_or(customer.external_id.as_str());
        vec![customer_link(customer.id, customer.name()), html! { span.quiet { (email) } }, cell(subtotal.amount)]
    });

    let month = (kind != ReportKind::Receivables).then(|| asked.days.start().strftime("%B %Y").to_string());
    let group = Some(wording::group(kind, &asked.group)).filter(|group| !group.is_empty());
    let title = [Some(wording::heading(asked.figure).to_owned()), group, month]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" · ");

    let back = format!("{}?currency={}", address(kind), asked.currency);
    let named = ["figure", "from", "to", "currency"].map(|name| (name, fields.raw(name)));
    let if_none = if page.next.is_some() {
        "None of these customers has a part in it. Later ones may."
    } else {
        "Nobody else has a part in it."
    };

    let content = html! {
        (heading_below(&back, wording::title(kind), &title))
        (table("Customers", &[Text("Customer"), Minor("Email"), Amount("Their part")], rows, if_none))
        (next_page(page.next, &query_of(named.into_iter().chain([("group", asked.group.as_str())]))))
    };

    frame(&app, &session, "Reports", &title, content).await
}
