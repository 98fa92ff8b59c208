//! What a customer's record keeps of a charge that they asked for, so that the same request does not make a second.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::value::Now;

/// After this long, the same request is a new one, even if the first was never answered.
const RETRIED_WITHIN: SignedDuration = SignedDuration::from_hours(24);

/// A request that follows an answered one this closely is a second click, or a retry whose first answer was lost.
const REPEATED_WITHIN: SignedDuration = SignedDuration::from_mins(10);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct DirectCharge {
    /// What was asked for, and with which card.
    pub(crate) order: String,
    /// The request's idempotency key, if it had one.
    pub(crate) request: Option<String>,
    /// The id of the payment, or of the change that starts a subscription.
    pub(crate) begun: Uuid,
    /// When it was asked for, on the merchant's clock.
    pub(crate) created_at: Timestamp,
    /// The same, on the real clock.
    pub(crate) started_at: Timestamp,
    /// Whether its caller has been told that it is paid.
    pub(crate) is_answered: bool,
}

impl DirectCharge {
    /// Whether a request can still be taken for a repeat of it.
    pub(crate) fn is_recent(&self, now: Now) -> bool {
        let real_age = now.real.duration_since(self.started_at);
        if !self.is_answered {
            return real_age < RETRIED_WITHIN;
        }

        real_age.max(now.billing.duration_since(self.created_at)) < REPEATED_WITHIN
    }

    /// Two requests with different idempotency keys are never the same request.
    pub(crate) fn is_asked_again(&self, order: &str, request: Option<&str>) -> bool {
        let keys_differ = self.request.as_deref().zip(request).is_some_and(|(first, second)| first != second);

        self.order == order && !keys_differ
    }
}
