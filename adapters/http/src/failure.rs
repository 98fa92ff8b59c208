//! Why a request failed, before any API has put it in its own words.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use prorata_domain::change::Progress;
use prorata_domain::{Error, Invalid, Missing, Refusal, StoreError};

/// A handler returns this, and the gate renders it in the envelope of the API that was called.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Domain(#[from] Error),
    #[error("{0}: is missing or blank; send a value")]
    Required(String),
    #[error("body: {0}")]
    Malformed(String),
    #[error("body: is too large; send at most {0} bytes")]
    TooLarge(usize),
    #[error("this key has made too many requests; wait {0} s and try again")]
    RateLimited(u64),
    #[error("there is no such route; /docs lists them all")]
    NoRoute,
    #[error("this route does not take that method; /docs lists those that it does")]
    WrongMethod,
    #[error("the path names nothing that exists: {0}")]
    BadPath(String),
    #[error("{0}")]
    Declined(String),
    #[error("the bank wants the card's holder to confirm this payment; send them to checkoutUrl")]
    NeedsHolder(String),
    #[error("the payment is being confirmed with the provider; it will be settled once, and a retry charges nothing")]
    BeingConfirmed,
    /// A refusal that only one API has a name for.
    #[error("{message}")]
    Named { status: u16, code: &'static str, message: String },
}

impl Failure {
    pub(crate) fn named(status: u16, code: &'static str, message: impl ToString) -> Self {
        Self::Named { status, code, message: message.to_string() }
    }

    /// Where the payer must go, if anywhere; a failure if the card did not pay.
    pub(crate) fn unless_paid(progress: Progress) -> Result<Option<String>, Self> {
        match progress {
            Progress::Applied | Progress::Scheduled => Ok(None),
            Progress::PayAt(url) => Ok(Some(url)),
            Progress::Declined(reason) => Err(Self::Declined(reason)),
            Progress::BeingConfirmed => Err(Self::BeingConfirmed),
        }
    }
}

macro_rules! through_domain {
    ($($cause:ty),*) => {$(
        impl From<$cause> for Failure {
            fn from(cause: $cause) -> Self {
                Self::Domain(cause.into())
            }
        }
    )*};
}
through_domain!(Invalid, Refusal, Missing, StoreError);

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, axum::Extension(self)).into_response()
    }
}
