//! The addresses at which a merchant receives webhooks.

use std::sync::Arc;

use strum::VariantNames;

use super::{EventKind, Notifier};
use crate::{
    Invalid, Missing, Result,
    access::Caller,
    id::EndpointId,
    input::{self, WebUrl},
    merchant::Merchants,
};

const MAX_ENDPOINTS: usize = 16;

pub use crate::model::Endpoint;

/// Manages a merchant's webhook endpoints.
#[derive(Clone)]
pub struct Endpoints {
    pub(crate) merchants: Merchants,
    pub(crate) notifier: Arc<dyn Notifier>,
}

impl Endpoints {
    pub async fn add(&self, caller: &Caller, url: WebUrl, events: Vec<String>) -> Result<Endpoint> {
        caller.require_merchant()?;
        if let Some(unknown) = events.iter().find(|kind| !EventKind::VARIANTS.contains(&kind.as_str())) {
            let nearest = input::nearest(&input::text("events", unknown, 64)?, EventKind::VARIANTS.iter().copied())
                .unwrap_or_default();
            return Err(Invalid::new(
                "events",
                format!("`{unknown}` is not an event type (each is named in full); did you mean `{nearest}`?"),
            )
            .into());
        }
        self.notifier.check_address(&url).await.map_err(|error| Invalid::new("url", error.to_string()))?;
        let added = self.merchants.update(caller, |merchant, now| {
            if merchant.secrets.endpoints.len() >= MAX_ENDPOINTS {
                return Err(Invalid::new(
                    "url",
                    format!("would be one more than {MAX_ENDPOINTS} endpoints; remove one first"),
                )
                .into());
            }
            let endpoint = Endpoint::new(url.clone(), events.clone(), now.real);
            merchant.secrets.endpoints.push(endpoint.clone());
            Ok(endpoint)
        });
        Ok(added.await?.1)
    }

    pub async fn list(&self, caller: &Caller) -> Result<Vec<Endpoint>> {
        caller.require_merchant()?;
        Ok(self.merchants.get(caller.merchant()).await?.merchant.secrets.endpoints.clone())
    }

    pub async fn remove(&self, caller: &Caller, id: EndpointId) -> Result<Endpoint> {
        let removed = self.merchants.update(caller, |merchant, _| {
            let endpoints = &mut merchant.secrets.endpoints;
            Ok(endpoints.remove(endpoints.iter().position(|endpoint| endpoint.id == id).ok_or(Missing::Endpoint)?))
        });
        Ok(removed.await?.1)
    }

    /// Makes a new secret. For a day, deliveries are signed with the old one too.
    pub async fn rotate(&self, caller: &Caller, id: EndpointId) -> Result<Endpoint> {
        let rotated = self.merchants.update(caller, |merchant, now| {
            let endpoint =
                merchant.secrets.endpoints.iter_mut().find(|endpoint| endpoint.id == id).ok_or(Missing::Endpoint)?;
            endpoint.rotate(now.real);
            Ok(endpoint.clone())
        });
        Ok(rotated.await?.1)
    }
}
