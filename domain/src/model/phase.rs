//! A subscription's state in the coarser words of Crovver, which the seat API and its webhooks share.

use serde::Serialize;
use strum::IntoStaticStr;

use super::subscription::{Status, Subscription};

/// A status, together with whether the subscription was cancelled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Phase {
    /// It has not started, or is paused: it gives no access, and nothing is overdue.
    Pending,
    Trial,
    Active,
    /// It may be suspended, too.
    PastDue,
    PendingCancel,
    Canceled,
    /// It ended without being cancelled.
    Expired,
}

/// How a subscription's renewals are paid.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum BillingMode {
    /// By a saved card.
    Recurring,
    /// By the payer, each time.
    Manual,
    Free,
}

impl Phase {
    pub fn of(subscription: &Subscription) -> Self {
        match subscription.status {
            Status::Incomplete => Self::Pending,
            Status::Suspended if subscription.is_paused() => Self::Pending,
            Status::PastDue | Status::Suspended => Self::PastDue,
            Status::Canceled if subscription.cancellation.is_some() => Self::Canceled,
            Status::Canceled => Self::Expired,
            _ if subscription.is_ending() => Self::PendingCancel,
            Status::Trialing => Self::Trial,
            Status::Active => Self::Active,
        }
    }
}
