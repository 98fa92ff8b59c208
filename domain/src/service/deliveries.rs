//! Use cases that empty the outbox.

use std::sync::Arc;

use futures_util::future::join_all;
use jiff::{SignedDuration, Timestamp};

use super::merchants::Merchants;
use crate::model::{Action, Caller, Channel, Delivery, Endpoint, Mail, Merchant};
use crate::port::{Clock, DeliveryStore, Notification, Notifier, NotifyError};
use crate::value::{DeliveryId, EventId, MerchantId, Missing, Now, Result, after};

const LEASE: SignedDuration = SignedDuration::from_secs(60);

const BATCH: u32 = 32;

/// Empties the outbox.
#[derive(Clone)]
pub struct Deliveries {
    pub(super) store: Arc<dyn DeliveryStore>,
    pub(super) merchants: Merchants,
    pub(super) webhooks: Arc<dyn Notifier>,
    pub(super) mail: Arc<dyn Notifier>,
    pub(super) clock: Arc<dyn Clock>,
}

impl Deliveries {
    /// Tries one batch of what is due, and says how many that was.
    pub async fn send_due(&self, merchant: Option<MerchantId>) -> Result<usize> {
        let now = self.clock.now();
        let claimed = self.store.claim(merchant, now, after(now, LEASE), BATCH).await?;

        let attempts = join_all(claimed.into_iter().map(|(delivery, body)| self.attempt(delivery, body))).await;
        Ok(attempts.into_iter().collect::<Result<Vec<()>>>()?.len())
    }

    /// Puts a delivery back in the outbox, to leave now.
    pub async fn replay(&self, caller: &Caller, id: DeliveryId) -> Result<Delivery> {
        caller.require_merchant()?;
        let mut delivery = self.store.find(caller.merchant(), id).await?.ok_or(Missing::Delivery)?;

        delivery.replay(self.clock.now());
        self.store.save(&delivery).await?;
        self.merchants
            .log
            .record_for(caller, Action::DeliveryReplayed, Some(delivery.customer.clone()), &delivery.kind)
            .await;

        Ok(delivery)
    }

    async fn attempt(&self, mut delivery: Delivery, body: String) -> Result<()> {
        let at = self.clock.now();
        let merchant = self.merchants.get(delivery.merchant).await?.merchant;

        let answer = match &delivery.channel {
            Channel::Email(mail) => send_mail(self.mail.as_ref(), &merchant, delivery.event, mail.clone()).await,
            Channel::Webhook(endpoint) => self.post(merchant.endpoint(*endpoint), &delivery, body, at).await,
        };

        match answer {
            Ok(()) => delivery.mark_delivered(at),
            Err(NotifyError::Later(error)) => delivery.retry_later(at, error),
            Err(NotifyError::Never(error)) => delivery.give_up(at, error),
            Err(NotifyError::Busy { reason, wait }) => delivery.retry_after(at, reason, wait),
            Err(NotifyError::Gone(error)) => {
                self.disable_endpoint(&delivery).await?;
                delivery.give_up(at, error);
            }
        }

        Ok(self.store.save(&delivery).await?)
    }

    async fn disable_endpoint(&self, delivery: &Delivery) -> Result<()> {
        let Channel::Webhook(id) = delivery.channel else { return Ok(()) };

        let disable = |merchant: &mut Merchant, now: Now| {
            // It may have been removed meanwhile.
            if let Ok(endpoint) = merchant.edit_endpoint(id) {
                endpoint.disable(now.real);
            }

            Ok(())
        };

        self.merchants.update(&Caller::of(delivery.merchant), disable).await?;
        Ok(())
    }

    async fn post(
        &self,
        endpoint: Option<&Endpoint>,
        delivery: &Delivery,
        event: String,
        at: Timestamp,
    ) -> Result<(), NotifyError> {
        let endpoint = endpoint.ok_or_else(|| NotifyError::Never("the endpoint was removed".to_owned()))?;
        if endpoint.disabled_at.is_some() {
            return Err(NotifyError::Never("the endpoint is disabled".to_owned()));
        }

        let body = delivery.body.clone().unwrap_or(event);
        let webhook = Notification::for_endpoint(endpoint, delivery.event, &delivery.kind, body, at);

        self.webhooks.deliver(&webhook).await
    }
}

/// Sends an email in its merchant's brand, if there is one.
pub(super) async fn send_mail(
    by: &dyn Notifier,
    merchant: &Merchant,
    id: EventId,
    mail: Mail,
) -> Result<(), NotifyError> {
    let email = Notification::Email { id, mail };
    let brand = &merchant.preferences.brand;

    let branded = if brand.is_plain() { None } else { by.in_brand(brand) };

    branded.as_deref().unwrap_or(by).deliver(&email).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::DeliveryState;
    use crate::model::builders::{email_delivery, merchant};
    use crate::service::builders::Mocks;
    use crate::value::EndpointId;
    use crate::value::builders::day;

    /// The outbox holds this delivery, which must be saved once, in this state.
    fn expecting(delivery: Delivery, state: DeliveryState) -> Mocks {
        let mut mocks = Mocks::on("2027-04-16").with_merchant(merchant());
        mocks.deliveries.expect_claim().return_const(Ok(vec![(delivery, "{}".to_owned())]));
        mocks.deliveries.expect_save().withf(move |saved| saved.state == state).once().return_const(Ok(()));

        mocks
    }

    #[tokio::test]
    async fn a_receiver_that_is_busy_is_tried_again_and_one_that_refuses_is_not() {
        let answers = [
            (NotifyError::Later("busy".to_owned()), DeliveryState::Pending),
            (NotifyError::Never("no such mailbox".to_owned()), DeliveryState::Failed),
        ];

        for (answer, state) in answers {
            let mut mocks = expecting(email_delivery(), state);
            mocks.mail.expect_deliver().once().return_const(Err(answer));

            assert_eq!(mocks.into_services().deliveries.send_due(None).await.unwrap(), 1);
        }
    }

    #[tokio::test]
    async fn nothing_is_posted_to_an_endpoint_that_was_removed() {
        let orphan = Delivery { channel: Channel::Webhook(EndpointId::mint(day("2027-04-01"))), ..email_delivery() };
        let mut mocks = expecting(orphan, DeliveryState::Failed);
        mocks.webhooks.expect_deliver().never();

        assert_eq!(mocks.into_services().deliveries.send_due(None).await.unwrap(), 1);
    }
}
