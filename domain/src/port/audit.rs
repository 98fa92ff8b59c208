//! The invariants that stored data must keep, and the port that checks them apart from the rules that wrote it.

use async_trait::async_trait;
use serde::Serialize;
use strum::VariantArray;

use crate::value::{MerchantId, StoreError};

/// Something that always holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, VariantArray, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Invariant {
    /// Every ledger transaction sums to zero in its currency.
    LedgerBalances,
    /// Every payment that succeeded is on one invoice, on the balance, or refunded.
    PaymentsAccountedFor,
    /// A change that needed payment is applied only after it, and once.
    ChangesPaidFirst,
    /// What was charged for a change is what its quote said.
    ChargesMatchQuotes,
    /// Seats in use never exceed capacity.
    SeatsFit,
    /// A subscription's periods never overlap, leave a gap only after a suspension or a pause, and are each invoiced once.
    PeriodsJoin,
    /// An invoice's total is the sum of its lines and tax, and numbers have no gaps.
    InvoicesAddUp,
    /// Balances, reservations and what is owed equal their ledger accounts.
    BalancesMatchLedger,
    /// Every state change has its event.
    EventsRecorded,
    /// The credits that a customer holds are the sum of their entries.
    CreditsAddUp,
    /// Nothing has gone back from a charge or a payment beyond its amount, and each customer's money adds up.
    NothingGivenBackTwice,
    /// No period of a trialing or active subscription has ended without a renewal, and none renewed while suspended.
    RenewalsFollowStanding,
    /// The totals of use are those of its events, and each event is billed once, on the lines that say so.
    UseBilledOnce,
    /// The reports hold what the ledger, the charges and the subscriptions do, and their totals are those of their entries.
    ReportsMatchBooks,
}

/// One record that breaks an invariant.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, utoipa::ToSchema)]
pub struct Violation {
    pub invariant: Invariant,
    /// The id of the record.
    pub subject: String,
    pub detail: String,
}

/// Looks for violations. Each check sees one consistent state, so writers need not stop.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait AuditStore: Send + Sync {
    /// Up to a hundred for each check behind the invariant.
    async fn violations(&self, merchant: MerchantId, invariant: Invariant) -> Result<Vec<Violation>, StoreError>;
}
