//! What a provider tells us, in terms common to all of them.

use crate::model::{Card, Dispute, Handoff, RefundState};
use crate::value::{Money, PaymentId, RefundId, Refusal};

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

    /// Whether it tells of money that was paid, and has all been refunded since.
    pub(crate) fn has_all_gone_back(&self) -> Result<bool, Refusal> {
        let Outcome::Paid { amount, .. } = self.outcome else { return Ok(false) };

        let standing = self.refunds.iter().filter(|refund| refund.state != RefundState::Failed);
        let refunded = Money::sum(amount.currency(), standing.map(|refund| refund.amount))?;

        Ok(amount.is_positive() && !amount.exceeds(refunded))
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

/// A [`Notice`] that can say more. What it says is booked as it stands, so read that back from the provider.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Announcement {
    pub payment: PaymentId,
    /// Its amount exceeds the payment's where the bank has joined several payments in one dispute.
    pub dispute: Option<Dispute>,
    pub inquiry: Option<Inquiry>,
    /// Money that has gone back to the payer, and that `inspect` does not list.
    pub refund: Option<RefundReport>,
    /// Something that only a person can resolve.
    pub review: Option<String>,
}

impl Announcement {
    /// It only names a payment to ask about.
    pub fn new(payment: PaymentId) -> Self {
        Self { payment, dispute: None, inquiry: None, refund: None, review: None }
    }
}

impl From<Notice> for Announcement {
    fn from(notice: Notice) -> Self {
        Self { dispute: notice.dispute, ..Self::new(notice.payment) }
    }
}

/// A bank's question about a payment. It moves no money, but it can become a dispute.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inquiry {
    Unanswered,
    /// It has been answered or closed, or has become a dispute.
    Ended,
}
