//! Deliveries: events on their way to webhook endpoints and to payers' inboxes.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::customer::CustomerRef;
use super::event::Event;
use super::milestone::Milestone;
use crate::value::{DeliveryId, EndpointId, EventId, MerchantId, after};

/// Seconds from each failed attempt to the next: a little over three days in all.
const PAUSES: [i64; 9] = [5, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400];

/// A receiver cannot put one attempt off for longer, since later events wait behind it.
const LONGEST_WAIT: SignedDuration = SignedDuration::from_hours(24);

/// One event on its way to one receiver.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delivery {
    pub id: DeliveryId,
    pub merchant: MerchantId,
    pub customer: CustomerRef,
    pub event: EventId,
    pub kind: String,
    /// Its place in its queue.
    pub sequence: i64,
    /// What is sent in place of the event, to an endpoint of another format.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) body: Option<String>,
    pub channel: Channel,
    pub state: DeliveryState,
    pub attempts: Vec<Attempt>,
    pub next_at: Timestamp,
}

/// A delivery's receiver.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Channel {
    Webhook(EndpointId),
    Email(Mail),
}

/// A plain-text email.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mail {
    pub to: String,
    pub from_name: String,
    pub reply_to: Option<String>,
    pub subject: String,
    pub body: String,
}

/// Where a delivery is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum DeliveryState {
    Pending,
    Delivered,
    Failed,
}

/// One try at a delivery.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attempt {
    pub at: Timestamp,
    pub error: Option<String>,
}

impl Delivery {
    pub(crate) fn new(
        merchant: MerchantId,
        customer: CustomerRef,
        event: &Event,
        channel: Channel,
        now: Timestamp,
    ) -> Self {
        Self {
            id: DeliveryId::mint(now),
            merchant,
            customer,
            event: event.id,
            kind: event.kind.clone(),
            sequence: event.sequence,
            body: None,
            channel,
            state: DeliveryState::Pending,
            attempts: Vec::new(),
            next_at: now,
        }
    }

    /// Tells of a milestone that the event brought, and not of the event itself.
    pub(crate) fn telling_of(self, milestone: Milestone, body: String) -> Self {
        Self {
            kind: milestone.name().to_owned(),
            sequence: milestone.place_at(self.sequence),
            body: Some(body),
            ..self
        }
    }

    /// Names the queue that it waits in: one customer's deliveries to one receiver leave in order.
    pub fn queue(&self) -> String {
        match &self.channel {
            Channel::Webhook(endpoint) => endpoint.to_string(),
            Channel::Email(_) => "email".to_owned(),
        }
    }

    pub(crate) fn mark_delivered(&mut self, at: Timestamp) {
        self.record_attempt(DeliveryState::Delivered, at, None);
    }

    pub(crate) fn give_up(&mut self, at: Timestamp, error: String) {
        self.record_attempt(DeliveryState::Failed, at, Some(error));
    }

    /// Plans the next attempt, or gives up if that was the last.
    pub(crate) fn retry_later(&mut self, at: Timestamp, error: String) {
        let Some(pause) = PAUSES.get(self.attempts.len()) else { return self.give_up(at, error) };

        self.record_attempt(DeliveryState::Pending, at, Some(error));
        self.next_at = after(at, SignedDuration::from_secs(*pause));
    }

    /// As `retry_later`, for a receiver that has asked for a wait. A wait can only lengthen the usual pause.
    pub(crate) fn retry_after(&mut self, at: Timestamp, error: String, wait: SignedDuration) {
        self.retry_later(at, error);

        if self.state == DeliveryState::Pending {
            self.next_at = self.next_at.max(after(at, wait.clamp(SignedDuration::ZERO, LONGEST_WAIT)));
        }
    }

    /// Puts it back in the outbox, whatever became of it.
    pub(crate) fn replay(&mut self, now: Timestamp) {
        self.state = DeliveryState::Pending;
        self.next_at = now;
    }

    fn record_attempt(&mut self, state: DeliveryState, at: Timestamp, error: Option<String>) {
        self.state = state;
        self.next_at = at;
        self.attempts.push(Attempt { at, error });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::email_delivery;
    use crate::value::builders::{at, day};

    #[test]
    fn a_delivery_is_tried_ten_times_over_three_days() {
        let mut delivery = email_delivery();

        while delivery.state == DeliveryState::Pending {
            delivery.retry_later(delivery.next_at, "503".to_owned());
        }

        assert_eq!((delivery.state, delivery.attempts.len()), (DeliveryState::Failed, 10));
        assert_eq!(delivery.next_at, at("2027-04-04T03:35:05Z"));
    }

    #[test]
    fn a_replay_keeps_the_earlier_attempts() {
        let mut delivery = email_delivery();
        delivery.give_up(day("2027-04-01"), "no such mailbox".to_owned());

        delivery.replay(day("2027-04-16"));

        assert_eq!(
            (delivery.state, delivery.next_at, delivery.attempts.len()),
            (DeliveryState::Pending, day("2027-04-16"), 1)
        );
    }

    #[test]
    fn a_wait_that_is_asked_for_is_never_shorter_than_usual_nor_longer_than_a_day() {
        let granted = |asked| {
            let mut delivery = email_delivery();
            delivery.retry_after(day("2027-04-01"), "429".to_owned(), SignedDuration::from_secs(asked));

            delivery.next_at.duration_since(day("2027-04-01")).as_secs()
        };

        assert_eq!([i64::MIN, 1, 600, i64::MAX].map(granted), [5, 5, 600, 86_400]);
    }
}
