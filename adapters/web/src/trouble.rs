//! The page that says why something could not be done.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::html;
use prorata_domain::{Error, Refusal, StoreError};

use crate::layout::{self, Shell};

pub(crate) struct Trouble(pub(crate) Error);

impl<E: Into<Error>> From<E> for Trouble {
    fn from(cause: E) -> Self {
        Self(cause.into())
    }
}

impl Trouble {
    pub(crate) fn declined(why: &str) -> Self {
        Self(Error::Forbidden(format!("{why} Nothing was charged, and nothing has changed")))
    }

    pub(crate) fn status(&self) -> StatusCode {
        match &self.0 {
            Error::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Error::Refused(Refusal::TooManyAttempts(_)) => StatusCode::TOO_MANY_REQUESTS,
            Error::Refused(_) => StatusCode::CONFLICT,
            Error::NotFound(_) => StatusCode::NOT_FOUND,
            Error::Unauthorized => StatusCode::UNAUTHORIZED,
            Error::Forbidden(_) => StatusCode::FORBIDDEN,
            Error::Provider(_) => StatusCode::BAD_GATEWAY,
            Error::Store(StoreError::Unavailable(_)) => StatusCode::SERVICE_UNAVAILABLE,
            Error::Store(_) => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    /// The cause and the remedy, as a sentence.
    pub(crate) fn sentence(&self) -> String {
        match &self.0 {
            Error::Store(error) => {
                tracing::error!(%error, "a page failed");
                "Something went wrong on our side. Please try again in a moment.".to_owned()
            }
            Error::Unauthorized => {
                "This link has expired or was revoked. Go back to where you found it for a new one.".to_owned()
            }
            Error::Invalid(invalid) => {
                layout::capitalized(&format!("{} {}.", invalid.field.replace('_', " "), invalid.problem))
            }
            other => layout::capitalized(&format!("{}.", other.to_string().replace('`', "").trim_end_matches('.'))),
        }
    }
}

impl IntoResponse for Trouble {
    fn into_response(self) -> Response {
        let title = match self.0 {
            Error::NotFound(_) => "Nothing here",
            Error::Unauthorized => "Your session has ended",
            _ => "That did not work",
        };
        (
            self.status(),
            Shell::plain(title, "")
                .around(html! { section.card { h1 { (title) } p role="alert" { (self.sentence()) } } }),
        )
            .into_response()
    }
}
