//! The kinds of thing that the activity log records.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use crate::value::{Invalid, input};

macro_rules! actions {
    ($($variant:ident: $name:literal, $words:literal;)*) => {
        /// What somebody did.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, VariantArray)]
        #[non_exhaustive]
        pub enum Action {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Action {
            /// Such as `payment.refunded`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// Such as `Voided an invoice`.
            pub fn in_words(self) -> &'static str {
                match self {
                    $(Self::$variant => $words,)*
                }
            }
        }
    };
}

actions! {
    CustomerCreated: "customer.created", "Created the customer";
    CustomerUpdated: "customer.updated", "Changed the customer's details";
    CustomerExported: "customer.exported", "Exported the customer's data";
    CustomerErased: "customer.erased", "Erased the customer's data";
    PortalOpened: "customer.portal_opened", "Opened the portal";
    TokensRevoked: "customer.tokens_revoked", "Revoked the customer's tokens";
    BalanceAdjusted: "balance.adjusted", "Adjusted the balance";
    OverpaidWrittenOff: "balance.overpaid_written_off", "Wrote off what was overpaid";
    CardAsked: "payment_method.requested", "Opened a checkout to save a card";
    CardChosen: "payment_method.chosen", "Chose the default card";
    MethodRemoved: "payment_method.removed", "Removed a payment method";
    SubscriptionStarted: "subscription.started", "Started a subscription";
    SubscriptionCanceled: "subscription.canceled", "Cancelled the subscription";
    SubscriptionResumed: "subscription.resumed", "Took back the cancellation";
    SubscriptionPaused: "subscription.paused", "Paused the subscription";
    SubscriptionUnpaused: "subscription.unpaused", "Unpaused the subscription";
    UsageWatched: "subscription.usage_watched", "Set the alerts or the cap on use";
    ChangeMade: "change.made", "Made a change";
    ChangeWithdrawn: "change.withdrawn", "Withdrew a change";
    ChangeUndone: "change.undone", "Undid a change";
    SeatsAllocated: "seats.allocated", "Seated users";
    SeatRemoved: "seats.removed", "Freed a seat";
    CreditsSold: "credits.sold", "Ordered credits";
    CreditsGiven: "credits.given", "Gave credits";
    InvoiceIssued: "invoice.issued", "Issued an invoice";
    InvoiceVoided: "invoice.voided", "Voided an invoice";
    InvoiceWrittenOff: "invoice.written_off", "Wrote off an invoice";
    InvoiceFiled: "invoice.filed", "Recorded a clearance number";
    CreditNoteIssued: "credit_note.issued", "Issued a credit note";
    PaymentAsked: "payment.requested", "Asked for a payment";
    PaymentRecorded: "payment.recorded", "Recorded a payment";
    PaymentChecked: "payment.checked", "Cleared a payment's flag";
    PaymentResolved: "payment.resolved", "Decided a payment in doubt";
    PaymentRefunded: "payment.refunded", "Refunded";
    Imported: "import.made", "Imported customers";
    Reconciled: "payments.reconciled", "Booked what a backup had lost";
    CatalogApplied: "catalog.applied", "Changed the catalog";
    MigrationStarted: "price_migration.started", "Started a price migration";
    MigrationWithdrawn: "price_migration.withdrawn", "Withdrew a price migration";
    SettingsChanged: "settings.changed", "Changed the settings";
    ProviderConnected: "provider.connected", "Connected a provider";
    ClockMoved: "clock.moved", "Moved the clock";
    JobsRetried: "jobs.retried", "Retried parked jobs";
    EndpointAdded: "webhook_endpoint.added", "Added a webhook endpoint";
    EndpointRemoved: "webhook_endpoint.removed", "Removed a webhook endpoint";
    EndpointEnabled: "webhook_endpoint.enabled", "Enabled a webhook endpoint";
    EndpointRotated: "webhook_endpoint.rotated", "Rotated a webhook secret";
    DeliveryReplayed: "delivery.replayed", "Replayed a delivery";
    KeyCreated: "key.created", "Made a key";
    KeyRevoked: "key.revoked", "Revoked a key";
    SignedIn: "console.signed_in", "Signed in";
    KeySignInSet: "console.key_sign_in_set", "Set signing in by key";
    MemberInvited: "member.invited", "Invited a member";
    MemberJoined: "member.joined", "Accepted an invitation";
    RoleChanged: "member.role_changed", "Changed a member's role";
    MemberReset: "member.reset", "Reset a member's sign-in";
    MemberRemoved: "member.removed", "Removed a member";
    PasswordChanged: "member.password_changed", "Changed their password";
    SecondStepSet: "member.second_step_set", "Set their second step";
}

impl Action {
    /// Refuses a name that no action has, and suggests the nearest that one does.
    pub fn parse(field: &str, name: &str) -> Result<Self, Invalid> {
        let name = input::text(field, name, 64)?;

        Self::VARIANTS.iter().copied().find(|action| action.name() == name).ok_or_else(|| {
            let nearest = input::nearest(&name, Self::VARIANTS.iter().map(|each| each.name())).unwrap_or_default();
            Invalid::new(field, format!("`{name}` is not an action; did you mean `{nearest}`?"))
        })
    }
}
