//! The outbox: events on their way to webhook endpoints and to payers' inboxes.

use std::sync::Arc;

use futures_util::future::join_all;
use jiff::{SignedDuration, Timestamp};

use crate::{
    Missing, Result,
    access::Caller,
    calendar::{Clock, after},
    id::{DeliveryId, MerchantId},
    merchant::Merchants,
};

/// Seconds from each failed attempt to the next: a little over three days in all.
const PAUSES: [i64; 9] = [5, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400];
const LEASE: SignedDuration = SignedDuration::from_secs(60);
const BATCH: u32 = 32;

pub use crate::port::Notification;

pub use crate::port::NotifyError;

#[cfg(feature = "mocks")]
pub use crate::port::MockNotifier;
pub use crate::port::Notifier;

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

pub use crate::port::DeliveryStore;
#[cfg(feature = "mocks")]
pub use crate::port::MockDeliveryStore;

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
