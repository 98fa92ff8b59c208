//! Why a request failed, before any API has put it in its own words.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use prorata_domain::catalog::Mistakes;
use prorata_domain::change::Progress;
use prorata_domain::{Error, Invalid, Missing, Refusal, StoreError};

/// A handler returns this, and the gate renders it in the envelope of the API that was called.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Domain(#[from] Error),
    #[error("{}", Invalid::from(.0.clone()))]
    Mistakes(Mistakes),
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
    #[error("{0}")]
    Forged(Invalid),
    /// A route that calls the fields at fault by other names than the rest of its API does.
    #[error("{0}")]
    Renaming(Box<Failure>, &'static [(&'static str, &'static str)]),
    #[error(transparent)]
    Named(#[from] Named),
}

/// A refusal that only one API has a name for.
#[derive(Debug, Clone, Copy, thiserror::Error, strum::EnumIter)]
pub(crate) enum Named {
    #[error("every seat is taken; buy another, or remove a user")]
    NoFreeSeat,
    #[error("no provider of this name sends webhooks; check the address")]
    NoSuchSender,
    #[error("there is no key; send the public one as x-public-key")]
    MissingPublicKey,
    #[error("the public key is unknown or revoked; send a valid one")]
    InvalidPublicKey,
    #[error("the service key is unknown or revoked; send a valid one")]
    InvalidServiceKey,
    #[error("this route does not take that kind of key; send the secret key as a Bearer")]
    WrongKindOfKey,
    #[error("{}", Missing::LiveSubscription)]
    NoSubscription,
    #[error("the subscription is cancelled already; nothing more is needed")]
    AlreadyCanceled,
    #[error("X-Organization-Id: is blank; send a value")]
    NoOrganization,
    #[error("the organization has a subscription on other terms; change it with POST /v1/billing/upgrade")]
    OtherTerms,
}

impl Named {
    pub(crate) fn status_and_code(self) -> (u16, &'static str) {
        match self {
            Self::NoFreeSeat => (409, "no_free_seat"),
            Self::NoSuchSender => (404, "provider_not_found"),
            Self::MissingPublicKey => (400, "MISSING_PUBLIC_KEY"),
            Self::InvalidPublicKey => (401, "INVALID_PUBLIC_KEY"),
            Self::InvalidServiceKey => (401, "INVALID_SERVICE_KEY"),
            Self::WrongKindOfKey => (401, "UNAUTHORIZED"),
            Self::NoSubscription => (402, "NO_SUBSCRIPTION"),
            Self::AlreadyCanceled => (400, "ALREADY_CANCELED"),
            Self::NoOrganization => (403, "invalid_field"),
            Self::OtherTerms => (409, "subscription_on_other_terms"),
        }
    }
}

impl Failure {
    /// The plan that was asked for, if that is the trouble.
    pub(crate) fn unknown_plan(&self) -> Option<&str> {
        match self {
            Self::Domain(Error::Refused(Refusal::UnknownPlan(asked))) => Some(asked),
            Self::Renaming(failure, _) => failure.unknown_plan(),
            _ => None,
        }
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
