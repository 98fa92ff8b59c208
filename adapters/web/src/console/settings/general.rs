//! Keys and providers.

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::access::{Key, Role};
use prorata_domain::id::KeyId;
use prorata_domain::invoice::Invoice;
use prorata_domain::merchant::{Preferences, Secret};

use super::{frame, seller};
use crate::form::Fields;
use crate::layout::{badge, capitalized, row, rows};
use crate::session::{Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

const HERE: &str = "/console/settings";

pub(super) fn show_once(title: &str, secret: &Secret, back: &str) -> Markup {
    html! { section.card { h1 { (title) } p { "Copy it now. It is not shown again." } p { code #secret { (secret.expose()) } } a.button href=(back) { "Done" } } }
}

pub(super) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let key = |it: &Key| {
        let revoke = html! { details.confirm { summary { "Revoke" } (session.form(&format!("/console/keys/{}/revoke", it.id), html! { button.danger { "Revoke for good" } })) } };
        row(
            html! { code { (it.hint) } },
            format!("{} key, made {}", capitalized((&it.role).into()), merchant.date(it.created_at)),
            revoke,
        )
    };
    let prefix = merchant.preferences.invoice_prefix.as_deref().unwrap_or(Invoice::DEFAULT_PREFIX);
    let next_number = app.merchants.next_invoice_number(&session.caller).await?;

    let content = html! {
        h1 { "Settings" }
        h2 { "Keys" }
        (rows(app.access.keys(Some(merchant.id)).await?.iter().map(key), "There are none."))
        (session.form("/console/keys", html! { div.actions { button name="kind" value="secret" { "New secret key" } button name="kind" value="public" { "New public key" } } }))
        h2 { "Seller and tax" }
        section.card { div.spread {
            div { (merchant.trading_name()) @for detail in merchant.seller().details() { div.quiet { (detail) } } }
            a.button href=(seller::HERE) { "Change" }
        } }
        h2 { "Invoice numbers" }
        section.card {
            (session.form("/console/settings/invoices", html! {
                div.inline {
                    label { "Prefix" input name="invoice_prefix" maxlength="12" value=(prefix); }
                    label { "Skip ahead to" input type="number" name="next_invoice_number" min=[next_number] placeholder=[next_number]; }
                    button { "Save" }
                }
            }))
            p.quiet { "Numbers only go up, and those that are skipped are never used." }
        }
        h2 { "Providers" }
        div.tiles { @for provider in app.merchants.providers().profiles() {
            @let connected = merchant.providers().contains(&&provider.name);
            section.card.tile {
                div.spread { h3 { (provider.title) } (badge(if connected { "connected" } else { "not_connected" })) }
                @if provider.capabilities.webhooks { p.quiet { "Send its events to " code { (app.links.base()) "/webhooks/" (provider.name) "/" (merchant.id) } } }
                (session.form(&format!("/console/providers/{}", provider.name), html! {
                    @for field in provider.credentials { label { (capitalized(&field.replace('_', " "))) input type="password" name=(field) autocomplete="off" required; } }
                    button { (if connected { "Replace credentials" } else { "Connect" }) }
                }))
            }
        } }
    };
    frame(&app, &session, "Settings", "Settings", content).await
}

pub(super) async fn number_invoices(app: App, session: Signed, fields: Fields) -> Shown {
    let prefix = fields.text("invoice_prefix")?;
    let edit = |_: &mut String, preferences: &mut Preferences| {
        preferences.invoice_prefix = prefix.clone();
        Ok(())
    };

    let saved = match fields.parsed("next_invoice_number")? {
        Some(next) => app.merchants.configure_from_invoice(&session.caller, next, edit).await,
        None => app.merchants.configure(&session.caller, edit).await,
    };

    Ok(tell(HERE, saved.map(|_| "New invoices are numbered so.").map_err(Trouble)))
}

pub(super) async fn create_key(app: App, session: Signed, fields: Fields) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let role = if fields.raw("kind") == "public" { Role::Public } else { Role::Secret };
    let issued = app.access.create_key(Some(&merchant), role).await?;
    frame(&app, &session, "Settings", "New key", show_once("New key", &issued.secret, HERE)).await
}

pub(super) async fn revoke_key(app: App, session: Signed, Path(id): Path<KeyId>) -> Response {
    tell(
        HERE,
        app.access.revoke(Some(session.caller.merchant()), id).await.map(|()| "The key is revoked.").map_err(Trouble),
    )
}

pub(super) async fn connect(app: App, session: Signed, Path(name): Path<String>, fields: Fields) -> Shown {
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
