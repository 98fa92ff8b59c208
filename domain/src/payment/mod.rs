//! Payments: attempts to collect one amount through one provider, and the one `settle` that
//! books whatever a provider reports.

mod drive;
mod provider;
mod refund;
mod registry;
mod report;
mod service;
mod settle;
mod start;
mod watch;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

#[cfg(feature = "mocks")]
pub use provider::MockPaymentProvider;
pub use provider::{
    Capabilities, Connection, Credentials, Limits, Mode, PaymentProvider, ProviderError, ProviderProfile, Refunds,
};
pub use refund::{Dispute, DisputeState, Refund, RefundState};
pub use registry::{ProviderName, Providers};
pub use report::{Card, Handoff, Notice, Outcome, RefundReport, Report};
pub use service::{PayPage, Payments};
pub(crate) use settle::book_receipt;
pub(crate) use start::{record_for_change, record_for_invoice, start_card_setup, start_for_change, start_for_invoice};
pub(crate) use watch::let_go;

use crate::{
    calendar::{Now, after},
    customer::CustomerRef,
    id::{ChangeId, InvoiceId, PaymentId, SubscriptionId},
    input::WebUrl,
    money::Money,
};

const CHECKOUT_LIFE: SignedDuration = SignedDuration::from_hours(12);

/// One attempt to collect one amount. It is stored before its provider hears of it, and its id is
/// the provider's idempotency key, so nothing in it that a provider is sent ever changes.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Payment {
    pub id: PaymentId,
    pub customer: CustomerRef,
    pub subscription: Option<SubscriptionId>,
    pub purpose: Purpose,
    pub provider: ProviderName,
    pub method: Method,
    /// Zero where a checkout only saves a card.
    pub amount: Money,
    /// What the provider could not take, to be carried once this succeeds.
    pub(crate) leaves: Money,
    pub description: String,
    /// What kind of sale this is, such as `seat_proration`.
    pub tag: String,
    pub payer: Payer,
    pub state: PaymentState,
    /// The provider's own id for this attempt.
    pub reference: Option<String>,
    /// No longer wanted. It is closed where the provider allows, and watched until it is.
    pub abandoned: bool,
    /// When the reconciler is next to ask about it, on the real clock.
    pub next_check: Option<Timestamp>,
    pub refunds: Vec<Refund>,
    pub dispute: Option<Dispute>,
    /// Why a person should look at it.
    pub review: Option<String>,
    pub created_at: Timestamp,
    /// When it was stored, on the real clock.
    pub started_at: Timestamp,
}

/// What a payment is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Purpose {
    /// A change that is invoiced once it is paid.
    Change(ChangeId),
    Invoice(InvoiceId),
    /// Money for the balance, ahead of a renewal.
    Advance,
    SaveCard,
}

/// How a payment is made.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    Checkout { returns: ReturnUrls, expires_at: Timestamp },
    Card(Card),
    External { note: Option<String> },
}

impl Method {
    pub fn checkout(returns: ReturnUrls, now: Now) -> Self {
        Self::Checkout { returns, expires_at: after(now.real, CHECKOUT_LIFE) }
    }
}

/// Where a payer is sent after a checkout.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReturnUrls {
    pub success: WebUrl,
    pub cancel: WebUrl,
}

/// Who is paying, as known when the payment was stored.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Payer {
    pub name: Option<String>,
    pub email: Option<String>,
    /// Their id at this provider, if they have one yet.
    pub provider_id: Option<String>,
}

/// Where a payment is. Only `Succeeded` is final: money may still arrive after any other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum PaymentState {
    /// Stored; the provider has not answered yet.
    Started,
    /// Waiting for the payer.
    Open(Handoff),
    /// The provider's answer was lost, or it has not decided.
    Unknown,
    Succeeded(Receipt),
    Failed(Failure),
    Expired,
}

/// Why a payment failed, in words fit for the payer.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    Declined(String),
    /// The provider would not take the request at all.
    Refused(String),
}

impl Failure {
    pub fn reason(&self) -> &str {
        let (Self::Declined(reason) | Self::Refused(reason)) = self;
        reason
    }
}

/// Money that arrived, and where it went.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    pub amount: Money,
    /// The provider's id for the money, by which it is refunded.
    pub transaction: Option<String>,
    pub invoice: Option<InvoiceId>,
    pub on_invoice: Money,
    pub on_balance: Money,
    pub at: Timestamp,
}

impl Receipt {
    /// Money that has arrived, and has not been put anywhere yet.
    pub fn new(amount: Money, transaction: Option<String>, at: Timestamp) -> Self {
        let zero = Money::zero(amount.currency());
        Self { amount, transaction, invoice: None, on_invoice: zero, on_balance: zero, at }
    }
}

/// How an amount due is to be collected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Collection {
    #[default]
    Checkout,
    SavedCard,
    Invoice,
    NextInvoice,
    External,
}

/// A request's choices about paying. What is left open falls to the subscription or the merchant.
#[derive(Debug, Clone, Default)]
pub struct Paying {
    pub collection: Collection,
    pub provider: Option<ProviderName>,
    /// A saved card, by our id or its provider's.
    pub method: Option<String>,
    /// Refuses to fall back on the default card.
    pub must_name_method: bool,
    pub success_url: Option<WebUrl>,
    pub cancel_url: Option<WebUrl>,
}

impl Payment {
    /// Whether the reconciler still watches it.
    pub fn is_open(&self) -> bool {
        self.next_check.is_some()
    }

    /// Whether it has neither succeeded, failed nor expired.
    pub fn is_undecided(&self) -> bool {
        matches!(self.state, PaymentState::Started | PaymentState::Open(_) | PaymentState::Unknown)
    }

    pub fn status(&self) -> &'static str {
        (&self.state).into()
    }

    pub fn receipt(&self) -> Option<&Receipt> {
        if let PaymentState::Succeeded(receipt) = &self.state { Some(receipt) } else { None }
    }

    pub fn failure(&self) -> Option<&Failure> {
        if let PaymentState::Failed(failure) = &self.state { Some(failure) } else { None }
    }

    /// The invoice that it paid, or was meant to.
    pub fn invoice(&self) -> Option<InvoiceId> {
        let meant = if let Purpose::Invoice(id) = self.purpose { Some(id) } else { None };
        self.receipt().and_then(|receipt| receipt.invoice).or(meant)
    }

    /// Money that came when it was no longer needed, and has not been given back.
    pub fn is_unmatched(&self) -> bool {
        let stray =
            self.purpose != Purpose::Advance && self.receipt().is_some_and(|receipt| receipt.on_balance.is_positive());
        stray && self.refunded().is_zero()
    }

    /// How the payer gets to the provider, while that is still wanted.
    pub fn handoff(&self) -> Option<&Handoff> {
        if let PaymentState::Open(handoff) = &self.state { Some(handoff).filter(|_| !self.abandoned) } else { None }
    }

    pub fn checkout_url(&self) -> Option<&str> {
        self.handoff().filter(|handoff| handoff.form.is_empty()).map(|handoff| handoff.url.as_str())
    }

    pub fn is_charge_in_flight(&self) -> bool {
        matches!(self.method, Method::Card(_)) && self.is_undecided() && !self.abandoned
    }

    /// Whether its checkout has run out, on the real clock.
    pub(crate) fn has_lapsed(&self, now: Timestamp) -> bool {
        matches!(self.method, Method::Checkout { expires_at, .. } if expires_at <= now)
    }
}
