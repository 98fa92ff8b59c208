//! Events: what happened to a customer, in order, committed together with what it reports.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use strum::{IntoStaticStr, VariantNames};

use super::credit::PackCredits;
use super::payment_method::PaymentMethod;
use crate::value::{
    ChangeId, CreditNoteId, EventId, ExternalId, Invalid, InvoiceId, PaymentId, RefundId, SubscriptionId, input,
};

/// One thing that happened. Its serialized form is the body of a webhook.
#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Event {
    #[schema(value_type = uuid::Uuid)]
    pub id: EventId,
    #[serde(rename = "type")]
    pub kind: String,
    /// On the merchant's clock.
    #[schema(value_type = String, format = DateTime)]
    pub timestamp: Timestamp,
    pub sandbox: bool,
    #[schema(value_type = String)]
    pub customer: ExternalId,
    /// Counts this customer's events from 1, without gaps.
    pub sequence: i64,
    /// The id of the record that it is about.
    pub subject: uuid::Uuid,
    /// That record, as it stood after the transaction.
    #[schema(value_type = Object)]
    pub data: Box<RawValue>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantNames)]
pub(crate) enum EventKind {
    #[strum(serialize = "customer.created")]
    CustomerCreated,
    #[strum(serialize = "customer.updated")]
    CustomerUpdated,
    #[strum(serialize = "payment_method.added")]
    PaymentMethodAdded,
    #[strum(serialize = "payment_method.removed")]
    PaymentMethodRemoved,
    #[strum(serialize = "payment_method.expiring")]
    PaymentMethodExpiring,
    #[strum(serialize = "subscription.created")]
    SubscriptionCreated,
    #[strum(serialize = "subscription.updated")]
    SubscriptionUpdated,
    #[strum(serialize = "subscription.renewed")]
    SubscriptionRenewed,
    #[strum(serialize = "subscription.renewal_upcoming")]
    RenewalUpcoming,
    #[strum(serialize = "subscription.trial_ending")]
    TrialEnding,
    #[strum(serialize = "subscription.past_due")]
    SubscriptionPastDue,
    #[strum(serialize = "subscription.suspended")]
    SubscriptionSuspended,
    #[strum(serialize = "subscription.moved_to_free_plan")]
    MovedToFreePlan,
    #[strum(serialize = "subscription.recovered")]
    SubscriptionRecovered,
    #[strum(serialize = "subscription.ending")]
    SubscriptionEnding,
    #[strum(serialize = "subscription.resumed")]
    SubscriptionResumed,
    #[strum(serialize = "subscription.canceled")]
    SubscriptionCanceled,
    #[strum(serialize = "change.awaiting_payment")]
    ChangeAwaitingPayment,
    #[strum(serialize = "change.scheduled")]
    ChangeScheduled,
    #[strum(serialize = "change.applied")]
    ChangeApplied,
    #[strum(serialize = "change.adjusted")]
    ChangeAdjusted,
    #[strum(serialize = "change.failed")]
    ChangeFailed,
    #[strum(serialize = "change.expired")]
    ChangeExpired,
    #[strum(serialize = "change.superseded")]
    ChangeSuperseded,
    #[strum(serialize = "change.withdrawn")]
    ChangeWithdrawn,
    #[strum(serialize = "seats.allocated")]
    SeatsAllocated,
    #[strum(serialize = "seats.removed")]
    SeatsRemoved,
    #[strum(serialize = "invoice.issued")]
    InvoiceIssued,
    #[strum(serialize = "invoice.payment_due")]
    InvoicePaymentDue,
    #[strum(serialize = "invoice.reminder")]
    InvoiceReminder,
    #[strum(serialize = "invoice.action_required")]
    InvoiceActionRequired,
    #[strum(serialize = "invoice.paid")]
    InvoicePaid,
    #[strum(serialize = "invoice.voided")]
    InvoiceVoided,
    #[strum(serialize = "credit_note.issued")]
    CreditNoteIssued,
    #[strum(serialize = "payment.succeeded")]
    PaymentSucceeded,
    #[strum(serialize = "payment.failed")]
    PaymentFailed,
    #[strum(serialize = "payment.unknown")]
    PaymentUnknown,
    #[strum(serialize = "payment.unmatched")]
    PaymentUnmatched,
    #[strum(serialize = "payment.needs_review")]
    PaymentNeedsReview,
    #[strum(serialize = "payment.disputed")]
    PaymentDisputed,
    #[strum(serialize = "refund.succeeded")]
    RefundSucceeded,
    #[strum(serialize = "refund.failed")]
    RefundFailed,
    #[strum(serialize = "credits.added")]
    CreditsAdded,
    #[strum(serialize = "credits.recharge_stopped")]
    RechargeStopped,
}

impl EventKind {
    /// Refuses a name that no event has, and suggests the nearest that one does.
    pub(crate) fn require_known(name: &str) -> Result<(), Invalid> {
        if EventKind::VARIANTS.contains(&name) {
            return Ok(());
        }

        let nearest =
            input::nearest(&input::text("events", name, 64)?, Self::VARIANTS.iter().copied()).unwrap_or_default();
        let problem = format!("`{name}` is not an event type (each is named in full); did you mean `{nearest}`?");

        Err(Invalid::new("events", problem))
    }
}

/// What an event is about.
#[derive(Debug, Clone)]
pub(crate) enum Subject {
    Customer,
    Method(PaymentMethod),
    Subscription(SubscriptionId),
    /// A subscription, with what its next renewal will cost.
    Renewal(SubscriptionId),
    /// A card that will have expired when this subscription renews.
    ExpiringCard(SubscriptionId, PaymentMethod),
    Seats(SubscriptionId, Vec<ExternalId>),
    Change(ChangeId),
    Invoice(InvoiceId),
    CreditNote(CreditNoteId),
    Payment(PaymentId),
    Refund(PaymentId, RefundId),
    Credits(PackCredits),
}

macro_rules! subjects {
    ($($variant:ident by $id:ty),*) => {$(
        impl From<$id> for Subject {
            fn from(id: $id) -> Self {
                Self::$variant(id)
            }
        }
    )*};
}

subjects!(Subscription by SubscriptionId, Change by ChangeId, Invoice by InvoiceId, Payment by PaymentId);
