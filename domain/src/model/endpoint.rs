//! The addresses at which a merchant receives webhooks.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::{EndpointId, Secret, WebUrl, after, days};

/// Thirty-two random letters and digits are also valid base64, as Standard Webhooks asks.
const SECRET_PREFIX: &str = "whsec_";

/// Where events are posted, and the secret that signs them.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Endpoint {
    pub id: EndpointId,
    pub url: WebUrl,
    #[serde(default)]
    pub format: WebhookFormat,
    /// The event types that it wants; empty for all.
    pub events: Vec<String>,
    pub secret: Secret,
    /// The secret before the last rotation, and until when it signs as well.
    previous: Option<(Secret, Timestamp)>,
    /// When it answered that it is gone. Nothing is sent to it until it is enabled again.
    #[serde(default)]
    pub disabled_at: Option<Timestamp>,
    pub created_at: Timestamp,
}

/// How an endpoint's webhooks are written and signed. It never changes, since a receiver reads only one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WebhookFormat {
    /// Prorata's own events, signed as Standard Webhooks defines.
    #[default]
    Standard,
    /// Five events about subscriptions, as Crovver sends them.
    Crovver,
}

impl Endpoint {
    pub(crate) fn new(url: WebUrl, format: WebhookFormat, events: Vec<String>, now: Timestamp) -> Self {
        Self {
            id: EndpointId::mint(now),
            url,
            format,
            events,
            secret: Secret::random(SECRET_PREFIX),
            previous: None,
            disabled_at: None,
            created_at: now,
        }
    }

    pub(crate) fn wants(&self, format: WebhookFormat, kind: &str) -> bool {
        let is_listed = self.events.is_empty() || self.events.iter().any(|wanted| wanted == kind);

        self.format == format && is_listed && self.disabled_at.is_none()
    }

    pub(crate) fn disable(&mut self, now: Timestamp) {
        self.disabled_at.get_or_insert(now);
    }

    pub(crate) fn enable(&mut self) {
        self.disabled_at = None;
    }

    /// Makes a new secret. For a day, deliveries are signed with the old one too.
    pub(crate) fn rotate(&mut self, now: Timestamp) {
        let old = std::mem::replace(&mut self.secret, Secret::random(SECRET_PREFIX));

        self.previous = Some((old, after(now, days(1))));
    }

    /// The secrets that sign a delivery made now.
    pub(crate) fn secrets(&self, now: Timestamp) -> Vec<Secret> {
        let previous = self.previous.iter().filter(|(_, until)| now < *until).map(|(secret, _)| secret.clone());

        [self.secret.clone()].into_iter().chain(previous).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{at, day, web_url};

    #[test]
    fn the_old_secret_signs_for_a_day_after_a_rotation() {
        let mut endpoint = Endpoint::new(
            web_url("https://shop.example/events"),
            WebhookFormat::Standard,
            Vec::new(),
            day("2027-04-01"),
        );

        endpoint.rotate(day("2027-04-16"));

        assert_eq!(endpoint.secrets(at("2027-04-16T23:59:59Z")).len(), 2);
        assert_eq!(endpoint.secrets(day("2027-04-17")).len(), 1);
    }
}
