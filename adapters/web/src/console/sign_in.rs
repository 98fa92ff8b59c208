//! Getting into the console and out of it: by password, by invitation, or by secret key.

use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use maud::{Markup, html};
use prorata_domain::Error;
use prorata_domain::access::Issued;
use prorata_domain::member::{Member, Password};

use super::HOME;
use crate::form::Fields;
use crate::layout::{Shell, Tone, notice};
use crate::session::{Area, Signed};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(super) const HERE: &str = "/console/sign-in";
pub(super) const SECOND_STEP: &str = "/console/sign-in/code";
pub(super) const JOIN: &str = "/console/join";

/// Why a form is shown again.
type Refused = Option<(StatusCode, String)>;

fn page(title: &str, refused: Refused, content: Markup) -> Response {
    let status = refused.as_ref().map_or(StatusCode::OK, |(status, _)| *status);
    let card = html! { section.card.narrow { h1 { (title) } @if let Some((_, why)) = refused { (notice(Tone::Bad, why)) } (content) } };

    (status, Shell::plain(title, "Prorata").around(card)).into_response()
}

/// `if_unknown` is for a password, a key or a link that is no good. A failure of the server's is no refusal.
fn refused(error: Error, if_unknown: &str) -> Result<Refused, Trouble> {
    match Trouble(error) {
        trouble @ Trouble(Error::Store(_)) => Err(trouble),
        Trouble(Error::Unauthorized) => Ok(Some((StatusCode::UNAUTHORIZED, if_unknown.to_owned()))),
        trouble => Ok(Some((trouble.status(), trouble.sentence()))),
    }
}

/// There is no session to bind a token to yet, so the browser's own word on the form's origin is used.
fn require_own_site(headers: &HeaderMap) -> Result<(), Error> {
    match headers.get("sec-fetch-site") {
        Some(site) if site != "same-origin" && site != "none" => {
            Err(Error::Forbidden("this form was sent from another site; sign in from this one".to_owned()))
        }
        _ => Ok(()),
    }
}

async fn enter(app: &App, session: Issued) -> Shown {
    Area::Console.enter(app, session.secret.expose(), HOME).await
}

fn first_page(fields: &Fields, refused: Refused) -> Response {
    let content = html! {
        form method="post" action=(HERE) {
            label { "Email" input type="email" name="email" value=(fields.raw("email")) autocomplete="username" required; }
            label { "Password" input type="password" name="password" autocomplete="current-password" required; }
            button.primary { "Sign in" }
        }
        p.quiet { "If you have lost your password, ask an owner for a new link." }
        details.more open[fields.has("key")] {
            summary { "Use a secret key" }
            form method="post" action=(HERE) {
                label { "Secret key" input type="password" name="key" autocomplete="off" required; }
                button { "Open with the key" }
            }
        }
    };

    page("Sign in", refused, content)
}

pub(super) async fn show() -> Response {
    first_page(&Fields::default(), None)
}

pub(super) async fn sign_in(app: App, headers: HeaderMap, fields: Fields) -> Shown {
    require_own_site(&headers)?;

    if fields.has("key") {
        let unknown = "That is not a live secret key. It starts with sk_live_ or sk_test_.";

        return match app.access.open_session(fields.raw("key")).await {
            Ok(session) => enter(&app, session).await,
            Err(error) => Ok(first_page(&fields, refused(error, unknown)?)),
        };
    }

    let challenges = match app.sessions.begin(fields.raw("email"), &fields.secret("password")).await {
        Ok(challenges) => challenges,
        Err(error) => {
            return Ok(first_page(&fields, refused(error, "That email and that password do not go together.")?));
        }
    };

    match &challenges[..] {
        [only] if !only.member.has_second_step() => {
            enter(&app, app.sessions.finish(only.token.expose(), "").await?).await
        }
        _ => second_page(&app, challenges.iter().map(|it| (&it.member, it.token.expose())).collect(), None).await,
    }
}

/// A form for each merchant at which the password was right, with its challenge's token.
async fn second_page(app: &App, challenges: Vec<(&Member, &str)>, refused: Refused) -> Shown {
    let mut forms = Vec::new();

    for (member, token) in &challenges {
        let merchant = app.merchants.get(member.merchant).await?.merchant;

        forms.push(html! {
            form method="post" action=(SECOND_STEP) {
                input type="hidden" name="challenge" value=(token);
                @if member.has_second_step() {
                    label { "Code for " (merchant.name) " " span.quiet { "From your authenticator app" } input name="code" inputmode="numeric" autocomplete="one-time-code" required; }
                }
                button.primary { "Open " (merchant.name) @if merchant.is_sandbox() { " (sandbox)" } }
            }
        });
    }

    let title = if challenges.len() == 1 { "One more step" } else { "Choose a merchant" };
    Ok(page(title, refused, html! { @for form in forms { (form) } }))
}

pub(super) async fn finish(app: App, headers: HeaderMap, fields: Fields) -> Shown {
    require_own_site(&headers)?;
    let token = fields.raw("challenge");

    match app.sessions.finish(token, fields.raw("code")).await {
        Ok(session) => enter(&app, session).await,
        Err(Error::Unauthorized) => {
            Ok(first_page(&fields, refused(Error::Unauthorized, "That took too long. Sign in again.")?))
        }
        Err(error) => {
            second_page(&app, vec![(&app.sessions.challenged(token).await?, token)], refused(error, "")?).await
        }
    }
}

pub(super) async fn show_invitation(app: App, fields: Fields) -> Shown {
    invitation_page(&app, &fields, None).await
}

async fn invitation_page(app: &App, fields: &Fields, why: Refused) -> Shown {
    let member = match app.sessions.invited(fields.raw("token")).await {
        Ok(member) => member,
        Err(error) => {
            let gone =
                refused(error, "This link has been used or has expired. Sign in, or ask an owner for a new one.")?;
            return Ok(first_page(&Fields::default(), gone));
        }
    };

    let merchant = app.merchants.get(member.merchant).await?.merchant;
    let email = member.email.as_deref().unwrap_or(fields.raw("email"));

    let content = html! {
        p { "You are invited as " (member.role.name()) ". Choose a password to accept." }
        form method="post" action=(JOIN) {
            input type="hidden" name="token" value=(fields.raw("token"));
            label { "Email" input type="email" name="email" value=(email) readonly[member.email.is_some()] autocomplete="username" required; }
            (new_password_input("password", "Password"))
            button.primary { "Join" }
        }
    };

    Ok(page(&format!("Join {}", merchant.name), why, content))
}

pub(super) fn new_password_input(name: &str, label: &str) -> Markup {
    html! {
        label {
            (label) " " span.quiet { "At least " (Password::SHORTEST) " characters" }
            input type="password" name=(name) minlength=(Password::SHORTEST) autocomplete="new-password" required;
        }
    }
}

pub(super) async fn join(app: App, headers: HeaderMap, fields: Fields) -> Shown {
    require_own_site(&headers)?;

    let joined = async {
        let password = Password::parse("password", fields.untrimmed("password"))?;
        app.sessions.join(fields.raw("token"), fields.raw("email"), &password).await
    };

    match joined.await {
        Ok(session) => enter(&app, session).await,
        Err(error) => invitation_page(&app, &fields, refused(error, "")?).await,
    }
}

pub(super) async fn sign_out(app: App, session: Signed) -> Shown {
    app.access.revoke(Some(session.caller.merchant()), session.key).await?;

    Ok(Redirect::to(HERE).into_response())
}
