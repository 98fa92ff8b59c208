//! The types of event, and the payload that each carries.

use strum::{EnumIter, EnumMessage, IntoEnumIterator, IntoStaticStr, VariantNames};
use utoipa::openapi::{RefOr, Schema};

use super::endpoint::WebhookFormat;
use super::milestone::Milestone;
use super::payload::PayloadKind;
use crate::value::{Invalid, input};

/// Each variant's comment is what the API reference says of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumIter, EnumMessage, IntoStaticStr, VariantNames)]
pub(crate) enum EventKind {
    /// A customer was created.
    #[strum(serialize = "customer.created")]
    CustomerCreated,
    /// A customer's details or overrides changed.
    #[strum(serialize = "customer.updated")]
    CustomerUpdated,
    /// A customer's personal data was erased. Their invoices remain.
    #[strum(serialize = "customer.erased")]
    CustomerErased,
    /// VIES has called a customer's VAT id invalid, so their later charges are taxed.
    #[strum(serialize = "customer.tax_id_invalid")]
    TaxIdInvalid,
    /// The merchant added to a customer's balance, or took from it.
    #[strum(serialize = "customer.balance_adjusted")]
    BalanceAdjusted,
    /// A card was saved, or a wallet paid for the first time.
    #[strum(serialize = "payment_method.added")]
    PaymentMethodAdded,
    /// A card or a wallet was removed.
    #[strum(serialize = "payment_method.removed")]
    PaymentMethodRemoved,
    /// A saved card will have expired by the next renewal.
    #[strum(serialize = "payment_method.expiring")]
    PaymentMethodExpiring,
    /// A subscription was asked for. It may still await its first payment.
    #[strum(serialize = "subscription.created")]
    SubscriptionCreated,
    /// A subscription began, its terms or capacity changed, or a pause was planned or called off.
    #[strum(serialize = "subscription.updated")]
    SubscriptionUpdated,
    /// A new period began. Its invoice may still be unpaid.
    #[strum(serialize = "subscription.renewed")]
    SubscriptionRenewed,
    /// A subscription renews soon, for this amount.
    #[strum(serialize = "subscription.renewal_upcoming")]
    RenewalUpcoming,
    /// A price migration will move a subscription to another amount, from the renewal at `effective_at`.
    #[strum(serialize = "subscription.price_change_announced")]
    PriceChangeAnnounced,
    /// That migration was withdrawn, and the subscription stays at its old amount.
    #[strum(serialize = "subscription.price_change_withdrawn")]
    PriceChangeWithdrawn,
    /// A trial ends soon, and this amount falls due.
    #[strum(serialize = "subscription.trial_ending")]
    TrialEnding,
    /// An invoice of a subscription is overdue.
    #[strum(serialize = "subscription.past_due")]
    SubscriptionPastDue,
    /// The grace ended unpaid, so the subscription gives no access and does not renew.
    #[strum(serialize = "subscription.suspended")]
    SubscriptionSuspended,
    /// The grace ended unpaid, so the subscription fell back on a free plan.
    #[strum(serialize = "subscription.moved_to_free_plan")]
    MovedToFreePlan,
    /// A subscription that was past due or suspended is active again.
    #[strum(serialize = "subscription.recovered")]
    SubscriptionRecovered,
    /// A pause began. The subscription gives no access, and does not renew.
    #[strum(serialize = "subscription.paused")]
    SubscriptionPaused,
    /// A pause ended, and a new period began.
    #[strum(serialize = "subscription.unpaused")]
    SubscriptionUnpaused,
    /// A subscription was cancelled, and ends with its period.
    #[strum(serialize = "subscription.ending")]
    SubscriptionEnding,
    /// A cancellation was taken back.
    #[strum(serialize = "subscription.resumed")]
    SubscriptionResumed,
    /// A subscription ended.
    #[strum(serialize = "subscription.canceled")]
    SubscriptionCanceled,
    /// A change was accepted, and applies once it is paid.
    #[strum(serialize = "change.awaiting_payment")]
    ChangeAwaitingPayment,
    /// A change was accepted, and applies at the period's end.
    #[strum(serialize = "change.scheduled")]
    ChangeScheduled,
    /// A change took effect.
    #[strum(serialize = "change.applied")]
    ChangeApplied,
    /// A scheduled change was altered, by a later change or to fit the seats in use.
    #[strum(serialize = "change.adjusted")]
    ChangeAdjusted,
    /// A change was declined, or no longer fits the subscription.
    #[strum(serialize = "change.failed")]
    ChangeFailed,
    /// A change was not paid in time.
    #[strum(serialize = "change.expired")]
    ChangeExpired,
    /// Another change took the place of one that awaited payment.
    #[strum(serialize = "change.superseded")]
    ChangeSuperseded,
    /// A change was taken back.
    #[strum(serialize = "change.withdrawn")]
    ChangeWithdrawn,
    /// A change that had been applied was undone. The old terms are back, and so is what it cost.
    #[strum(serialize = "change.undone")]
    ChangeUndone,
    /// Users were seated.
    #[strum(serialize = "seats.allocated")]
    SeatsAllocated,
    /// A user's seat was freed.
    #[strum(serialize = "seats.removed")]
    SeatsRemoved,
    /// An invoice was issued.
    #[strum(serialize = "invoice.issued")]
    InvoiceIssued,
    /// An invoice waits for its payer, at `pay_url`.
    #[strum(serialize = "invoice.payment_due")]
    InvoicePaymentDue,
    /// An overdue invoice is still unpaid.
    #[strum(serialize = "invoice.reminder")]
    InvoiceReminder,
    /// The bank wants the card's holder to confirm an invoice's payment.
    #[strum(serialize = "invoice.action_required")]
    InvoiceActionRequired,
    /// Nothing is owed on an invoice any more.
    #[strum(serialize = "invoice.paid")]
    InvoicePaid,
    /// An unpaid invoice was cancelled.
    #[strum(serialize = "invoice.voided")]
    InvoiceVoided,
    /// The clearance number of an invoice, or of one of its credit notes, was recorded or removed.
    #[strum(serialize = "invoice.filed")]
    InvoiceFiled,
    /// A credit note was issued.
    #[strum(serialize = "credit_note.issued")]
    CreditNoteIssued,
    /// Money arrived.
    #[strum(serialize = "payment.succeeded")]
    PaymentSucceeded,
    /// A payment was declined or refused.
    #[strum(serialize = "payment.failed")]
    PaymentFailed,
    /// A provider's answer was lost. The payment is being confirmed.
    #[strum(serialize = "payment.unknown")]
    PaymentUnknown,
    /// Money arrived that was no longer needed, and went to the customer's balance.
    #[strum(serialize = "payment.unmatched")]
    PaymentUnmatched,
    /// A person should look at a payment, for the reason in `review`.
    #[strum(serialize = "payment.needs_review")]
    PaymentNeedsReview,
    /// A dispute was opened, won or lost.
    #[strum(serialize = "payment.disputed")]
    PaymentDisputed,
    /// A refund reached the payer.
    #[strum(serialize = "refund.succeeded")]
    RefundSucceeded,
    /// A refund failed, and its amount was put back.
    #[strum(serialize = "refund.failed")]
    RefundFailed,
    /// A meter's use has reached one of its subscription's `usage_alerts`.
    #[strum(serialize = "usage.alert")]
    UsageAlert,
    /// A subscription's use has reached its `usage_cap`, so the entitlement check no longer allows this meter.
    #[strum(serialize = "usage.cap_reached")]
    UsageCapReached,
    /// Credits were bought or given.
    #[strum(serialize = "credits.added")]
    CreditsAdded,
    /// Automatic recharging was turned off, since its payment failed.
    #[strum(serialize = "credits.recharge_stopped")]
    RechargeStopped,
    /// The merchant asked for an endpoint to be tried. Its `customer` is blank, and it is neither kept nor retried.
    #[strum(serialize = "webhook.test")]
    WebhookTest,
}

impl EventKind {
    pub(crate) fn payload(self) -> PayloadKind {
        use EventKind::*;

        match self {
            CustomerCreated | CustomerUpdated | CustomerErased | TaxIdInvalid | RechargeStopped => {
                PayloadKind::Customer
            }
            PaymentMethodAdded | PaymentMethodRemoved => PayloadKind::PaymentMethod,
            BalanceAdjusted => PayloadKind::Balance,
            PaymentMethodExpiring => PayloadKind::ExpiringCard,
            SubscriptionCreated
            | SubscriptionUpdated
            | SubscriptionRenewed
            | SubscriptionPastDue
            | SubscriptionSuspended
            | MovedToFreePlan
            | SubscriptionRecovered
            | SubscriptionPaused
            | SubscriptionUnpaused
            | SubscriptionEnding
            | SubscriptionResumed
            | SubscriptionCanceled => PayloadKind::Subscription,
            PriceChangeAnnounced | PriceChangeWithdrawn => PayloadKind::PriceChange,
            RenewalUpcoming | TrialEnding => PayloadKind::Renewal,
            ChangeAwaitingPayment
            | ChangeScheduled
            | ChangeApplied
            | ChangeAdjusted
            | ChangeFailed
            | ChangeExpired
            | ChangeSuperseded
            | ChangeUndone
            | ChangeWithdrawn => PayloadKind::Change,
            SeatsAllocated | SeatsRemoved => PayloadKind::Seats,
            InvoiceIssued
            | InvoicePaymentDue
            | InvoiceReminder
            | InvoiceActionRequired
            | InvoicePaid
            | InvoiceFiled
            | InvoiceVoided => PayloadKind::Invoice,
            CreditNoteIssued => PayloadKind::CreditNote,
            PaymentSucceeded | PaymentFailed | PaymentUnknown | PaymentUnmatched | PaymentNeedsReview
            | PaymentDisputed => PayloadKind::Payment,
            RefundSucceeded | RefundFailed => PayloadKind::Refund,
            UsageAlert | UsageCapReached => PayloadKind::Usage,
            CreditsAdded => PayloadKind::Credits,
            WebhookTest => PayloadKind::Test,
        }
    }
}

/// One type of event, as the API reference describes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EventType(EventKind);

impl EventType {
    pub fn all() -> impl Iterator<Item = Self> {
        EventKind::iter().map(Self)
    }

    /// Refuses a name that no event has, and suggests the nearest that one does.
    fn parse(field: &str, name: &str) -> Result<Self, Invalid> {
        if let Some(known) = Self::all().find(|known| known.name() == name) {
            return Ok(known);
        }

        let name = input::text(field, name, 64)?;
        let nearest = input::nearest(&name, EventKind::VARIANTS.iter().copied()).unwrap_or_default();
        let problem = format!("`{name}` is not an event type (each is named in full); did you mean `{nearest}`?");

        Err(Invalid::new(field, problem))
    }

    /// Such as `change.applied`.
    pub fn name(self) -> &'static str {
        self.0.into()
    }

    /// When it is raised.
    pub fn description(self) -> &'static str {
        self.0.get_documentation().unwrap_or_default()
    }

    /// The named schemas of its `data`: that of the payload first, then those that it refers to.
    pub fn schemas(self) -> Vec<(String, RefOr<Schema>)> {
        self.0.payload().schemas()
    }
}

impl WebhookFormat {
    /// Refuses a type of event that is not sent in this format.
    pub(crate) fn require_known(self, name: &str) -> Result<(), Invalid> {
        match self {
            Self::Standard => EventType::parse("events", name).map(drop),
            Self::Crovver => Milestone::require_known(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistyped_type_is_refused_with_the_nearest() {
        let refused = EventType::parse("type", "change.aplied").unwrap_err();

        assert!(refused.to_string().ends_with("did you mean `change.applied`?"), "{refused}");
    }

    #[test]
    fn every_type_says_when_it_is_raised_and_names_its_payload() {
        for known in EventType::all() {
            assert!(known.description().ends_with('.'), "{}", known.name());
            assert!(known.schemas()[0].0.ends_with("Payload"), "{}", known.name());
        }
    }
}
