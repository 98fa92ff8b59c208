//! What an invoice can be for.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};
use utoipa::ToSchema;

/// What an invoice is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr, EnumString)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum InvoiceKind {
    /// A first period.
    Subscription,
    Renewal,
    Proration,
    /// What was unbilled when a subscription ended.
    Final,
    CreditPack,
    /// What a payment had paid for, before its dispute was lost.
    Dispute,
    /// Credits used beyond a pool, at a refill that comes before the renewal.
    Overage,
    /// Lines that the merchant wrote. Unpaid, it is dunned, and is not held against its subscription.
    OneOff,
    /// Metered use that no renewal bills: a month of a longer period, or events that arrived after a pause or an end.
    Usage,
}
