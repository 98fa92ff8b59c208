//! Use cases on a merchant's webhook endpoints.

use std::sync::Arc;

use super::merchants::Merchants;
use crate::model::{Action, Caller, Endpoint, Merchant, WebhookFormat};
use crate::port::{Notifier, NotifyError};
use crate::value::{EndpointId, Invalid, Missing, Now, Result, WebUrl};
use crate::workflow::event;

/// Manages a merchant's webhook endpoints.
#[derive(Clone)]
pub struct Endpoints {
    pub(super) merchants: Merchants,
    pub(super) notifier: Arc<dyn Notifier>,
}

impl Endpoints {
    pub async fn add(&self, caller: &Caller, url: WebUrl, events: Vec<String>) -> Result<Endpoint> {
        self.add_in_format(caller, url, WebhookFormat::Standard, events).await
    }

    /// As [`add`](Self::add), for a receiver that reads any format.
    pub async fn add_in_format(
        &self,
        caller: &Caller,
        url: WebUrl,
        format: WebhookFormat,
        events: Vec<String>,
    ) -> Result<Endpoint> {
        caller.require_merchant()?;
        events.iter().try_for_each(|name| format.require_known(name))?;
        self.notifier.check_address(&url).await.map_err(|error| Invalid::new("url", error.to_string()))?;

        let add = |merchant: &mut Merchant, now: Now| {
            let endpoint = Endpoint::new(url.clone(), format, events.clone(), now.real);
            merchant.add_endpoint(endpoint.clone())?;

            Ok(endpoint)
        };

        let (_, added) = self.merchants.update(caller, add).await?;
        self.log(caller, Action::EndpointAdded, &added).await;

        Ok(added)
    }

    pub async fn list(&self, caller: &Caller) -> Result<Vec<Endpoint>> {
        caller.require_merchant()?;

        Ok(self.merchants.get(caller.merchant()).await?.merchant.secrets.endpoints.clone())
    }

    pub async fn remove(&self, caller: &Caller, id: EndpointId) -> Result<Endpoint> {
        let (_, removed) = self.merchants.update(caller, |merchant, _| Ok(merchant.remove_endpoint(id)?)).await?;
        self.log(caller, Action::EndpointRemoved, &removed).await;

        Ok(removed)
    }

    /// Has events sent again to an endpoint that answered that it was gone.
    pub async fn enable(&self, caller: &Caller, id: EndpointId) -> Result<Endpoint> {
        let enable = |merchant: &mut Merchant, _| {
            let endpoint = merchant.edit_endpoint(id)?;
            endpoint.enable();

            Ok(endpoint.clone())
        };

        let (_, enabled) = self.merchants.update(caller, enable).await?;
        self.log(caller, Action::EndpointEnabled, &enabled).await;

        Ok(enabled)
    }

    /// Sends `webhook.test` to an endpoint now, once, and returns how that went. Nothing is stored.
    pub async fn send_test(&self, caller: &Caller, id: EndpointId) -> Result<Result<(), NotifyError>> {
        caller.require_merchant()?;
        let stored = self.merchants.get(caller.merchant()).await?;
        let endpoint = stored.merchant.endpoint(id).ok_or(Missing::Endpoint)?;

        let webhook = event::test_webhook(&stored.merchant, endpoint, self.merchants.now(&stored))?;
        Ok(self.notifier.deliver(&webhook).await)
    }

    /// Makes a new secret. For a day, deliveries are signed with the old one too.
    pub async fn rotate(&self, caller: &Caller, id: EndpointId) -> Result<Endpoint> {
        let rotate = |merchant: &mut Merchant, now: Now| {
            let endpoint = merchant.edit_endpoint(id)?;
            endpoint.rotate(now.real);

            Ok(endpoint.clone())
        };

        let (_, rotated) = self.merchants.update(caller, rotate).await?;
        self.log(caller, Action::EndpointRotated, &rotated).await;

        Ok(rotated)
    }

    /// An address may hold a secret in its path or its query, so only its host is recorded.
    async fn log(&self, caller: &Caller, action: Action, endpoint: &Endpoint) {
        let address = url::Url::parse(endpoint.url.as_str()).ok();
        let host = address.as_ref().and_then(url::Url::host_str).unwrap_or_default();

        self.merchants.log.record(caller, action, host).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::service::builders::Mocks;
    use crate::value::builders::web_url;

    #[tokio::test]
    async fn an_address_that_could_never_be_posted_to_is_refused_at_once() {
        let mut mocks = Mocks::on("2027-04-16");
        mocks.webhooks.expect_check_address().return_const(Err(NotifyError::Never("is private".to_owned())));

        let added = mocks
            .into_services()
            .endpoints
            .add(&Caller::of(MERCHANT), web_url("https://app.example"), Vec::new())
            .await;

        assert_eq!(added.unwrap_err().to_string(), "url: is private");
    }
}
