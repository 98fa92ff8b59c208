//! The double-entry ledger. Debits are positive, credits negative, and entries are only added.

use jiff::Timestamp;
use strum::IntoStaticStr;
use uuid::Uuid;

use super::customer::CustomerRef;
use super::provider::ProviderName;
use crate::value::{Money, TransactionId};

/// A ledger account.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Book {
    /// Money held at a provider, or received outside.
    Cash(ProviderName),
    Receivable,
    /// Owed, and moved from one invoice to a later one.
    Carried,
    Revenue,
    Tax,
    /// Owed to the customer.
    Balance,
    /// Owed to the customer, and set aside for a change or a refund that is under way.
    Reserved,
    /// Refunded from a charge that no invoice of ours shows.
    Refunds,
    Disputes,
    /// What the merchant has put on a balance, or taken off it, by hand.
    Goodwill,
}

impl Book {
    pub(crate) fn name(&self) -> String {
        let fixed = match self {
            Self::Cash(provider) => return format!("cash:{provider}"),
            Self::Receivable => "receivable",
            Self::Carried => "carried",
            Self::Revenue => "revenue",
            Self::Tax => "tax",
            Self::Balance => "balance",
            Self::Reserved => "reserved",
            Self::Refunds => "refunds",
            Self::Disputes => "disputes",
            Self::Goodwill => "goodwill",
        };

        fixed.to_owned()
    }
}

/// What happened to the money. Its name is stored as a transaction's `kind`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Posting {
    InvoiceIssued,
    InvoiceVoided,
    CreditNoteIssued,
    PaymentReceived,
    AmountCarried,
    CreditToBalance,
    BalanceApplied,
    BalanceReserved,
    BalanceReleased,
    BalanceAdjusted,
    RefundPaid,
    RefundReturned,
    Dispute,
    DisputeLost,
    DisputeReversed,
}

/// Entries in one currency that sum to zero.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Transaction {
    pub id: TransactionId,
    pub customer: CustomerRef,
    /// What happened, such as `invoice_issued`.
    pub kind: String,
    /// The invoice, payment, change or credit note that it happened to.
    pub reference: Uuid,
    pub at: Timestamp,
    pub entries: Vec<Entry>,
}

/// One side of a transaction.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub account: String,
    pub amount: Money,
}

/// A rise or fall in monthly recurring revenue. A merchant's moves add up to its present figure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RevenueMove {
    pub id: TransactionId,
    pub at: Timestamp,
    pub amount: Money,
}
