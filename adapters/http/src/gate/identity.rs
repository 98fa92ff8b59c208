//! Finds out, once, whose key a request carries. Each route's extractor then says which kinds it takes.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use prorata_domain::access::{Caller, Key, Role};
use prorata_domain::id::{KeyId, MerchantId};
use prorata_domain::{Error, Services};

use crate::failure::Failure;

#[derive(Debug, Clone)]
pub(crate) struct Identity {
    pub(crate) key: KeyId,
    pub(crate) sender: Sender,
}

#[derive(Debug, Clone)]
pub(crate) enum Sender {
    /// A merchant's secret or restricted key, or a customer's token.
    Bearer(Caller),
    /// A public key. Its route decides how much of the merchant's rights it gets.
    Public(Caller),
    Operator {
        sandboxes_only: bool,
    },
    /// The operator, acting for a merchant.
    Delegate(Caller),
}

impl Identity {
    pub(crate) fn of(head: &Parts) -> Result<Self, Failure> {
        head.extensions.get::<Result<Self, Failure>>().cloned().unwrap_or(Err(Error::Unauthorized.into()))
    }

    pub(super) fn merchant(&self) -> Option<MerchantId> {
        match &self.sender {
            Sender::Bearer(caller) | Sender::Public(caller) | Sender::Delegate(caller) => Some(caller.merchant()),
            Sender::Operator { .. } => None,
        }
    }
}

pub(crate) fn header<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers.get(name)?.to_str().ok()
}

/// The token in `Authorization: Bearer`.
pub(crate) fn bearer(head: &Parts) -> Option<&str> {
    let (scheme, token) = header(head, "authorization")?.split_once(' ')?;

    scheme.eq_ignore_ascii_case("bearer").then_some(token)
}

pub(crate) fn service_key(head: &Parts) -> Option<&str> {
    header(head, "x-service-key")
}

/// Identifies a merchant or a customer by their bearer token, or failing that the operator by their service key.
pub(crate) async fn by_keys(
    services: &Services,
    bearer: Option<&str>,
    service_key: Option<&str>,
) -> Result<Identity, Failure> {
    if let Some(token) = bearer {
        let key = services.access.identify(token).await?;
        return Ok(Identity { key: key.id, sender: Sender::Bearer(key.caller().ok_or(Error::Unauthorized)?) });
    }

    match services.access.identify(service_key.ok_or(Error::Unauthorized)?).await? {
        Key { id, role: Role::Service { sandboxes_only }, .. } => {
            Ok(Identity { key: id, sender: Sender::Operator { sandboxes_only } })
        }
        _ => Err(Error::Unauthorized.into()),
    }
}

/// A merchant's secret key, or one of its customers' tokens.
pub(crate) struct Auth(pub(crate) Caller);

impl<S: Sync> FromRequestParts<S> for Auth {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        match Identity::of(head)?.sender {
            Sender::Bearer(caller) => Ok(Self(caller)),
            _ => Err(Error::Unauthorized.into()),
        }
    }
}

/// The operator's service key.
pub(crate) struct Operator {
    pub(crate) sandboxes_only: bool,
}

impl<S: Sync> FromRequestParts<S> for Operator {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        match Identity::of(head)?.sender {
            Sender::Operator { sandboxes_only } => Ok(Self { sandboxes_only }),
            _ => Err(Error::Unauthorized.into()),
        }
    }
}
