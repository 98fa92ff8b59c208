//! The outbox: events on their way to webhook endpoints and to payers' inboxes.

use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::join_all;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::Mail;
use crate::{
    Missing, Result, StoreError,
    access::Caller,
    calendar::{Clock, after},
    id::{DeliveryId, EventId, MerchantId},
    input::WebUrl,
    merchant::{Merchants, Secret},
};

/// Seconds from each failed attempt to the next: a little over three days in all.
const PAUSES: [i64; 9] = [5, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400];
const LEASE: SignedDuration = SignedDuration::from_secs(60);
const BATCH: u32 = 32;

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
}

/// Carries one kind of notification out of the system.
///
/// `Ok` means that the receiver has it. The same notification may be handed over again after a
/// crash, and must then carry the same id. One of another kind is [`NotifyError::Never`].
#[cfg_attr(feature = "mocks", mockall::automock)]
#[async_trait]
pub trait Notifier: Send + Sync {
    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError>;

    /// Refuses an address that `deliver` would never post to.
    async fn check_address(&self, _url: &WebUrl) -> Result<(), NotifyError> {
        Ok(())
    }
}

pub use crate::model::Delivery;

pub use crate::model::Channel;

pub use crate::model::DeliveryState;

pub use crate::model::Attempt;

impl Delivery {
    fn record(&mut self, at: Timestamp, result: Result<(), NotifyError>) {
        let pause = PAUSES.get(self.attempts.len()).filter(|_| matches!(result, Err(NotifyError::Later(_))));
        self.next_at = after(at, SignedDuration::from_secs(pause.copied().unwrap_or(0)));
        self.state = match (&result, pause) {
            (Ok(()), _) => DeliveryState::Delivered,
            (Err(_), Some(_)) => DeliveryState::Pending,
            (Err(_), None) => DeliveryState::Failed,
        };
        self.attempts.push(Attempt { at, error: result.err().map(|error| error.to_string()) });
    }
}

/// Keeps the outbox.
#[cfg_attr(feature = "mocks", mockall::automock)]
#[async_trait]
pub trait DeliveryStore: Send + Sync {
    /// Leases deliveries that are due and first in their queue, each with its event as JSON. No
    /// other caller gets them until `lease_until`.
    async fn claim(
        &self,
        merchant: Option<MerchantId>,
        now: Timestamp,
        lease_until: Timestamp,
        limit: u32,
    ) -> Result<Vec<(Delivery, String)>, StoreError>;

    async fn find(&self, merchant: MerchantId, id: DeliveryId) -> Result<Option<Delivery>, StoreError>;

    /// Stores a delivery's new state, and ends its lease.
    async fn save(&self, delivery: &Delivery) -> Result<(), StoreError>;
}

/// Empties the outbox.
#[derive(Clone)]
pub struct Deliveries {
    pub(crate) store: Arc<dyn DeliveryStore>,
    pub(crate) merchants: Merchants,
    pub(crate) webhooks: Arc<dyn Notifier>,
    pub(crate) mail: Arc<dyn Notifier>,
    pub(crate) clock: Arc<dyn Clock>,
}

impl Deliveries {
    /// Tries one batch of what is due, and says how many that was.
    pub async fn send_due(&self, merchant: Option<MerchantId>) -> Result<usize> {
        let now = self.clock.now();
        let claimed = self.store.claim(merchant, now, after(now, LEASE), BATCH).await?;
        let sent = join_all(claimed.into_iter().map(|(delivery, body)| self.send(delivery, body))).await;
        sent.into_iter().try_fold(0, |count, result| result.map(|()| count + 1))
    }

    /// Puts a delivery back in the outbox, to leave now.
    pub async fn replay(&self, caller: &Caller, id: DeliveryId) -> Result<Delivery> {
        caller.require_merchant()?;
        let mut delivery = self.store.find(caller.merchant(), id).await?.ok_or(Missing::Delivery)?;
        (delivery.state, delivery.next_at) = (DeliveryState::Pending, self.clock.now());
        self.store.save(&delivery).await?;
        Ok(delivery)
    }

    async fn send(&self, mut delivery: Delivery, body: String) -> Result<()> {
        let (id, at) = (delivery.event, self.clock.now());
        let result = match &delivery.channel {
            Channel::Email(mail) => self.mail.deliver(&Notification::Email { id, mail: mail.clone() }).await,
            Channel::Webhook(endpoint) => {
                let merchant = self.merchants.get(delivery.merchant).await?.merchant;
                match merchant.secrets.endpoints.iter().find(|each| each.id == *endpoint) {
                    Some(to) => {
                        self.webhooks
                            .deliver(&Notification::Webhook {
                                id,
                                url: to.url.clone(),
                                secrets: to.secrets(at),
                                body,
                                at,
                            })
                            .await
                    }
                    None => Err(NotifyError::Never("the endpoint was removed".to_owned())),
                }
            }
        };
        delivery.record(at, result);
        Ok(self.store.save(&delivery).await?)
    }
}
