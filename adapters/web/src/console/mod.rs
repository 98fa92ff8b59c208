//! The merchant console.

mod actions;
mod catalog;
mod change;
mod chart;
mod customers;
mod import;
mod metering;
mod overview;
mod price_migrations;
mod seller;
mod settings;
mod sign_in;
mod subscription;
mod terms;
mod timeline;
mod webhooks;

use std::sync::Arc;

use axum::middleware::from_fn_with_state;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::calendar::instant;
use prorata_domain::customer::Customer;
use prorata_domain::id::CustomerId;
use prorata_domain::input::ExternalId;

use crate::form::Fields;
use crate::layout::Shell;
use crate::session::{Area, Session, Signed, guard, tell};
use crate::trouble::Trouble;
use crate::{App, Context, Routes, Shown};

const HOME: &str = "/console";
const SECTIONS: [(&str, &str); 5] = [
    (HOME, "Overview"),
    ("/console/customers", "Customers"),
    ("/console/catalog", "Catalog"),
    ("/console/webhooks", "Webhooks"),
    ("/console/settings", "Settings"),
];

pub(crate) fn routes(context: &Arc<Context>) -> Routes {
    Routes::new()
        .route(HOME, get(overview::show))
        .route("/console/clock", post(move_clock))
        .route("/console/jobs/retry", post(overview::retry_jobs))
        .route("/console/customers", get(customers::list))
        .route("/console/customers/{id}", get(customers::show))
        .route("/console/customers/{id}/portal", post(customers::open_portal))
        .route("/console/customers/{id}/details", post(customers::edit))
        .route("/console/customers/{id}/subscriptions/{subscription}", get(subscription::show))
        .route("/console/customers/{id}/subscriptions/{subscription}/resume", post(subscription::resume))
        .route("/console/customers/{id}/subscriptions/{subscription}/change", get(change::show).post(change::confirm))
        .route("/console/customers/{id}/changes/{change}/withdraw", post(change::withdraw))
        .route("/console/customers/{id}/subscriptions/{subscription}/usage", post(metering::watch))
        .route("/console/customers/{id}/usage-events", get(metering::events))
        .merge(actions::routes())
        .route("/console/customers/{id}/payments/{payment}/check", post(customers::check))
        .route("/console/customers/{id}/payments/{payment}/resolve", post(customers::resolve))
        .route("/console/customers/{id}/invoices/{invoice}/payments", post(customers::record_payment))
        .route("/console/catalog", get(catalog::show).post(catalog::apply))
        .route(crate::upload::PATH, get(import::show).post(import::send))
        .route("/console/price-migrations", get(price_migrations::show).post(price_migrations::start))
        .route("/console/price-migrations/{id}/withdraw", post(price_migrations::withdraw))
        .route("/console/webhooks", get(webhooks::show).post(webhooks::add))
        .route("/console/webhooks/{id}/remove", post(webhooks::remove))
        .route("/console/webhooks/{id}/enable", post(webhooks::enable))
        .route("/console/webhooks/{id}/test", post(webhooks::test))
        .route("/console/deliveries/{id}/replay", post(webhooks::replay))
        .route("/console/settings", get(settings::show))
        .route("/console/settings/invoices", post(settings::number_invoices))
        .route(seller::HERE, get(seller::show).post(seller::save))
        .route("/console/keys", post(settings::create_key))
        .route("/console/keys/{id}/revoke", post(settings::revoke_key))
        .route("/console/providers/{name}", post(settings::connect))
        .route("/console/sign-out", post(sign_in::sign_out))
        .route_layer(from_fn_with_state((context.clone(), Area::Console), guard))
        .route("/console/sign-in", get(sign_in::show).post(sign_in::sign_in))
}

async fn frame(app: &App, session: &Session, section: &str, title: &str, content: Markup) -> Shown {
    let stored = app.merchants.get(session.caller.merchant()).await?;
    let banner = stored.clock.map(|now| {
        let today = stored.merchant.catalog.billing.timezone.to_datetime(now).date();
        html! {
            span { strong { "Sandbox. " } "Its clock stands at " (stored.merchant.date(now)) "." }
            (session.form("/console/clock", html! { input type="date" name="date" aria-label="Date to move the clock to" min=(today) value=(today) required; button { "Move the clock" } }))
        }
    });
    let shell = Shell {
        links: SECTIONS.iter().map(|(href, label)| ((*href).to_owned(), *label)).collect(),
        section,
        aside: html! { div.actions { a href="/docs" { "API reference" } (session.form("/console/sign-out", html! { button.subtle { "Sign out" } })) } },
        banner,
        notice: session.notice.clone(),
        ..Shell::plain(title, &stored.merchant.name)
    };
    Ok(shell.around(content).into_response())
}

fn page_of(id: CustomerId) -> String {
    format!("/console/customers/{id}")
}

fn customer_link(id: CustomerId, name: &ExternalId) -> Markup {
    html! { a href=(page_of(id)) { (name) } }
}

/// The title of a page about one customer, below the way back to them.
fn heading(customer: &Customer, title: &str) -> Markup {
    html! { div { a.quiet href=(page_of(customer.id)) { "← " (customer.name()) } h1 { (title) } } }
}

/// Moves to the same time of day on another date.
async fn move_clock(app: App, session: Signed, fields: Fields) -> Shown {
    let stored = app.merchants.get(session.caller.merchant()).await?;
    let zone = &stored.merchant.catalog.billing.timezone;
    let moved = async {
        let date: Option<jiff::civil::Date> = fields.parsed("date")?;
        let local = date.map(|date| date.to_datetime(zone.to_datetime(app.merchants.now(&stored).billing).time()));
        let to = local
            .and_then(|local| zone.to_timestamp(local).ok())
            .ok_or(Invalid::new("date", "is missing; choose one"))?;
        app.jobs.advance_clock(&session.caller, instant("date", &to.to_string())?).await?;
        Ok::<_, Trouble>(format!("It is now {}, and everything due by then is done.", stored.merchant.date(to)))
    };
    Ok(tell(HOME, moved.await))
}
