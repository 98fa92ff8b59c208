//! A customer's invoices and credit notes.

use axum::extract::Path;
use axum::response::IntoResponse;
use maud::html;
use prorata_domain::history::Filter;
use prorata_domain::id::SubscriptionId;
use prorata_domain::invoice::{CreditNote, Invoice};
use prorata_domain::link::Linked;

use super::{account, shell};
use crate::form::Fields;
use crate::layout::{badge, next_page, row, rows};
use crate::session::Signed;
use crate::{App, Shown, standing};

pub(super) async fn show(app: App, session: Signed, query: Fields) -> Shown {
    let account = account(&app, &session).await?;
    let invoices =
        app.history.invoices(&session.caller, Filter { cursor: query.parsed("cursor")?, ..Filter::default() }).await?;
    let notes = app.history.credit_notes(&session.caller, Filter::default()).await?.records;
    let merchant = &account.merchant;
    let entry = |linked, title: &str, number: String, date: String, end| {
        let pdf = html! { a href=(app.links.pdf(merchant, linked)) aria-label={ "PDF of " (number) } { "PDF" } };
        row(
            html! { a href=(app.links.pay(merchant, linked)) { (title) } },
            format!("{date} · {number}"),
            html! { (end) (pdf) },
        )
    };
    let invoice = |it: &Invoice| {
        entry(
            Linked::Invoice(it.id),
            it.summary(),
            it.number(),
            it.date(it.issued_at, merchant),
            html! { (badge(it.status.into())) span.amount { (it.totals.total) } },
        )
    };
    let note = |it: &CreditNote| {
        entry(
            Linked::CreditNote(it.id),
            &format!("Corrects {}", it.invoice_number),
            it.number(),
            it.date(it.issued_at, merchant),
            html! { span.amount { (it.totals.total) } },
        )
    };
    let content = html! {
        h1 { "Invoices" }
        (rows(invoices.records.iter().map(invoice), "There are no invoices yet."))
        (next_page(invoices.next, ""))
        @if !notes.is_empty() { h2 { "Credit notes" } (rows(notes.iter().map(note), "")) }
    };
    Ok(shell(&session, &account, "Invoices", "Invoices").around(content).into_response())
}

pub(super) async fn upcoming(app: App, session: Signed, Path(id): Path<SubscriptionId>) -> Shown {
    let account = account(&app, &session).await?;
    let next = app.subscriptions.next_invoice(&session.caller, id).await?;

    let content = html! { h1 { "Your next invoice" } (standing::next_invoice(account.subscriptions.get(id)?, &next)) };
    Ok(shell(&session, &account, "Invoices", "Your next invoice").around(content).into_response())
}
