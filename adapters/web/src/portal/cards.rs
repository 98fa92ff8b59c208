//! Saved cards.

use axum::extract::Path;
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use prorata_domain::access::Permission;
use prorata_domain::customer::PaymentMethod;

use super::{account, own, returning_to, shell};
use crate::layout::{badge, capitalized, row, rows};
use crate::session::{Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

const HERE: &str = "/portal/cards";

/// `Visa •••• 4242`.
pub(crate) fn card_name(method: &PaymentMethod) -> String {
    match method.card().map(|card| card.brand.as_ref().zip(card.last4.as_ref())) {
        Some(Some((brand, last4))) => format!("{} •••• {last4}", capitalized(brand)),
        Some(None) => "the saved card".to_owned(),
        None => format!("{} wallet", capitalized(method.provider.as_str())),
    }
}

pub(super) async fn show(app: App, session: Signed) -> Shown {
    session.caller.require(Permission::PaymentMethods)?;
    let account = account(&app, &session).await?;
    let entry = |method: &PaymentMethod| {
        let is_default = account.customer.default_method == Some(method.id);
        let expiry =
            method.card().and_then(|card| card.expires).map(|(year, month)| format!("Expires {month:02}/{year}"));
        let actions = html! {
            @if !is_default { (session.button(&format!("{HERE}/{}/default", method.id), "Make default")) }
            (session.button(&format!("{HERE}/{}/remove", method.id), "Remove"))
        };
        row(
            html! { (capitalized(&card_name(method))) @if is_default { " " (badge("default")) } },
            expiry.unwrap_or_default(),
            actions,
        )
    };
    let cards = account.customer.methods.iter().filter(|method| method.card().is_some());
    let content = html! {
        div.spread { h1 { "Cards" } (session.form(HERE, html! { button.primary { "Add a card" } })) }
        (rows(cards.map(entry), "No card is saved. With one, renewals are paid without you."))
    };
    Ok(shell(&session, &account, "Cards", "Cards").around(content).into_response())
}

pub(super) async fn add(app: App, session: Signed) -> Shown {
    Ok(match app.customers.start_saving_card(&session.caller, &own(&session)?, &returning_to(&app, HERE)?).await {
        Ok(setup) => Redirect::to(setup.checkout_url().unwrap_or(HERE)).into_response(),
        Err(error) => tell(HERE, Err::<&str, _>(Trouble(error))),
    })
}

pub(super) async fn choose(app: App, session: Signed, Path(id): Path<String>) -> Result<Response, Trouble> {
    Ok(tell(
        HERE,
        app.customers
            .choose_card(&session.caller, &own(&session)?, &id)
            .await
            .map(|_| "Renewals now take that card.")
            .map_err(Trouble),
    ))
}

pub(super) async fn remove(app: App, session: Signed, Path(id): Path<String>) -> Result<Response, Trouble> {
    Ok(tell(
        HERE,
        app.customers
            .remove_method(&session.caller, &own(&session)?, &id)
            .await
            .map(|_| "The card is removed.")
            .map_err(Trouble),
    ))
}
