//! Posts signed events to a merchant's endpoints.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use async_trait::async_trait;
use prorata_domain::{
    event::{Notification, Notifier, NotifyError},
    input::WebUrl,
};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use crate::address::is_public;

const PRIVATE: &str =
    "leads to a private or link-local address; use a public one, or start the server with --allow-private-webhooks";

/// Delivers webhooks. It follows no redirect, and by default reaches only public addresses.
pub struct Webhooks {
    http: reqwest::Client,
    allow_private: bool,
}

/// Judges the very addresses that are then connected to, so a name cannot change in between.
struct PublicOnly;

impl Resolve for PublicOnly {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found: Vec<SocketAddr> = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            if found.iter().all(|address| is_public(address.ip())) {
                Ok(Box::new(found.into_iter()) as Addrs)
            } else {
                Err(PRIVATE.into())
            }
        })
    }
}

impl Webhooks {
    pub fn new(allow_private: bool) -> Result<Self, NotifyError> {
        // A proxy would resolve names itself, past the guard.
        let http = reqwest::Client::builder()
            .timeout(Duration::from_secs(15))
            .redirect(reqwest::redirect::Policy::none())
            .no_proxy();
        let http = if allow_private { http } else { http.dns_resolver(Arc::new(PublicOnly)) };
        Ok(Self { http: http.build().map_err(never)?, allow_private })
    }
}

fn never(error: impl ToString) -> NotifyError {
    NotifyError::Never(error.to_string())
}

#[async_trait]
impl Notifier for Webhooks {
    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError> {
        let Notification::Webhook { id, url, secrets, body, at } = notification else {
            return Err(never("this is not a webhook"));
        };
        self.check_address(url).await?;
        let id = id.to_string();
        let at = at.as_second();
        let signatures = secrets
            .iter()
            .map(|secret| standardwebhooks::Webhook::new(secret.expose())?.sign(&id, at, body.as_bytes()));
        let signatures = signatures.collect::<Result<Vec<_>, _>>().map_err(never)?.join(" ");
        let request = self.http.post(url.as_str()).header("content-type", "application/json").body(body.clone());
        match request
            .header("webhook-id", id)
            .header("webhook-timestamp", at)
            .header("webhook-signature", signatures)
            .send()
            .await
        {
            Ok(reply) if reply.status().is_success() => Ok(()),
            Ok(reply) if reply.status() == reqwest::StatusCode::GONE => Err(never("the endpoint answered 410 Gone")),
            Ok(reply) => Err(NotifyError::Later(format!("the endpoint answered {}", reply.status()))),
            Err(error) => {
                let cause =
                    std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
                Err(NotifyError::Later(format!(
                    "the endpoint was not reached: {}",
                    cause.map(ToString::to_string).unwrap_or_default()
                )))
            }
        }
    }

    /// An address written as numbers never meets the resolver, so it is judged here.
    async fn check_address(&self, url: &WebUrl) -> Result<(), NotifyError> {
        let public = match Url::parse(url.as_str()).map_err(never)?.host() {
            Some(Host::Ipv4(address)) => is_public(address.into()),
            Some(Host::Ipv6(address)) => is_public(address.into()),
            Some(Host::Domain(name)) => name.trim_end_matches('.').rsplit('.').next() != Some("localhost"),
            None => false,
        };
        if public || self.allow_private { Ok(()) } else { Err(never(PRIVATE)) }
    }
}
