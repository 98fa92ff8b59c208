//! The customer portal. It shows and offers only what the visitor's token permits.

mod cards;
mod change;
mod details;
mod invoices;
mod overview;
mod pasted;
mod pause;
mod plans;
mod purchase;
mod quote;
mod seats;

use std::sync::Arc;

use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use maud::html;
use prorata_domain::Error;
use prorata_domain::access::Permission;
use prorata_domain::account::{Account, Locator};
use prorata_domain::change::Progress;
use prorata_domain::input::WebUrl;
use prorata_domain::payment::Paying;
use strum::VariantArray;

use crate::form::Fields;
use crate::layout::Shell;
use crate::session::{Area, Session, guard, tell};
use crate::trouble::Trouble;
use crate::{App, Context, Routes};

pub(crate) use cards::card_name;
pub(crate) use plans::{benefits, price_tag};

const HOME: &str = "/portal";

pub(crate) fn routes(context: &Arc<Context>) -> Routes {
    let entrance = |to: &'static str| {
        get(async move |app: App, fields: Fields| Area::Portal.enter(&app, fields.raw("token"), to).await)
    };
    Routes::new()
        .route(HOME, get(overview::show))
        .route("/portal/plans", get(plans::show).post(purchase::subscribe))
        .route("/portal/plans/review", get(purchase::review))
        .route(details::HERE, get(details::show).post(details::save))
        .route("/portal/subscriptions/{id}/change", get(change::show).post(change::confirm))
        .route("/portal/subscriptions/{id}/cancel", get(overview::ask_to_cancel).post(overview::cancel))
        .route("/portal/subscriptions/{id}/resume", post(overview::resume))
        .route("/portal/subscriptions/{id}/pause", get(pause::ask_to_pause).post(pause::pause))
        .route("/portal/subscriptions/{id}/unpause", get(pause::ask_to_unpause).post(pause::unpause))
        .route("/portal/subscriptions/{id}/upcoming-invoice", get(invoices::upcoming))
        .route("/portal/subscriptions/{id}/seats", get(seats::show).post(seats::add))
        .route("/portal/subscriptions/{id}/seats/remove", post(seats::remove))
        .route("/portal/changes/{id}/withdraw", post(overview::withdraw))
        .route("/portal/cards", get(cards::show).post(cards::add))
        .route("/portal/cards/{id}/default", post(cards::choose))
        .route("/portal/cards/{id}/remove", post(cards::remove))
        .route("/portal/invoices", get(invoices::show))
        .route_layer(from_fn_with_state((context.clone(), Area::Portal), guard))
        .route("/pricing", entrance("/portal/plans"))
        .route("/billing", entrance(HOME))
}

fn own(session: &Session) -> Result<Locator, Error> {
    session.caller.customer().map(|owner| Locator::Customer(owner.id)).ok_or(Error::Unauthorized)
}

async fn account(app: &App, session: &Session) -> Result<Account, Error> {
    app.customers.account_for(&session.caller, &own(session)?, Permission::VARIANTS).await
}

fn shell<'a>(session: &Session, account: &'a Account, section: &'a str, title: &'a str) -> Shell<'a> {
    let sections = [
        (HOME, "Overview", true),
        ("/portal/plans", "Plans", session.caller.may(Permission::SwitchPlan)),
        ("/portal/invoices", "Invoices", session.caller.may(Permission::Read)),
        ("/portal/cards", "Cards", session.caller.may(Permission::PaymentMethods)),
        (details::HERE, "Details", session.caller.may(Permission::PaymentMethods)),
    ];
    let aside = html! { span.quiet {
        (account.customer.name())
        @if let Some(entrance) = session.caller.entrance() { " · " a href=(entrance.return_url.as_str()) { "Go back" } }
    } };
    Shell {
        links: sections
            .into_iter()
            .filter(|(.., shown)| *shown)
            .map(|(href, label, _)| (href.to_owned(), label))
            .collect(),
        section,
        aside,
        notice: session.notice.clone(),
        ..Shell::of_merchant(title, &account.merchant)
    }
}

/// A checkout that comes back to a page of the portal.
fn returning_to(app: &App, path: &str) -> Result<Paying, Error> {
    let url = |query: &str| WebUrl::parse("public_url", &format!("{}{path}{query}", app.links.base()));
    Ok(Paying { success_url: Some(url("?paid=1")?), cancel_url: Some(url("")?), ..Paying::default() })
}

fn go_on(progress: Progress, done: &str) -> Response {
    match progress {
        Progress::Applied => tell(HOME, Ok(done)),
        Progress::Scheduled => tell(HOME, Ok("The change is scheduled for the end of this period.")),
        Progress::PayAt(url) => Redirect::to(&url).into_response(),
        Progress::BeingConfirmed => Redirect::to("/portal?paid=1").into_response(),
        Progress::Declined(why) => tell(HOME, Err::<&str, _>(Trouble::declined(&why))),
    }
}
