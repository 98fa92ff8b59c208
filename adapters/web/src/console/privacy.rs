//! Exporting and erasing one customer's data.

use axum::extract::Path;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::Scope;
use prorata_domain::account::Locator;
use prorata_domain::customer::Customer;
use prorata_domain::id::CustomerId;

use super::{frame, heading, page_of};
use crate::form::Fields;
use crate::session::{Session, Signed, tell};
use crate::{App, Shown};

const TITLE: &str = "Erase their data";

pub(super) fn buttons(session: &Session, customer: &Customer) -> Markup {
    let here = page_of(customer.id);

    html! {
        div.actions {
            @if session.may(Scope::CustomersExport) { (session.button(&format!("{here}/export"), "Export their data")) }
            @if session.may(Scope::CustomersErase) { a.button.danger href={ (here) "/erase" } { "Erase…" } }
        }
    }
}

pub(super) async fn export(app: App, session: Signed, Path(id): Path<CustomerId>) -> Shown {
    let data = app.privacy.export(&session.caller, &Locator::Customer(id)).await?;
    let attachment = format!("attachment; filename=\"customer-{id}.json\"");

    Ok(([(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, &attachment)], format!("{data:#}\n"))
        .into_response())
}

pub(super) async fn ask_to_erase(app: App, session: Signed, Path(id): Path<CustomerId>) -> Shown {
    let customer = app.customers.account(&session.caller, &Locator::Customer(id)).await?.customer;

    let form = html! {
        label { "Type their id, " code { (customer.external_id) } ", to confirm" input name="id" autocomplete="off" required; }
        button.danger { "Erase for good" }
    };

    let content = html! {
        (heading(&customer, TITLE))
        section.card.form {
            p { strong { "Erased: " } "their name, email, address and tax id, their saved cards, their users, their events of use, and the emails to them." }
            p { strong { "Kept: " } "their id, all amounts, and each invoice and credit note as it was issued, with the name and address on it." }
            p { "It cannot be undone. Their subscriptions must have ended, and nothing may be owed either way." }
            (session.form(&format!("{}/erase", page_of(id)), form))
        }
    };

    frame(&app, &session, "Customers", TITLE, content).await
}

pub(super) async fn erase(app: App, session: Signed, Path(id): Path<CustomerId>, fields: Fields) -> Response {
    let locator = Locator::Customer(id);

    let erased = async {
        let customer = app.customers.account(&session.caller, &locator).await?.customer;
        if fields.raw("id") != customer.external_id.as_str() {
            return Err(Invalid::new("the id", "is not this customer's, so nothing was erased; type it exactly").into());
        }

        app.privacy.erase(&session.caller, &locator).await?;
        Ok("The customer's personal data is erased.")
    };

    tell(&page_of(id), erased.await)
}
