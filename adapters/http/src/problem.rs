//! A failure as a problem document: its status, its stable code and the field at fault.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use prorata_domain::{Error, Refusal, StoreError};
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::Failure;

/// An RFC 9457 problem document. The compatible APIs start from it, and reword it.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Problem {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    pub(crate) status: u16,
    /// The cause and the remedy.
    pub(crate) detail: String,
    /// Stable, for programs.
    pub(crate) code: String,
    /// The request field at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) field: Option<String>,
}

impl Problem {
    pub(crate) fn of(failure: &Failure) -> Self {
        let mut detail = failure.to_string();
        let (status, code, field) = match failure {
            Failure::Domain(Error::Invalid(invalid)) => (422, "invalid_field".into(), Some(invalid.field.as_str())),
            Failure::Domain(Error::Refused(refusal)) => match refusal.field() {
                Some(field) => (422, refusal.code().into(), Some(field)),
                None => (409, refusal.code().into(), None),
            },
            Failure::Domain(Error::NotFound(missing)) => (404, format!("{}_not_found", <&str>::from(missing)), None),
            Failure::Domain(Error::Unauthorized) => {
                detail += " (a secret key or a token as `Authorization: Bearer`; for /api/v1/merchants, the service key as `x-service-key`)";
                (401, "unauthorized".into(), None)
            }
            Failure::Domain(Error::Forbidden(_)) => (403, "forbidden".into(), None),
            Failure::Domain(Error::Provider(_)) => (502, "provider_error".into(), None),
            // What a database says is for the operator's log, not for the caller.
            Failure::Domain(Error::Store(error)) => {
                tracing::error!(%error, "a request failed");
                let (status, code, said) = match error {
                    StoreError::Unavailable(_) => {
                        (503, "unavailable", "the database is unavailable; try again shortly")
                    }
                    _ => (500, "internal_error", "the server failed; its log has the cause, under this request's id"),
                };
                said.clone_into(&mut detail);
                (status, code.into(), None)
            }
            Failure::Required(field) => (422, "missing_field".into(), Some(field.as_str())),
            Failure::Malformed(_) => (400, "malformed_body".into(), Some("body")),
            Failure::TooLarge(_) => (413, "body_too_large".into(), Some("body")),
            Failure::RateLimited(_) => (429, "rate_limited".into(), None),
            Failure::NoRoute | Failure::BadPath(_) => (404, "not_found".into(), None),
            Failure::WrongMethod => (405, "method_not_allowed".into(), None),
            Failure::Declined(_) => (402, "card_declined".into(), None),
            Failure::NeedsHolder(_) => (402, "authentication_required".into(), None),
            Failure::BeingConfirmed => (504, "payment_being_confirmed".into(), None),
            Failure::Named { status, code, .. } => (*status, (*code).to_owned(), None),
        };
        let title = status_code(status).canonical_reason().unwrap_or_default();
        Self { kind: "about:blank", title, status, detail, code, field: field.map(str::to_owned) }
    }

    /// Calls the field at fault by another API's name for it, and names it in the detail too.
    pub(crate) fn renaming(mut self, names: &[(&str, &str)]) -> Self {
        if let Some(ours) = self.field.take() {
            let theirs = names.iter().find(|(from, _)| *from == ours).map_or(ours.as_str(), |(_, to)| to);
            let cause = self.detail.strip_prefix(&format!("{ours}: ")).unwrap_or(&self.detail);
            self.detail = format!("{theirs}: {}", cause.replace(&format!("`{ours}`"), &format!("`{theirs}`")));
            self.field = Some(theirs.to_owned());
        }
        self
    }

    /// The status for an API that answers 400 to bad input. A reused idempotency key is 422 in all of them.
    pub(crate) fn status_with_400(&self) -> u16 {
        if self.status == 422 && self.code != Refusal::IdempotencyKeyReused.code() { 400 } else { self.status }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (status_code(self.status), [(header::CONTENT_TYPE, "application/problem+json")], Json(self)).into_response()
    }
}

pub(crate) fn status_code(status: u16) -> StatusCode {
    StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}
