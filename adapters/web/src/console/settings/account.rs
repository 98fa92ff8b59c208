//! A member's own password and second step.

use axum::http::header::SET_COOKIE;
use axum::response::{AppendHeaders, IntoResponse, Response};
use maud::{Markup, html};
use prorata_domain::StoreError;
use prorata_domain::member::{Authenticator, Member, Password};
use qrcode::{Color, QrCode};

use crate::console::frame;
use crate::console::sign_in::new_password_input;
use crate::form::Fields;
use crate::layout::{Tone, badge, notice};
use crate::session::{Area, Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(in crate::console) const HERE: &str = "/console/account";
const TITLE: &str = "Your account";
/// The blank border that a scanner needs, in modules.
const QUIET_ZONE: usize = 4;

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    if session.caller.member().is_none() {
        let content = html! { h1 { (TITLE) } p.card.empty { "You are signed in with a key, which has no account." } };
        return frame(&app, &session, "", TITLE, content).await;
    }

    page(&app, &session, &Authenticator::random(), None).await
}

/// `offered` is the seed to show, if they have no second step yet. Only the form keeps it until they confirm it.
async fn page(app: &App, session: &Session, offered: &Authenticator, refused: Option<&Trouble>) -> Shown {
    let member = app.sessions.own(&session.caller).await?;
    let merchant = app.merchants.get(member.merchant).await?.merchant;

    let password = html! {
        (present_password_input())
        (new_password_input("new_password", "New password"))
        button { "Change the password" }
    };

    let content = html! {
        div { h1 { (TITLE) } p.quiet { (member.label()) " · " (member.role.name()) } }
        @if let Some(refused) = refused { (notice(Tone::Bad, refused.sentence())) }
        div.beside {
            section.card { h2 { "Password" } (session.form(&format!("{HERE}/password"), password)) p.quiet { "It signs you out everywhere else." } }
            section #second-step .card {
                div.spread { h2 { "Second step" } (badge(if member.has_second_step() { "on" } else { "off" })) }
                (session.form(&format!("{HERE}/second-step"), second_step(&member, &merchant.name, offered)?))
            }
        }
    };

    frame(app, session, "", TITLE, content).await
}

fn present_password_input() -> Markup {
    html! { label { "Present password" input type="password" name="password" autocomplete="current-password" required; } }
}

fn second_step(member: &Member, issuer: &str, offered: &Authenticator) -> Result<Markup, Trouble> {
    if member.has_second_step() {
        return Ok(
            html! { p { "Signing in asks for a code from your authenticator app." } (present_password_input()) button.danger { "Turn it off" } },
        );
    }

    // A name in another script is many times longer in an address, and a code holds only so much.
    let short = |name: &str| name.chars().take(40).collect::<String>();
    let address = offered.address(&short(issuer), &short(member.label()));

    Ok(html! {
        p { "Scan this with an authenticator app, or type in " code #seed { (offered.seed().expose()) } "." }
        (scannable(address.expose())?)
        input type="hidden" name="seed" value=(offered.seed().expose());
        label { "The code that it shows" input name="code" inputmode="numeric" autocomplete="one-time-code" required; }
        (present_password_input())
        button.primary { "Turn it on" }
    })
}

fn scannable(text: &str) -> Result<Markup, StoreError> {
    let code = QrCode::new(text).map_err(|error| StoreError::Broken(error.to_string()))?;
    let width = code.width();
    let side = width + 2 * QUIET_ZONE;

    let dark = code.to_colors().into_iter().enumerate().filter(|(_, colour)| *colour == Color::Dark);
    let squares: String =
        dark.map(|(at, _)| format!("M{} {}h1v1h-1z", at % width + QUIET_ZONE, at / width + QUIET_ZONE)).collect();

    Ok(
        html! { svg.qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label="The same, as a code to scan" { path d=(squares) {} } },
    )
}

pub(in crate::console) async fn change_password(app: App, session: Signed, fields: Fields) -> Response {
    let changed = async {
        let new = Password::parse("new_password", fields.untrimmed("new_password"))?;
        Ok(app.sessions.change_password(&session.caller, &fields.secret("password"), &new).await?)
    };

    let issued = match changed.await {
        Ok(issued) => issued,
        Err(trouble) => return tell(HERE, Err::<&str, _>(trouble)),
    };

    let cookie = AppendHeaders([(SET_COOKIE, Area::Console.cookie(&app, issued.secret.expose()))]);
    (cookie, tell(HERE, Ok::<_, Trouble>("Your password is changed."))).into_response()
}

pub(in crate::console) async fn set_second_step(app: App, session: Signed, fields: Fields) -> Shown {
    let password = fields.secret("password");

    if !fields.has("seed") {
        let turned_off = app.sessions.turn_off_second_step(&session.caller, &password).await;
        return Ok(tell(HERE, turned_off.map(|()| "The second step is off.").map_err(Trouble)));
    }

    let offered = Authenticator::parse("seed", fields.raw("seed"))?;
    match app
        .sessions
        .turn_on_second_step(&session.caller, &password, offered.clone(), fields.raw("code"))
        .await
        .map_err(Trouble)
    {
        Ok(()) => Ok(tell(HERE, Ok::<_, Trouble>("The second step is on."))),
        // Their app has this seed by now, so the same one is offered again.
        Err(trouble) => Ok((trouble.status(), page(&app, &session, &offered, Some(&trouble)).await?).into_response()),
    }
}
