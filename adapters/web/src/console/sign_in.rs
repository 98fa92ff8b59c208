//! Trading a secret key for a session, and ending one.

use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use prorata_domain::Error;

use super::HOME;
use crate::form::Fields;
use crate::layout::{Shell, Tone, notice};
use crate::session::{Area, Signed};
use crate::{App, Shown};

fn page(refused: bool) -> Response {
    let content = html! { section.card.narrow {
        h1 { "Sign in" }
        @if refused { (notice(Tone::Bad, "That is not a live secret key. It starts with sk_live_ or sk_test_.")) }
        form method="post" action="/console/sign-in" {
            label { "Secret key" input type="password" name="key" autocomplete="off" required autofocus; }
            button.primary { "Sign in" }
        }
        p.quiet { "The key is exchanged for a session of twelve hours, and is not kept in this browser." }
    } };
    (
        if refused { StatusCode::UNAUTHORIZED } else { StatusCode::OK },
        Shell::plain("Sign in", "Prorata").around(content),
    )
        .into_response()
}

pub(super) async fn show() -> Response {
    page(false)
}

pub(super) async fn sign_in(app: App, headers: HeaderMap, fields: Fields) -> Shown {
    // There is no session to bind a token to yet, so the browser's own word on the form's origin is used.
    if headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none") {
        return Err(Error::Forbidden("this form was sent from another site; sign in from this one".to_owned()).into());
    }
    match app.access.open_session(fields.raw("key")).await {
        Err(Error::Unauthorized) => Ok(page(true)),
        issued => Area::Console.enter(&app, issued?.secret.expose(), HOME).await,
    }
}

pub(super) async fn sign_out(app: App, session: Signed) -> Shown {
    app.access.revoke(Some(session.caller.merchant()), session.key).await?;
    Ok(Redirect::to("/console/sign-in").into_response())
}
