//! `Idempotency-Key`: a write runs once, and its reply is given again.

use axum::body::to_bytes;
use axum::http::{HeaderName, HeaderValue, StatusCode, header, request::Parts};
use axum::response::{IntoResponse, Response};
use prorata_domain::StoreError;
use prorata_domain::idempotency::{Idempotency, Ticket};
use serde::{Deserialize, Serialize};

use super::api::Apis;
use super::identity::{Identity, Sender};
use crate::failure::Failure;
use crate::problem::status_code;

#[derive(Serialize, Deserialize)]
struct Stored {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

/// The idempotency key of a write that has one.
pub(super) fn ticket(apis: Apis, identity: &Identity, head: &Parts, body: &[u8]) -> Result<Option<Ticket>, Failure> {
    let Some(key) = head.headers.get("idempotency-key") else { return Ok(None) };

    let path = head.uri.path();
    let is_preview = apis.of(path).previews().iter().any(|ending| path.ends_with(ending));
    if head.method.is_safe() || is_preview {
        return Ok(None);
    }

    // A merchant's secret keys are one caller, so that a retry survives their rotation. So are its restricted keys,
    // since the gate has held each to the route's scope.
    let caller = match &identity.sender {
        Sender::Bearer(caller) if caller.customer().is_none() => "secret".to_owned(),
        _ => identity.key.to_string(),
    };
    let route = format!("{} {path}", head.method);
    let key = key.as_bytes().escape_ascii().to_string();

    let query = head.uri.query().unwrap_or_default();
    let customer = apis.customer_in(head).unwrap_or_default();

    Ok(Some(Ticket::new(identity.merchant(), &caller, &route, &key, &[query.as_bytes(), customer.as_bytes(), body])?))
}

pub(super) async fn once(
    keys: &Idempotency,
    ticket: &Ticket,
    run: impl Future<Output = Response>,
) -> Result<Response, Failure> {
    if let Some(earlier) = keys.begin(ticket).await? {
        return replay(&earlier).ok_or_else(|| broken("a stored reply is unreadable"));
    }

    let (head, body) = run.await.into_parts();
    let body = to_bytes(body, usize::MAX).await.map_err(broken)?;
    let headers =
        head.headers.iter().filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.to_owned())));
    let stored = Stored {
        status: head.status.as_u16(),
        headers: headers.collect(),
        body: String::from_utf8_lossy(&body).into_owned(),
    };

    // A key that lacks a scope is told to use another, which shares its stored replies.
    let is_final = !head.status.is_server_error() && head.status != StatusCode::FORBIDDEN;
    let kept = is_final.then(|| serde_json::to_vec(&stored)).transpose().map_err(broken)?;

    // The work is done, so its caller must hear of it even if the reply could not be kept.
    if let Err(error) = keys.finish(ticket, kept).await {
        tracing::error!(%error, "a reply was not stored under its idempotency key");
    }

    Ok(Response::from_parts(head, body.into()))
}

fn replay(stored: &[u8]) -> Option<Response> {
    let stored: Stored = serde_json::from_slice(stored).ok()?;
    let mut response = (status_code(stored.status), [("idempotent-replayed", "true")], stored.body).into_response();
    response.headers_mut().remove(header::CONTENT_TYPE);
    for (name, value) in stored.headers {
        response.headers_mut().append(HeaderName::try_from(name).ok()?, HeaderValue::try_from(value).ok()?);
    }
    Some(response)
}

fn broken(cause: impl ToString) -> Failure {
    StoreError::Broken(cause.to_string()).into()
}
