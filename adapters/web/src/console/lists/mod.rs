//! The lists of customers, subscriptions, invoices and payments, and the search through all of them.

mod tables;

use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::directory::{Found, Search};

use super::frame;
use crate::form::Fields;
use crate::layout::{Tone, next_page, notice, query_of, tabs};
use crate::session::Signed;
use crate::{App, Shown, upload};

/// A paused subscription has the status of a suspended one, so one word has to cover both.
const SUBSCRIPTION_STATUSES: &[(&str, &str)] = &[
    ("active", "Active"),
    ("trialing", "Trialing"),
    ("past_due", "Past due"),
    ("suspended", "On hold"),
    ("canceled", "Canceled"),
];
const INVOICE_STATUSES: &[(&str, &str)] = &[("open", "Open"), ("paid", "Paid"), ("void", "Void")];
const PAYMENT_STATUSES: &[(&str, &str)] =
    &[("succeeded", "Succeeded"), ("failed", "Failed"), ("attention", "Needs a person")];

/// One list, as it was asked for.
struct List<'a> {
    title: &'a str,
    statuses: &'a [(&'a str, &'a str)],
    fields: &'a Fields,
}

impl List<'_> {
    fn search(&self) -> Result<Search, Invalid> {
        let status = self.statuses.iter().find(|(status, _)| *status == self.fields.raw("status"));

        Ok(Search::default()
            .text(self.fields.text("search")?)
            .status(status.map(|(status, _)| (*status).to_owned()))
            .plan(self.fields.parsed("plan")?)
            .cursor(self.fields.parsed("cursor")?))
    }

    /// The present query, with this status.
    fn query(&self, status: &str) -> String {
        query_of([("search", self.fields.raw("search")), ("plan", self.fields.raw("plan")), ("status", status)])
    }

    /// What to say of a list with no rows. `at_first` is for one that nothing narrows.
    fn if_none<'a>(&self, at_first: &'a str) -> &'a str {
        if self.query(self.fields.raw("status")).is_empty() { at_first } else { "Nothing matches that." }
    }

    /// `more` stands in the form, beside the text.
    fn page<T>(&self, hint: &str, more: Markup, found: &Found<T>, table: Markup) -> Markup {
        let status = self.fields.raw("status");
        let statuses = [&("", "All")].into_iter().chain(self.statuses);

        html! {
            form.search method="get" role="search" aria-label=(self.title) {
                input type="search" name="search" aria-label=(hint) placeholder=(hint) value=(self.fields.raw("search"));
                input type="hidden" name="status" value=(status);
                (more)
                button { "Search" }
            }
            (tabs("Statuses", statuses.map(|(each, label)| (format!("?{}", self.query(each)), *label, *each == status))))
            (partial_notice(found))
            (table)
            (next_page(found.next, &self.query(status)))
        }
    }
}

fn partial_notice<T>(found: &Found<T>) -> Markup {
    html! { @if found.is_partial { (notice(Tone::Wait, "Very many customers match that, and only the newest were looked at. Search for more of the name.")) } }
}

pub(super) async fn customers(app: App, session: Signed, fields: Fields) -> Shown {
    let list = List { title: "Customers", statuses: SUBSCRIPTION_STATUSES, fields: &fields };
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let found = app.directory.customers(&session.caller, &list.search()?).await?;

    let table = tables::customers(
        &merchant,
        &found,
        list.if_none("No customers yet. Create them through the API, or import them."),
    )?;
    let content = html! {
        div.spread { h1 { (list.title) } @if session.may(Scope::InvoicesWrite) { a.button href=(upload::IMPORT) { "Import…" } } }
        (list.page("Name, email or id", html! {}, &found, table))
    };

    frame(&app, &session, list.title, list.title, content).await
}

pub(super) async fn subscriptions(app: App, session: Signed, fields: Fields) -> Shown {
    let list = List { title: "Subscriptions", statuses: SUBSCRIPTION_STATUSES, fields: &fields };
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let found = app.directory.subscriptions(&session.caller, &list.search()?).await?;

    let plans = html! {
        select name="plan" aria-label="Plan" {
            option value="" { "Any plan" }
            @for plan in &merchant.catalog.plans { option value=(plan.id) selected[plan.id.to_string() == fields.raw("plan")] { (plan.name) } }
        }
    };

    let table = tables::subscriptions(&found, list.if_none("No subscriptions yet. Start one from a customer's page."))?;
    let content = html! { h1 { (list.title) } (list.page("Customer or id", plans, &found, table)) };

    frame(&app, &session, list.title, list.title, content).await
}

pub(super) async fn invoices(app: App, session: Signed, fields: Fields) -> Shown {
    let list = List { title: "Invoices", statuses: INVOICE_STATUSES, fields: &fields };
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let found = app.directory.invoices(&session.caller, &list.search()?).await?;

    let table = tables::invoices(
        &merchant,
        &found,
        list.if_none("No invoices yet. The first comes with the first subscription."),
    );
    let content = html! { h1 { (list.title) } (list.page("Number, customer or id", html! {}, &found, table)) };

    frame(&app, &session, list.title, list.title, content).await
}

pub(super) async fn payments(app: App, session: Signed, fields: Fields) -> Shown {
    let list = List { title: "Payments", statuses: PAYMENT_STATUSES, fields: &fields };
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let found = app.directory.payments(&session.caller, &list.search()?).await?;

    let table = tables::payments(&merchant, &found, list.if_none("No payments yet."));
    let content = html! { h1 { (list.title) } (list.page("Customer or id", html! {}, &found, table)) };

    frame(&app, &session, list.title, list.title, content).await
}

pub(super) async fn search(app: App, session: Signed, fields: Fields) -> Shown {
    let Some(text) = fields.text("text")? else { return customers(app, session, fields).await };
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let found = app.directory.anywhere(&session.caller, text.clone()).await?;

    let parts = [
        ("Invoices", found.invoices.records.len(), tables::invoices(&merchant, &found.invoices, "")),
        ("Payments", found.payments.records.len(), tables::payments(&merchant, &found.payments, "")),
        ("Subscriptions", found.subscriptions.records.len(), tables::subscriptions(&found.subscriptions, "")?),
        ("Customers", found.customers.records.len(), tables::customers(&merchant, &found.customers, "")?),
    ];
    let parts: Vec<_> = parts.into_iter().filter(|(_, count, _)| *count > 0).collect();

    let content = html! {
        h1 { "Results for “" (text) "”" }
        @if parts.is_empty() { p.card.empty { "Nothing matches that. Search for part of a name or an email, an id, or an invoice's number." } }
        @for (title, _, table) in parts { h2 { (title) } (table) }
        @if found.customers.next.is_some() { p { a.button href={ "/console/customers?" (query_of([("search", text.as_str())])) } { "All matching customers" } } }
    };

    frame(&app, &session, "", "Search", content).await
}
