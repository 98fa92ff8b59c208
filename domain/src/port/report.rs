//! What a provider tells us, in terms common to all of them.

use crate::model::{Card, Dispute, Handoff, RefundState};
use crate::value::{Money, PaymentId, RefundId};

/// The state of one payment at its provider.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    pub outcome: Outcome,
    /// The provider's own id for the attempt.
    pub reference: Option<String>,
    /// The payer's id at the provider.
    pub payer: Option<String>,
    /// Every refund that the provider knows of, ours or not.
    pub refunds: Vec<RefundReport>,
    /// Something that only a person can resolve.
    pub review: Option<String>,
}

impl Report {
    pub fn new(outcome: Outcome, reference: Option<String>) -> Self {
        Self { outcome, reference, payer: None, refunds: Vec::new(), review: None }
    }
}

/// What has become of a payment.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Not paid yet. The answer to `open` says how the payer gets there.
    Open(Option<Handoff>),
    /// The payer has acted, and the provider has not decided.
    Processing,
    /// `amount` is what the provider says it took, which need not be what was asked.
    Paid {
        amount: Money,
        transaction: Option<String>,
        card: Option<Card>,
    },
    /// `reason` is shown to the payer. `retry` is false where the bank says not to try this card again.
    Declined {
        reason: String,
        retry: bool,
    },
    NeedsAuthentication,
    /// The amount is below the provider's minimum.
    TooSmall,
    Expired,
    /// The provider has no trace of the charge.
    Absent,
}

/// The state of one refund at its provider.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RefundReport {
    /// Our id, where we asked for it.
    pub id: Option<RefundId>,
    pub reference: String,
    pub amount: Money,
    pub state: RefundState,
}

/// A provider's word that something has happened to a payment.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    pub payment: PaymentId,
    pub dispute: Option<Dispute>,
}
