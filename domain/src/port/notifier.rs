//! The port that carries webhooks and email out.

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};

use crate::model::{Brand, Endpoint, Mail, WebhookFormat};
use crate::value::{EventId, Secret, WebUrl};

/// Something to send.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Notification {
    /// `id` is the same on every attempt; `at` is the real time of this one.
    Webhook {
        id: EventId,
        url: WebUrl,
        secrets: Vec<Secret>,
        body: String,
        at: Timestamp,
    },
    Email {
        id: EventId,
        mail: Mail,
    },
    /// A webhook in Crovver's format. `kind` is its type, and `at` the real time of this attempt.
    #[non_exhaustive]
    CrovverWebhook {
        kind: String,
        url: WebUrl,
        secret: Secret,
        body: String,
        at: Timestamp,
    },
}

impl Notification {
    /// A webhook in its endpoint's format.
    pub(crate) fn for_endpoint(endpoint: &Endpoint, id: EventId, kind: &str, body: String, at: Timestamp) -> Self {
        let url = endpoint.url.clone();

        match endpoint.format {
            WebhookFormat::Standard => Self::Webhook { id, url, secrets: endpoint.secrets(at), body, at },
            // Its receivers compare the whole header, so an earlier secret cannot sign beside this one.
            WebhookFormat::Crovver => {
                Self::CrovverWebhook { kind: kind.to_owned(), url, secret: endpoint.secret.clone(), body, at }
            }
        }
    }
}

/// Why a notification was not delivered.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NotifyError {
    /// It will be tried again.
    #[error("{0}")]
    Later(String),
    /// Trying again cannot help.
    #[error("{0}")]
    Never(String),
    /// It will be tried again, and the receiver has asked to be left alone for this long.
    #[error("{reason}")]
    Busy { reason: String, wait: SignedDuration },
    /// The receiver wants nothing more, so its endpoint is disabled.
    #[error("{0}")]
    Gone(String),
}

/// Carries one kind of notification out of the system.
///
/// `Ok` means that the receiver has it. The same notification may be handed over again after a
/// crash, and must then carry the same id. One of another kind is [`NotifyError::Never`].
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait Notifier: Send + Sync {
    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError>;

    /// This notifier, sending emails with a merchant's logo and colour. By default it cannot, and they go plain.
    fn in_brand(&self, _brand: &Brand) -> Option<Box<dyn Notifier>> {
        None
    }

    /// Refuses an address that `deliver` would never post to.
    async fn check_address(&self, _url: &WebUrl) -> Result<(), NotifyError> {
        Ok(())
    }
}
