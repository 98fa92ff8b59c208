//! The port to a payment provider.

use std::collections::BTreeMap;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Card, Notice, Payment, ProviderName, Refund, RefundReport, Report};
use crate::{
    Invalid, Refusal,
    id::MerchantId,
    input,
    merchant::Secret,
    money::{Currency, Money},
};

/// Takes money on a merchant's behalf. Use cases go by its [`ProviderProfile`], never by its name.
///
/// No call is made under a lock. Every call may be repeated with the same payment, also at the
/// same time from two nodes, and the payer must be charged at most once for it.
#[cfg_attr(feature = "mocks", mockall::automock)]
#[async_trait]
pub trait PaymentProvider: Send + Sync {
    fn profile(&self) -> &ProviderProfile;

    /// Refuses credentials that are malformed, or plainly of the other mode.
    fn check_credentials(&self, _mode: Mode, _credentials: &Credentials) -> Result<(), Invalid> {
        Ok(())
    }

    /// Opens a checkout, and reports it open with its handoff and reference. A zero amount only
    /// saves a card. A repeat may open a second one: only the first that is stored is ever shown.
    async fn open(&self, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError>;

    /// Reads a payment's state, with its refunds, and changes nothing. `now` is the real time.
    async fn inspect(
        &self,
        connection: &Connection,
        payment: &Payment,
        now: Timestamp,
    ) -> Result<Report, ProviderError>;

    /// Stops an open checkout from being paid, and reports its state afterwards, which may be paid.
    async fn close(&self, _connection: &Connection, _payment: &Payment) -> Result<Report, ProviderError> {
        Err(ProviderError::unsupported("withdraw a checkout"))
    }

    /// Charges a saved card without the payer. A decline is a report, not an error.
    async fn charge(
        &self,
        _connection: &Connection,
        _payment: &Payment,
        _card: &Card,
    ) -> Result<Report, ProviderError> {
        Err(ProviderError::unsupported("charge a saved card"))
    }

    /// Gives money back. It is repeated only after `inspect` has not listed this refund.
    async fn refund(
        &self,
        _connection: &Connection,
        _payment: &Payment,
        _refund: &Refund,
    ) -> Result<RefundReport, ProviderError> {
        Err(ProviderError::unsupported("refund"))
    }

    async fn forget_card(&self, _connection: &Connection, _card: &Card) -> Result<(), ProviderError> {
        Ok(())
    }

    /// Verifies a webhook, and names the payment that it is about; `None` if it is about nothing
    /// of ours. `Refused` means forged, stale or of the other mode.
    async fn read_notice(
        &self,
        _connection: &Connection,
        _signature: &str,
        _body: &[u8],
        _now: Timestamp,
    ) -> Result<Option<Notice>, ProviderError> {
        Err(ProviderError::unsupported("send webhooks"))
    }

    /// Whether the query that a payer came back with is the provider's own signed word that this
    /// payment is paid. It settles nothing; it flags a payment that `inspect` cannot find.
    fn return_claims_payment(&self, _connection: &Connection, _payment: &Payment, _query: &str) -> bool {
        false
    }
}

/// Why a call gave no report.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProviderError {
    /// The provider certainly did not act, and the same call would fail again.
    #[error("{0}")]
    Refused(String),
    /// The provider may have acted. Ask again; never assume that it did not.
    #[error("{0}")]
    Unknown(String),
}

impl ProviderError {
    fn unsupported(action: &str) -> Self {
        Self::Refused(format!("this provider cannot {action}"))
    }
}

/// What a provider is and can do.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProviderProfile {
    pub name: ProviderName,
    /// Its own name, such as `Stripe`.
    pub title: &'static str,
    /// What follows "Pay with" on its button, such as `card`. Its title by default.
    pub label: &'static str,
    pub capabilities: Capabilities,
    /// The fields that a merchant connects it with.
    pub credentials: &'static [&'static str],
    limits: fn(Currency) -> Option<Limits>,
}

impl ProviderProfile {
    /// `limits` gives `None` for a currency that the provider does not take.
    pub fn new(
        name: &str,
        title: &'static str,
        credentials: &'static [&'static str],
        limits: fn(Currency) -> Option<Limits>,
    ) -> Self {
        Self {
            name: ProviderName::new(name),
            title,
            label: title,
            capabilities: Capabilities::default(),
            credentials,
            limits,
        }
    }

    pub fn limits(&self, currency: Currency) -> Option<Limits> {
        (self.limits)(currency)
    }

    /// The limits for an amount's currency, if the amount is not above them.
    pub(crate) fn limits_for(&self, amount: Money) -> Result<Limits, Refusal> {
        self.limits(amount.currency()).filter(|limits| amount.minor() <= limits.maximum).ok_or_else(|| {
            Refusal::ProviderUnsuitable(format!(
                "{} cannot take {amount} in one payment; collect it by invoice",
                self.title
            ))
        })
    }
}

/// What a provider offers beyond a hosted checkout. The default is nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    pub saved_cards: bool,
    /// An open checkout can be closed.
    pub withdrawable: bool,
    pub webhooks: bool,
    pub refunds: Refunds,
    /// How long after its start a payment that looks dead may still be paid, and so is watched.
    pub late_window: SignedDuration,
}

/// Which refunds a provider makes on request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Refunds {
    /// The merchant makes them at the provider, and records them here.
    #[default]
    Recorded,
    FullOnly,
    Partial,
}

/// The amounts that a provider takes in one currency, in its ISO minor units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    pub minimum: i64,
    pub maximum: i64,
    /// Amounts are a multiple of this.
    pub step: i64,
}

impl Limits {
    /// As much of `owed` as can be taken: nothing, if that is below the minimum.
    pub(crate) fn collectable(self, owed: Money) -> Result<Money, Refusal> {
        let whole_steps = owed.minor() - owed.minor() % self.step.max(1);
        Money::from_minor(if whole_steps < self.minimum { 0 } else { whole_steps }, owed.currency())
    }
}

/// Whether real money moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Live,
    Test,
}

/// One merchant's account at a provider.
#[derive(Debug, Clone)]
pub struct Connection {
    pub merchant: MerchantId,
    pub mode: Mode,
    pub credentials: Credentials,
}

/// A provider's secrets, by field.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Credentials(BTreeMap<String, Secret>);

impl Credentials {
    /// A field's value; empty if it is not there.
    pub fn get(&self, field: &str) -> &str {
        self.0.get(field).map_or("", Secret::expose)
    }

    pub(crate) fn has_exactly(&self, fields: &[&str]) -> Result<(), Invalid> {
        if let Some(other) = self.0.keys().find(|field| !fields.contains(&field.as_str())) {
            return Err(Invalid::new(
                other,
                format!("is not a credential of this provider; send {}", fields.join(" and ")),
            ));
        }
        fields.iter().try_for_each(|field| match input::text(field, self.get(field), 500)?.is_ascii() {
            true => Ok(()),
            false => Err(Invalid::new(*field, "holds a character that no key has; copy it again")),
        })
    }
}

impl<K: Into<String>, V: AsRef<str>> FromIterator<(K, V)> for Credentials {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(fields: I) -> Self {
        Self(fields.into_iter().map(|(field, value)| (field.into(), Secret::new(value.as_ref().trim()))).collect())
    }
}
