//! The main figures, and whatever needs a person.

use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::access::Scope;
use prorata_domain::history::Filter;
use prorata_domain::money::{Currency, Money};
use prorata_domain::payment::Payment;
use prorata_domain::report::{Figure, Measure, Report, ReportKind, ReportQuery, Subtotal};

use super::{HOME, customer_link, frame, reports};
use crate::form::Fields;
use crate::layout::{badge, counted, plural, row, rows, tabs};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

const SHOWN: u32 = 20;

pub(super) fn why_attention(payment: &Payment) -> Option<&str> {
    payment.needs_attention().then(|| match &payment.review {
        Some(why) => why,
        None if payment.dispute.is_some() => "The payer's bank disputes it.",
        None if payment.is_unmatched() => "It came when it was no longer needed, and is on the balance.",
        None => "The provider has not said what became of it. It is being asked.",
    })
}

pub(super) async fn show(app: App, session: Signed, fields: Fields) -> Shown {
    let figures = if session.may(Scope::ReportsRead) {
        figures(&app, &session, &fields).await?
    } else {
        html! {}
    };
    let content = html! { h1 { "Overview" } (figures) h2 { "Needs a person" } (needs(&app, &session).await?) };

    frame(&app, &session, "Overview", "Overview", content).await
}

/// The present month of the reports, in one currency.
async fn figures(app: &App, session: &Session, fields: &Fields) -> Result<Markup, Trouble> {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let read =
        async |kind, currency| app.reports.read(&session.caller, kind, ReportQuery::default().currency(currency)).await;

    let mut recurring = read(ReportKind::Mrr, None).await?;
    let currencies = reports::currencies(&recurring, &merchant.catalog);
    let asked = currencies.iter().find(|currency| currency.code() == fields.raw("currency"));
    let Some(&currency) = asked.or(currencies.first()) else {
        return Ok(html! { p.card.empty { "Recurring revenue appears here with the first paid subscription." } });
    };
    recurring.rows.retain(|row| row.currency == currency);

    let revenue = read(ReportKind::Revenue, Some(currency)).await?;
    let receivables = read(ReportKind::Receivables, Some(currency)).await?;

    let nothing = Subtotal::new(Money::zero(currency), 0);
    let latest = |report: &Report, figure| report.rows.last().map_or(nothing, |row| row.cell(figure));
    let present = latest(&recurring, Figure::End);
    let moved = present.amount.minus(latest(&recurring, Figure::Start).amount)?;
    let owed = receivables.rows.iter().try_fold(nothing, |sum, row| sum.plus(row.cell(Figure::Owed)))?;

    let tile = |kind, label: &str, amount: Money, remark: String| {
        html! { a.card.stat href={ (reports::address(kind)) "?currency=" (currency) } { span.quiet { (label) } span.figure { (amount) } span.quiet { (remark) } } }
    };
    let tab = |each: &Currency| (format!("{HOME}?currency={each}"), each.code(), *each == currency);

    let sign = if moved.is_negative() { "" } else { "+" };
    let growth = format!("{} · {sign}{moved} this month", counted(present.count.unsigned_abs(), "customer"));
    let deferred = format!("{} is deferred", latest(&revenue, Figure::Deferred).amount);

    Ok(html! {
        @if currencies.len() > 1 { (tabs("Currencies", currencies.iter().map(tab))) }
        div.tiles {
            (tile(ReportKind::Mrr, "Monthly recurring revenue", present.amount, growth))
            (tile(ReportKind::Revenue, "Recognized this month", latest(&revenue, Figure::Of(Measure::Recognized)).amount, deferred))
            (tile(ReportKind::Receivables, "Owed to you", owed.amount, counted(owed.count.unsigned_abs(), "open invoice")))
        }
        div.tiles.large { @for chart in reports::charts(&recurring, currency)? { (chart.card()) } }
    })
}

async fn needs(app: &App, session: &Session) -> Result<Markup, Trouble> {
    let caller = &session.caller;
    let having = |status: &str| Filter { status: Some(status.to_owned()), limit: Some(SHOWN), ..Filter::default() };
    let mut needs = Vec::new();
    let mut more = false;

    for status in ["suspended", "past_due"] {
        let unpaid = app.history.subscriptions(caller, having(status)).await?;
        needs.extend(
            unpaid.records.iter().filter(|it| !it.is_paused()).map(|it| {
                row(customer_link(it.customer.id, &it.customer.external_id), it.terms.label(), badge(status))
            }),
        );
        more |= unpaid.next.is_some();
    }
    let payments = app.history.payments(caller, having("attention")).await?;
    let payment = |it: &Payment| {
        row(
            html! { (customer_link(it.customer.id, &it.customer.external_id)) " · " (it.amount) },
            why_attention(it).unwrap_or_default(),
            badge("payment"),
        )
    };
    needs.extend(payments.records.iter().map(payment));
    let parked = app.jobs.parked(caller).await?;
    if let Some(first) = parked.first().filter(|_| session.may(Scope::SettingsWrite)) {
        needs.push(row(
            format!("{} kept failing", plural(parked.len() as i64, "job")),
            first.error.as_deref().unwrap_or_default(),
            session.button("/console/jobs/retry", "Try again"),
        ));
    }
    for status in ["failed", "pending"].into_iter().filter(|_| session.may(Scope::EventsRead)) {
        let deliveries = app.history.deliveries(caller, having(status)).await?.records;
        if let Some(error) = deliveries.iter().find_map(|it| it.attempts.last()?.error.as_ref()) {
            let title = if status == "failed" {
                "Deliveries have failed for good"
            } else {
                "Deliveries are failing, and being retried"
            };
            needs.push(row(
                html! { a href={ "/console/webhooks?status=" (status) } { (title) } },
                error,
                badge(status),
            ));
        }
    }
    Ok(html! {
        (rows(needs, "Nothing does."))
        @if more || payments.next.is_some() { p.quiet { "These are the newest " (SHOWN) " of each kind. The lists have them all." } }
    })
}

pub(super) async fn retry_jobs(app: App, session: Signed) -> Response {
    tell(HOME, app.jobs.revive(&session.caller).await.map(|_| "The jobs will be tried again.").map_err(Trouble))
}
