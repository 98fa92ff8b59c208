//! The providers that the merchant is connected to.

use axum::extract::Path;
use maud::html;

use super::frame;
use crate::form::Fields;
use crate::layout::{badge, capitalized};
use crate::session::{Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(in crate::console) const HERE: &str = "/console/providers";

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;

    let content = html! {
        div.tiles { @for provider in app.merchants.providers().profiles() {
            @let connected = merchant.providers().contains(&&provider.name);
            section.card.tile {
                div.spread { h2 { (provider.title) } (badge(if connected { "connected" } else { "not_connected" })) }
                @if provider.capabilities.webhooks { p.quiet { "Send its events to " code { (app.links.base()) "/webhooks/" (provider.name) "/" (merchant.id) } } }
                (session.form(&format!("/console/providers/{}", provider.name), html! {
                    @for field in provider.credentials { label { (capitalized(&field.replace('_', " "))) input type="password" name=(field) autocomplete="off" required; } }
                    button { (if connected { "Replace credentials" } else { "Connect" }) }
                }))
            }
        } }
    };
    frame(&app, &session, "Providers", content).await
}

pub(in crate::console) async fn connect(app: App, session: Signed, Path(name): Path<String>, fields: Fields) -> Shown {
    let credentials = app
        .merchants
        .providers()
        .named("provider", &name)?
        .profile()
        .credentials
        .iter()
        .map(|field| (*field, fields.raw(field)))
        .collect();
    Ok(tell(
        HERE,
        app.merchants
            .connect(&session.caller, &name, credentials)
            .await
            .map(|_| "The provider is connected.")
            .map_err(Trouble),
    ))
}
