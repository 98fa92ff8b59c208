//! Posts signed events to a merchant's endpoints.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp, fmt::rfc2822::DateTimeParser};
use prorata_domain::{
    event::{Notification, Notifier, NotifyError},
    input::WebUrl,
};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{Response, StatusCode, header::RETRY_AFTER};
use url::{Host, Url};

use crate::address::is_public;
use crate::signing::{self, Signed};

const PRIVATE: &str =
    "leads to a private or link-local address; use a public one, or start the server with --allow-private-webhooks";

/// Some firewalls, such as the core rules of AWS WAF, turn away a request without one.
const USER_AGENT: &str = concat!("Prorata/", env!("CARGO_PKG_VERSION"));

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
            .user_agent(USER_AGENT)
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

fn refusal(reply: &Response, now: Timestamp) -> NotifyError {
    let reason = format!("the endpoint answered {}", reply.status());
    if reply.status() == StatusCode::GONE {
        return NotifyError::Gone(reason);
    }

    match reply.headers().get(RETRY_AFTER).and_then(|value| wait_asked(value.to_str().ok()?, now)) {
        Some(wait) => NotifyError::Busy { reason, wait },
        None => NotifyError::Later(reason),
    }
}

/// `Retry-After` holds either a number of seconds or a date.
fn wait_asked(retry_after: &str, now: Timestamp) -> Option<SignedDuration> {
    let seconds = retry_after.parse().ok().map(SignedDuration::from_secs);

    seconds.or_else(|| Some(DateTimeParser::new().parse_timestamp(retry_after).ok()?.duration_since(now)))
}

#[async_trait]
impl Notifier for Webhooks {
    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError> {
        let Signed { url, headers, body, at } = signing::sign(notification)?;
        self.check_address(url).await?;

        let request = self.http.post(url.as_str()).header("content-type", "application/json").body(body.to_owned());
        let request = headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));

        match request.send().await {
            Ok(reply) if reply.status().is_success() => Ok(()),
            Ok(reply) => Err(refusal(&reply, at)),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_anything_else_is_ignored() {
        let now = "2027-04-01T00:00:00Z".parse().unwrap();
        let seconds = |value| wait_asked(value, now).map(|wait| wait.as_secs());

        assert_eq!(["120", "Thu, 01 Apr 2027 00:10:00 GMT", "soon"].map(seconds), [Some(120), Some(600), None]);
    }
}
