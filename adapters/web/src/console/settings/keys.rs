//! The merchant's keys.

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::access::{Key, Restriction, Role, Scope};
use prorata_domain::id::KeyId;

use super::{confirmed, frame};
use crate::console::show_once;
use crate::form::Fields;
use crate::layout::{capitalized, row, rows};
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(in crate::console) const HERE: &str = "/console/keys";

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let keys = app.access.keys(Some(merchant.id)).await?;

    let key = |it: &Key| {
        let restriction = if let Role::Restricted(restriction) = &it.role { Some(restriction) } else { None };
        let title = html! { @if let Some(name) = restriction.and_then(|it| it.name.as_ref()) { (name) " " } code { (it.hint) } };

        let detail = html! {
            (capitalized((&it.role).into())) " key, made " (merchant.date(it.created_at))
            @for scope in restriction.iter().flat_map(|it| &it.scopes) { " · " (scope.name()) }
        };

        row(title, detail, confirmed(&session, "Revoke", &format!("{HERE}/{}/revoke", it.id), "Revoke for good"))
    };

    let content = html! {
        (rows(keys.iter().map(key), "There are none."))
        (session.form(HERE, html! { div.actions { button name="kind" value="secret" { "New secret key" } button name="kind" value="public" { "New public key" } } }))
        section.card { h2 { "A key that can do less" } (restricted_form(&session)) }
    };

    frame(&app, &session, "Keys", content).await
}

fn restricted_form(session: &Session) -> Markup {
    let fields = html! {
        label { "Name " span.quiet { "What the activity log calls it" } input name="name" maxlength="255" autocomplete="off"; }
        fieldset.choices {
            legend { "Scopes" }
            @for scope in Scope::for_keys() {
                label.option { input type="checkbox" name=(scope.name()) value="yes"; span { code { (scope.name()) } span.quiet { (scope.description()) } } }
            }
        }
        button.primary name="kind" value="restricted" { "New restricted key" }
    };

    session.form(HERE, fields)
}

fn role_asked(fields: &Fields) -> Result<Role, Invalid> {
    let scopes = Scope::for_keys().filter(|scope| fields.has(scope.name())).collect();

    match fields.raw("kind") {
        "secret" => Ok(Role::Secret),
        "public" => Ok(Role::Public),
        _ => Restriction::new(fields.text("name")?, scopes).map(Role::Restricted),
    }
}

pub(in crate::console) async fn create(app: App, session: Signed, fields: Fields) -> Shown {
    let role = match role_asked(&fields) {
        Ok(role) => role,
        Err(invalid) => return Ok(tell(HERE, Err::<&str, _>(invalid.into()))),
    };

    let issued = app.access.create_own_key(&session.caller, role).await?;
    crate::console::frame(&app, &session, "Settings", "New key", show_once("New key", &issued.secret, HERE)).await
}

pub(in crate::console) async fn revoke(app: App, session: Signed, Path(id): Path<KeyId>) -> Response {
    tell(HERE, app.access.revoke_own_key(&session.caller, id).await.map(|()| "The key is revoked.").map_err(Trouble))
}
