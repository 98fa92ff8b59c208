//! Recurring revenue, and whatever needs a person.

use axum::response::Response;
use maud::html;
use prorata_domain::history::Filter;
use prorata_domain::payment::Payment;

use super::{HOME, chart, customer_link, frame};
use crate::layout::{badge, plural, row, rows};
use crate::session::{Signed, tell};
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

pub(super) async fn show(app: App, session: Signed) -> Shown {
    let caller = &session.caller;
    let stored = app.merchants.get(session.caller.merchant()).await?;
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
    if let Some(first) = parked.first() {
        needs.push(row(
            format!("{} kept failing", plural(parked.len() as i64, "job")),
            first.error.as_deref().unwrap_or_default(),
            session.button("/console/jobs/retry", "Try again"),
        ));
    }
    for status in ["failed", "pending"] {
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
    let revenue = app.history.revenue(caller).await?;
    let content = html! {
        h1 { "Overview" }
        @if revenue.is_empty() { p.card.empty { "Recurring revenue appears here with the first paid subscription." } }
        div.tiles.large { @for series in &revenue { (chart::revenue(series, app.merchants.now(&stored).billing, &stored.merchant)) } }
        h2 { "Needs a person" }
        (rows(needs, "Nothing does."))
        @if more || payments.next.is_some() { p.quiet { "These are the newest " (SHOWN) " of each kind. The API lists them all." } }
    };
    frame(&app, &session, "Overview", "Overview", content).await
}

pub(super) async fn retry_jobs(app: App, session: Signed) -> Response {
    tell(HOME, app.jobs.revive(&session.caller).await.map(|_| "The jobs will be tried again.").map_err(Trouble))
}
