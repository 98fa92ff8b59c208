//! The merchant console.

mod actions;
mod activity;
mod catalog;
mod change;
mod chart;
mod clock;
mod customers;
mod import;
mod lists;
mod metering;
mod overview;
mod price_migrations;
mod privacy;
mod reports;
mod routes;
mod rules;
mod settings;
mod sign_in;
mod subscription;
mod terms;
mod timeline;
mod webhooks;

use std::sync::Arc;

use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::access::Scope;
use prorata_domain::customer::Customer;
use prorata_domain::id::CustomerId;
use prorata_domain::merchant::Secret;
pub(crate) use routes::pages;

use crate::layout::Shell;
use crate::session::Session;
use crate::{App, Context, Routes, Shown};

const HOME: &str = "/console";
const SECTIONS: [(&str, &str, Scope); 10] = [
    (HOME, "Overview", Scope::CustomersRead),
    ("/console/customers", "Customers", Scope::CustomersRead),
    ("/console/subscriptions", "Subscriptions", Scope::SubscriptionsRead),
    ("/console/invoices", "Invoices", Scope::InvoicesRead),
    ("/console/payments", "Payments", Scope::InvoicesRead),
    ("/console/reports/mrr", "Reports", Scope::ReportsRead),
    ("/console/catalog", "Catalog", Scope::CatalogRead),
    ("/console/activity", "Activity", Scope::ActivityRead),
    ("/console/webhooks", "Webhooks", Scope::EventsRead),
    ("/console/settings", "Settings", Scope::SettingsRead),
];

pub(crate) fn routes(context: &Arc<Context>) -> Routes {
    pages().into_routes(context)
}

async fn frame(app: &App, session: &Session, section: &str, title: &str, content: Markup) -> Shown {
    let stored = app.merchants.get(session.caller.merchant()).await?;
    let sections = SECTIONS.iter().filter(|(.., scope)| session.may(*scope));

    let aside = html! {
        form.find method="get" action="/console/search" role="search" aria-label="Everywhere" {
            input type="search" name="text" aria-label="Search for a name, an email, an id or an invoice number" placeholder="Search";
        }
        div.actions {
            a.minor href="/docs" { "API reference" }
            @if session.caller.member().is_some() { a href=(settings::account::HERE) { "Account" } }
            (session.form("/console/sign-out", html! { button.subtle { "Sign out" } }))
        }
    };

    let shell = Shell {
        links: sections.map(|(href, label, _)| ((*href).to_owned(), *label)).collect(),
        section,
        aside,
        banner: stored.clock.map(|now| clock::banner(session, &stored.merchant, now)),
        notice: session.notice.clone(),
        is_wide: true,
        ..Shell::plain(title, &stored.merchant.name)
    };

    Ok(shell.around(content).into_response())
}

fn page_of(id: CustomerId) -> String {
    format!("/console/customers/{id}")
}

fn customer_link(id: CustomerId, name: impl std::fmt::Display) -> Markup {
    html! { a href=(page_of(id)) { (name.to_string()) } }
}

/// The title of a page, below the way back to the one that leads to it.
fn heading_below(href: &str, parent: &str, title: &str) -> Markup {
    html! { div { a.quiet href=(href) { "← " (parent) } h1 { (title) } } }
}

/// The title of a page about one customer.
fn heading(customer: &Customer, title: &str) -> Markup {
    heading_below(&page_of(customer.id), customer.name(), title)
}

fn show_once(title: &str, secret: &Secret, back: &str) -> Markup {
    html! { section.card { h1 { (title) } p { "Copy it now. It is not shown again." } p { code #secret { (secret.expose()) } } a.button href=(back) { "Done" } } }
}
