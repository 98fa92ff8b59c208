//! Money that leaves a payment again: refunds, and disputes.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use crate::value::{IllegalMove, Money, Now, PaymentId, RefundId};

/// Part or all of a payment, given back.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refund {
    pub id: RefundId,
    pub amount: Money,
    pub state: RefundState,
    pub reason: Option<String>,
    pub reference: Option<String>,
    /// The payer's mobile number, for a provider that needs it to send the money back.
    #[serde(default)]
    pub mobile: Option<String>,
    /// The part that had reached the customer's balance, and leaves it again.
    pub(crate) from_balance: Money,
    pub created_at: Timestamp,
    /// When it was stored, on the real clock.
    pub started_at: Timestamp,
}

/// Where a refund is. A bank can still send back one that has succeeded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[schema(as = RefundStatus)]
pub enum RefundState {
    Pending,
    Succeeded,
    Failed,
}

impl Refund {
    /// A pending refund of `amount`.
    pub fn new(amount: Money, now: Now) -> Self {
        Self {
            id: RefundId::mint(now.real),
            amount,
            state: RefundState::Pending,
            reason: None,
            reference: None,
            mobile: None,
            from_balance: Money::zero(amount.currency()),
            created_at: now.billing,
            started_at: now.real,
        }
    }

    pub fn is_pending(&self) -> bool {
        self.state == RefundState::Pending
    }

    /// A pending refund may succeed or fail, and a bank may still send back one that has succeeded.
    pub(crate) fn can_become(&self, state: RefundState) -> bool {
        matches!(
            (self.state, state),
            (RefundState::Pending, RefundState::Succeeded | RefundState::Failed)
                | (RefundState::Succeeded, RefundState::Failed)
        )
    }

    pub(crate) fn conclude(&mut self, state: RefundState) -> Result<(), IllegalMove> {
        if !self.can_become(state) {
            return Err(IllegalMove { record: "refund", from: self.state.into(), to: state.into() });
        }

        self.state = state;
        Ok(())
    }
}

/// A payer's challenge to a payment, through their bank.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dispute {
    /// The provider's own id for it.
    pub reference: String,
    pub amount: Money,
    pub state: DisputeState,
}

/// A payment that is taken to be part of another payment's dispute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct JoinedPayment {
    pub(crate) payment: PaymentId,
    pub(crate) amount: Money,
}

/// How a lost dispute was booked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Loss {
    /// What it took of the payment's own money.
    pub(crate) taken: Money,
    /// What it took beyond that, since part had been refunded before. The customer was charged that anew.
    pub(crate) recharged: Money,
}

/// Where a dispute is. It only ever moves forward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[schema(as = DisputeStatus)]
pub enum DisputeState {
    /// The provider has taken the money back while the bank decides.
    Open,
    Lost,
    Won,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{now_on, usd};

    #[test]
    fn a_refund_can_come_back_after_succeeding_and_never_revives() {
        let mut refund = Refund::new(usd("20.00"), now_on("2027-04-16"));

        assert!(refund.conclude(RefundState::Succeeded).is_ok());
        assert!(refund.conclude(RefundState::Succeeded).is_err());
        assert!(refund.conclude(RefundState::Pending).is_err());

        assert!(refund.conclude(RefundState::Failed).is_ok());
        assert!(refund.conclude(RefundState::Succeeded).is_err());
    }
}
