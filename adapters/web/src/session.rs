//! Signed-in browsers: the cookie, the CSRF token, a notice after a redirect, and forms that act once.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header, request::Parts};
use axum::middleware::Next;
use axum::response::{AppendHeaders, IntoResponse, Redirect, Response};
use maud::{Markup, html};
use prorata_domain::access::{Caller, Scope};
use prorata_domain::id::KeyId;
use prorata_domain::idempotency::Ticket;
use prorata_domain::merchant::Secret;
use prorata_domain::{Error, Invalid, Refusal, StoreError};
use sha2::{Digest, Sha256};
use tracing::Instrument;

use crate::form::{self, Fields};
use crate::layout::Tone;
use crate::trouble::Trouble;
use crate::upload::{self, Uploaded};
use crate::{Context, Shown};

const NOTICE: &str = "prorata_notice";
const LARGEST_FORM: usize = 2 * 1024 * 1024;
/// How long a second click waits for the first one's answer.
const WAIT: (Duration, u32) = (Duration::from_millis(100), 300);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Area {
    Portal,
    Console,
}

#[derive(Clone)]
pub(crate) struct Session {
    pub(crate) caller: Caller,
    pub(crate) key: KeyId,
    pub(crate) notice: Option<(Tone, String)>,
    csrf: String,
}

pub(crate) type Signed = axum::Extension<Session>;

impl Session {
    /// Whether a page should offer what needs this scope.
    pub(crate) fn may(&self, scope: Scope) -> bool {
        self.caller.has_scope(scope)
    }

    /// A form that only this session can post, and that acts once however often it is.
    pub(crate) fn form(&self, action: &str, fields: Markup) -> Markup {
        self.form_of_kind(action, None, fields)
    }

    /// As [`Session::form`], with files among its fields. Its handler finds them in an [`Uploaded`].
    pub(crate) fn form_with_files(&self, action: &str, fields: Markup) -> Markup {
        self.form_of_kind(action, Some("multipart/form-data"), fields)
    }

    fn form_of_kind(&self, action: &str, kind: Option<&str>, fields: Markup) -> Markup {
        html! {
            form method="post" action=(action) enctype=[kind] {
                input type="hidden" name="csrf" value=(self.csrf);
                input type="hidden" name="once" value=(Secret::random("").expose());
                (fields)
            }
        }
    }

    pub(crate) fn button(&self, action: &str, label: &str) -> Markup {
        self.form(action, html! { button { (label) } })
    }
}

impl Area {
    fn home(self) -> &'static str {
        if self == Self::Portal { "/portal" } else { "/console" }
    }

    fn cookie_name(self) -> &'static str {
        if self == Self::Portal { "prorata_portal" } else { "prorata_console" }
    }

    async fn identify(self, app: &Context, token: &str) -> Result<(Caller, KeyId), Error> {
        if self == Self::Console {
            return app.sessions.identify(token).await;
        }
        let key = app.access.identify(token).await?;
        Ok((key.caller().filter(|caller| caller.customer().is_some()).ok_or(Error::Unauthorized)?, key.id))
    }

    /// Moves a token from the address bar into the cookie.
    pub(crate) async fn enter(self, app: &Context, token: &str, to: &str) -> Shown {
        self.identify(app, token).await?;

        Ok(([(header::SET_COOKIE, self.cookie(app, token))], Redirect::to(to)).into_response())
    }

    pub(crate) fn cookie(self, app: &Context, token: &str) -> String {
        let secure = if app.links.base().starts_with("https:") { "; Secure" } else { "" };

        format!("{}={token}; Path={}; HttpOnly; SameSite=Lax{secure}", self.cookie_name(), self.home())
    }
}

fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let pairs =
        headers.get_all(header::COOKIE).iter().filter_map(|value| value.to_str().ok()).flat_map(|all| all.split(';'));
    pairs.filter_map(|pair| pair.trim().split_once('=')).find_map(|(each, value)| (each == name).then_some(value))
}

/// Goes to a page, which says once how the action went.
pub(crate) fn tell(to: &str, outcome: Result<impl AsRef<str>, Trouble>) -> Response {
    let (tone, text) = match outcome {
        Ok(text) => ("good", text.as_ref().to_owned()),
        Err(trouble) => ("bad", trouble.sentence()),
    };
    let notice = hex::encode(format!("{tone}={}", text.chars().take(400).collect::<String>()));
    ([(header::SET_COOKIE, format!("{NOTICE}={notice}; Path=/; HttpOnly; SameSite=Lax; Max-Age=60"))], Redirect::to(to))
        .into_response()
}

fn notice(headers: &HeaderMap) -> Option<(Tone, String)> {
    let notice = String::from_utf8(hex::decode(cookie(headers, NOTICE)?).ok()?).ok()?;
    let (tone, text) = notice.split_once('=')?;
    Some((if tone == "good" { Tone::Good } else { Tone::Bad }, text.to_owned()))
}

pub(crate) async fn guard(State((app, area)): State<(Arc<Context>, Area)>, request: Request, next: Next) -> Shown {
    let (mut head, body) = request.into_parts();
    let query = Fields::parse(head.uri.query().unwrap_or_default().as_bytes());
    if query.has("token") && head.method.is_safe() {
        return area.enter(&app, query.raw("token"), head.uri.path()).await;
    }
    let token = cookie(&head.headers, area.cookie_name()).unwrap_or_default();
    let (caller, key) = match area.identify(&app, token).await {
        Err(Error::Unauthorized) if area == Area::Console => {
            return Ok(Redirect::to("/console/sign-in").into_response());
        }
        known => known?,
    };
    let session = Session {
        caller,
        key,
        notice: notice(&head.headers),
        csrf: hex::encode(Sha256::digest(format!("csrf {token}"))),
    };
    head.extensions.insert(session.clone());
    if !head.method.is_safe() {
        // A post runs to its end even if the browser gives up on it, as it does on a second click.
        let post = tokio::spawn(async move { post(&app, &session, head, body, next).await }.in_current_span());
        return post.await.map_err(|panic| StoreError::Broken(panic.to_string()))?;
    }
    let shown = session.notice.is_some().then(|| (header::SET_COOKIE, format!("{NOTICE}=; Path=/; Max-Age=0")));
    Ok((AppendHeaders(shown), next.run(Request::from_parts(head, body)).await).into_response())
}

/// Reads a form. Returns its CSRF token, what tells it from any other, and the body that its handler is to read.
async fn read_form(head: &mut Parts, body: Body) -> Result<(String, String, Bytes), Invalid> {
    let Some((boundary, too_large)) = upload::boundary(&head.headers).zip(upload::refusal_at(head.uri.path())) else {
        let body = to_bytes(body, LARGEST_FORM).await.map_err(|_| form::too_large())?;
        return Ok((Fields::parse(&body).raw("csrf").to_owned(), hex::encode(Sha256::digest(&body)), body));
    };

    // A browser parts the same fields otherwise each time that it sends them.
    let uploaded = Uploaded::read(body, boundary, too_large).await?;
    let csrf = uploaded.fields.raw("csrf").to_owned();
    let identity = hex::encode(Sha256::digest(uploaded.fields.raw("once")));
    head.extensions.insert(Arc::new(uploaded));

    Ok((csrf, identity, Bytes::new()))
}

async fn post(app: &Context, session: &Session, mut head: Parts, body: Body, next: Next) -> Shown {
    let (csrf, identity, body) = read_form(&mut head, body).await?;

    // Digests are compared, so that the time taken says nothing about the token.
    if Sha256::digest(csrf) != Sha256::digest(&session.csrf) {
        return Err(
            Error::Forbidden("this form belongs to another session; reload the page and try again".to_owned()).into()
        );
    }
    let ticket =
        Ticket::new(Some(session.caller.merchant()), &session.key.to_string(), head.uri.path(), &identity, &[])?;
    if let Some(earlier) = earlier_answer(app, &ticket).await? {
        let headers: Vec<(String, String)> =
            serde_json::from_slice(&earlier).map_err(|error| StoreError::Broken(error.to_string()))?;
        return Ok((StatusCode::SEE_OTHER, AppendHeaders(headers)).into_response());
    }
    let response = next.run(Request::from_parts(head, body.into())).await;
    let headers: Vec<_> =
        response.headers().iter().filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?))).collect();
    app.idempotency
        .finish(&ticket, serde_json::to_vec(&headers).ok().filter(|_| response.status() == StatusCode::SEE_OTHER))
        .await?;
    Ok(response)
}

async fn earlier_answer(app: &Context, ticket: &Ticket) -> Result<Option<Vec<u8>>, Error> {
    for _ in 0..WAIT.1 {
        match app.idempotency.begin(ticket).await {
            Err(Error::Refused(Refusal::IdempotencyKeyInUse)) => tokio::time::sleep(WAIT.0).await,
            answer => return answer,
        }
    }
    Err(Refusal::ChargeInFlight.into())
}
