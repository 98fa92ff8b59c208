//! Finds out, once, whose key a request carries. Each route's extractor then says which kinds it takes.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use prorata_domain::access::{Caller, Key, Role};
use prorata_domain::id::{KeyId, MerchantId};
use prorata_domain::payment::Mode;
use prorata_domain::{Error, Invalid, Missing, Services};

use crate::Failure;
use crate::dialect::Dialect;

#[derive(Debug, Clone)]
pub(crate) struct Identity {
    pub(crate) key: KeyId,
    pub(crate) sender: Sender,
}

#[derive(Debug, Clone)]
pub(crate) enum Sender {
    /// A merchant's secret key, or a customer's token.
    Bearer(Caller),
    Public(MerchantId),
    Operator {
        sandboxes_only: bool,
    },
    /// The operator, acting for a merchant in the seat API.
    Delegate(MerchantId),
}

impl Identity {
    pub(crate) fn of(head: &Parts) -> Result<Self, Failure> {
        head.extensions.get::<Result<Self, Failure>>().cloned().unwrap_or(Err(Error::Unauthorized.into()))
    }

    pub(super) fn merchant(&self) -> Option<MerchantId> {
        match &self.sender {
            Sender::Bearer(caller) => Some(caller.merchant()),
            Sender::Public(merchant) | Sender::Delegate(merchant) => Some(*merchant),
            Sender::Operator { .. } => None,
        }
    }

    /// Whether the request carries anything that is meant as a key.
    pub(crate) fn is_claimed(head: &Parts) -> bool {
        ["authorization", "x-service-key"].iter().any(|name| head.headers.contains_key(*name))
            || public_key(head).is_some()
    }
}

pub(super) fn header<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers.get(name)?.to_str().ok()
}

fn parameter(head: &Parts, name: &str) -> Option<String> {
    let (_, value) = form_urlencoded::parse(head.uri.query()?.as_bytes()).find(|(each, _)| each == name)?;
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

fn public_key(head: &Parts) -> Option<String> {
    header(head, "x-public-key").map(str::to_owned).or_else(|| parameter(head, "publicKey"))
}

pub(super) async fn identify(services: &Services, dialect: Dialect, head: &Parts) -> Result<Identity, Failure> {
    let bearer = header(head, "authorization").and_then(|value| value.split_once(' '));
    let bearer = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, token)| token);
    let bearer = bearer.or(header(head, "x-api-key").filter(|_| dialect == Dialect::Workspace));
    let service = header(head, "x-service-key");
    if let Some(token) = bearer.filter(|_| service.is_none() || head.uri.path() != "/api/v1/merchants") {
        let key = services.access.identify(token).await?;
        return Ok(Identity { key: key.id, sender: Sender::Bearer(key.caller().ok_or(Error::Unauthorized)?) });
    }
    if let Some(text) = service {
        let Some(Key { id, role: Role::Service { sandboxes_only }, .. }) = known(services, text).await? else {
            return Err(unknown(dialect, "INVALID_SERVICE_KEY", "service"));
        };
        let sender = match dialect {
            Dialect::Seats => Sender::Delegate(organization(services, head, sandboxes_only).await?),
            _ => Sender::Operator { sandboxes_only },
        };
        return Ok(Identity { key: id, sender });
    }
    let text = public_key(head).filter(|_| dialect == Dialect::Seats).ok_or(Error::Unauthorized)?;
    match known(services, &text).await? {
        Some(Key { id, role: Role::Public, merchant: Some(merchant), .. }) => {
            Ok(Identity { key: id, sender: Sender::Public(merchant) })
        }
        _ => Err(unknown(dialect, "INVALID_PUBLIC_KEY", "public")),
    }
}

async fn known(services: &Services, text: &str) -> Result<Option<Key>, Error> {
    match services.access.identify(text).await {
        Err(Error::Unauthorized) => Ok(None),
        found => found.map(Some),
    }
}

fn unknown(dialect: Dialect, code: &'static str, kind: &str) -> Failure {
    match dialect {
        Dialect::Seats => Failure::named(401, code, format!("the {kind} key is unknown or revoked; send a valid one")),
        _ => Error::Unauthorized.into(),
    }
}

/// The merchant that `orgId` names. Bulk allocation may leave it out where there is one live merchant.
async fn organization(services: &Services, head: &Parts, sandboxes_only: bool) -> Result<MerchantId, Failure> {
    let id = match parameter(head, "orgId") {
        Some(given) => given.parse().map_err(|_| Invalid::new("orgId", "is not a merchant's id; send its UUID"))?,
        None => match services.merchants.ids(Some(Mode::Live), 2).await?[..] {
            [only] if head.uri.path().ends_with("/bulk-allocate") => only,
            _ => return Err(Failure::Required("orgId".to_owned())),
        },
    };
    let reachable = services.merchants.get(id).await?.merchant.is_sandbox() || !sandboxes_only;
    if reachable { Ok(id) } else { Err(Missing::Merchant.into()) }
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
