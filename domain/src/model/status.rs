//! The states of changes and payments without their data, as replies and events name them.

use serde::Serialize;
use utoipa::ToSchema;

use super::change::ChangeState;
use super::payment::PaymentState;

/// Where a change is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeStatus {
    AwaitingPayment,
    Scheduled,
    Applied,
    Failed,
    Expired,
    Superseded,
    Withdrawn,
}

impl From<&ChangeState> for ChangeStatus {
    fn from(state: &ChangeState) -> Self {
        match state {
            ChangeState::AwaitingPayment => Self::AwaitingPayment,
            ChangeState::Scheduled => Self::Scheduled,
            ChangeState::Applied => Self::Applied,
            ChangeState::Failed { .. } => Self::Failed,
            ChangeState::Expired => Self::Expired,
            ChangeState::Superseded => Self::Superseded,
            ChangeState::Withdrawn => Self::Withdrawn,
        }
    }
}

/// Where a payment is. Only `succeeded` is final, since money may still arrive after any other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PaymentStatus {
    Started,
    Open,
    Unknown,
    Succeeded,
    Failed,
    Expired,
}

impl From<&PaymentState> for PaymentStatus {
    fn from(state: &PaymentState) -> Self {
        match state {
            PaymentState::Started => Self::Started,
            PaymentState::Open(_) => Self::Open,
            PaymentState::Unknown => Self::Unknown,
            PaymentState::Succeeded(_) => Self::Succeeded,
            PaymentState::Failed(_) => Self::Failed,
            PaymentState::Expired => Self::Expired,
        }
    }
}
