//! The kinds of key that the seat API's routes take.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use prorata_domain::Error;
use prorata_domain::access::Caller;
use prorata_domain::merchant::PublicAccess;

use super::identity::has_any_key;
use crate::failure::{Failure, Named};
use crate::gate::{Identity, Sender};
use crate::handler::App;

/// The secret key alone.
pub(super) struct SecretKey(pub(super) Caller);

/// The secret key, or the service key with `orgId`.
pub(super) struct ServerKey(pub(super) Caller);

/// Any key, to be admitted by [`AnyKey::admit`].
pub(super) struct AnyKey(Sender);

impl<S: Sync> FromRequestParts<S> for SecretKey {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        secret(Identity::of(head)?.sender).map(Self)
    }
}

impl<S: Sync> FromRequestParts<S> for ServerKey {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        match Identity::of(head)?.sender {
            Sender::Delegate(caller) => Ok(Self(caller)),
            other => secret(other).map(Self),
        }
    }
}

impl<S: Sync> FromRequestParts<S> for AnyKey {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &S) -> Result<Self, Failure> {
        let browsers_only = ["/status", "-token"].iter().any(|ending| head.uri.path().ends_with(ending));
        match Identity::of(head) {
            Err(_) if browsers_only && !has_any_key(head) => Err(Named::MissingPublicKey.into()),
            identity => Ok(Self(identity?.sender)),
        }
    }
}

impl AnyKey {
    /// A public key is visible to anyone, so it goes only as far as its merchant has chosen.
    pub(super) async fn admit(self, app: &App, needed: PublicAccess) -> Result<Caller, Failure> {
        match self.0 {
            Sender::Public(caller)
                if app.merchants.get(caller.merchant()).await?.merchant.preferences.public_key_access < needed =>
            {
                let level = if needed == PublicAccess::Read { "read" } else { "tokens" };
                Err(Error::Forbidden(format!(
                    "a public key may not do this; set the merchant's public_key_access to `{level}`"
                ))
                .into())
            }
            Sender::Public(caller) => Ok(caller),
            Sender::Delegate(caller) if needed == PublicAccess::Plans => Ok(caller),
            other => secret(other),
        }
    }
}

fn secret(sender: Sender) -> Result<Caller, Failure> {
    match sender {
        Sender::Bearer(caller) if caller.customer().is_none() => Ok(caller),
        _ => Err(Named::WrongKindOfKey.into()),
    }
}
