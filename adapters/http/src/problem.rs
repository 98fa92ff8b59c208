//! A failure as a problem document: its status, its stable code and the field at fault. The compatible APIs start from
//! it, and reword it.

use axum::http::StatusCode;
use prorata_domain::{Error, Invalid, Refusal, StoreError};
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::Failure;

/// A refusal, as an RFC 9457 problem document.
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
    #[schema(nullable = false)]
    pub(crate) field: Option<String>,
    /// Each of a catalog's mistakes. `field` is that of the first.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    errors: Option<Vec<Mistake>>,
}

#[derive(Debug, Serialize, ToSchema)]
struct Mistake {
    field: String,
    /// Its line, the cause and the remedy.
    detail: String,
}

impl Problem {
    pub(crate) fn of(failure: &Failure) -> Self {
        let mut detail = failure.to_string();
        let mut errors = None;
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
            Failure::Domain(Error::Store(error)) => {
                let (status, code, said) = match error {
                    StoreError::Unavailable(_) => {
                        (503, "unavailable", "the database is unavailable; try again shortly")
                    }
                    _ => (500, "internal_error", "the server failed; its log has the cause, under this request's id"),
                };
                said.clone_into(&mut detail);
                (status, code.into(), None)
            }
            Failure::Mistakes(mistakes) => {
                let listed = |it: &Invalid| Mistake { field: it.field.clone(), detail: it.problem.clone() };
                errors = Some(mistakes.iter().map(listed).collect());

                (422, "invalid_field".into(), mistakes.iter().next().map(|first| first.field.as_str()))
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
            Failure::Renaming(failure, names) => return Self::of(failure).renaming(names),
            Failure::Forged(_) => (400, "invalid_signature".into(), None),
            Failure::Named(named) => {
                let (status, code) = named.status_and_code();
                (status, code.into(), None)
            }
        };
        let title = status_code(status).canonical_reason().unwrap_or_default();
        Self { kind: "about:blank", title, status, detail, code, field: field.map(str::to_owned), errors }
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

/// A refusal in the words of one API.
pub(crate) struct Refused {
    pub(crate) status: u16,
    pub(crate) code: String,
    /// The whole envelope, as JSON.
    pub(crate) body: String,
}

impl Refused {
    pub(crate) fn new(status: u16, code: &str, envelope: &impl Serialize) -> Self {
        // An envelope holds only text and whole numbers, which can always be written.
        let body = serde_json::to_string(envelope).unwrap_or_default();

        Self { status, code: code.to_owned(), body }
    }
}

impl From<Problem> for Refused {
    fn from(problem: Problem) -> Self {
        Self::new(problem.status, &problem.code, &problem)
    }
}

pub(crate) fn status_code(status: u16) -> StatusCode {
    StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}
