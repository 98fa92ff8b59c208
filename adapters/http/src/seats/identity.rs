//! Whose key a request to the seat API carries. Unlike the other APIs it takes public keys, and lets the operator
//! act for a merchant.

use axum::http::request::Parts;
use prorata_domain::access::{Caller, Key, Role};
use prorata_domain::id::MerchantId;
use prorata_domain::payment::Mode;
use prorata_domain::{Error, Invalid, Missing, Services};

use crate::failure::{Failure, Named};
use crate::gate::{self, Identity, Sender};

pub(super) async fn identify(services: &Services, head: &Parts) -> Result<Identity, Failure> {
    if let Some(token) = gate::bearer(head) {
        return gate::by_keys(services, Some(token), None).await;
    }

    if let Some(text) = gate::service_key(head) {
        let Some(key @ Key { role: Role::Service { sandboxes_only }, .. }) = known(services, text).await? else {
            return Err(Named::InvalidServiceKey.into());
        };
        let caller = Caller::of(organization(services, head, sandboxes_only).await?).acting_as(key.as_actor());
        return Ok(Identity { key: key.id, sender: Sender::Delegate(caller) });
    }

    let text = public_key(head).ok_or(Error::Unauthorized)?;
    match known(services, &text).await? {
        Some(key @ Key { role: Role::Public, merchant: Some(merchant), .. }) => {
            Ok(Identity { key: key.id, sender: Sender::Public(Caller::of(merchant).acting_as(key.as_actor())) })
        }
        _ => Err(Named::InvalidPublicKey.into()),
    }
}

/// Whether the request carries anything that is meant as a key.
pub(super) fn has_any_key(head: &Parts) -> bool {
    ["authorization", "x-service-key"].iter().any(|name| head.headers.contains_key(*name)) || public_key(head).is_some()
}

fn public_key(head: &Parts) -> Option<String> {
    gate::header(head, "x-public-key").map(str::to_owned).or_else(|| parameter(head, "publicKey"))
}

fn parameter(head: &Parts, name: &str) -> Option<String> {
    let (_, value) = form_urlencoded::parse(head.uri.query()?.as_bytes()).find(|(each, _)| each == name)?;

    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

async fn known(services: &Services, text: &str) -> Result<Option<Key>, Error> {
    match services.access.identify(text).await {
        Err(Error::Unauthorized) => Ok(None),
        found => found.map(Some),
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
