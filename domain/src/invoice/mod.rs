//! Invoices and credit notes. What an issued invoice says never changes; only how it was paid does.

mod collect;
mod credit_note;
mod document;
mod issue;
mod kept;
mod line;
mod service;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

pub(crate) use collect::{
    close_for_change, collect, pay, payment_failed, retry_overdue, take_balance, take_step, too_small_to_collect,
};
pub use credit_note::CreditNote;
pub(crate) use credit_note::{credit_for_refund, void};
#[cfg(feature = "mocks")]
pub use document::MockPrinter;
pub use document::{Document, Printer, Sum};
pub(crate) use issue::{issue, issue_for_change, offer};
pub(crate) use kept::no_longer_kept;
pub use line::{Line, LineKind, TaxLine, Totals};
pub use service::{Correction, Invoices};

use crate::{
    Invalid, Refusal, Result,
    account::Account,
    credit::PackOrder,
    customer::CustomerRef,
    id::{ChangeId, InvoiceId, SubscriptionId},
    link::Linked,
    money::{Currency, Money},
    payment::{ProviderName, ReturnUrls},
};

/// A bill.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invoice {
    pub id: InvoiceId,
    /// Its place in the merchant's run of invoices, from 1, without gaps.
    pub sequence: i64,
    pub customer: CustomerRef,
    pub subscription: SubscriptionId,
    pub change: Option<ChangeId>,
    pub kind: InvoiceKind,
    pub status: InvoiceStatus,
    pub plan_name: String,
    pub seller: Party,
    pub buyer: Party,
    pub lines: Vec<Line>,
    pub totals: Totals,
    /// The period that it stands for, once that has begun.
    pub(crate) covers: Option<crate::calendar::Period>,
    pub issued_at: Timestamp,
    /// The year of issue, in the merchant's time zone.
    year: i16,
    pub due_at: Timestamp,
    pub closed_at: Option<Timestamp>,
    /// Taken from the customer's balance; negative where a credit went to it.
    pub balance_applied: Money,
    pub paid: Money,
    /// Met by credit for unused time, or by a credit note, before anyone paid it.
    pub credited: Money,
    /// Moved to the next invoice, being too small to collect.
    pub carried: Money,
    /// The provider that it was paid through, or that its payer means to use.
    pub provider: Option<ProviderName>,
    pub pack: Option<PackOrder>,
    pub(crate) returns: Option<ReturnUrls>,
    pub(crate) corrections: credit_note::Corrections,
    /// What credit notes have put on the balance, which a refund takes back first.
    pub(crate) noted_to_balance: Money,
    pub(crate) chase: collect::Chase,
}

/// What an invoice is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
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
}

/// Whether an invoice is still owed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum InvoiceStatus {
    Open,
    Paid,
    Void,
}

/// A run of document numbers. Each merchant has one of each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Series {
    Invoice,
    CreditNote,
}

/// The seller or the buyer, as a document names them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Party {
    pub name: Option<String>,
    pub email: Option<String>,
    pub address: Option<String>,
    pub country: Option<String>,
    pub tax_id: Option<String>,
}

impl Invoice {
    /// Such as `INV-EUR-2027-000041`. The last part runs on across currencies and years.
    pub fn number(&self) -> String {
        format!("INV-{}-{}-{:06}", self.currency(), self.year, self.sequence)
    }

    pub fn currency(&self) -> Currency {
        self.totals.total.currency()
    }

    pub fn is_open(&self) -> bool {
        self.status == InvoiceStatus::Open
    }

    /// What is still to be paid.
    pub fn outstanding(&self) -> Money {
        let met = [self.balance_applied, self.paid, self.credited, self.carried];
        // The parts that meet an invoice never add up to more than its total.
        let left =
            Money::sum(self.currency(), met).and_then(|met| self.totals.total.minus(met)).unwrap_or(self.totals.total);
        if self.is_open() { left } else { Money::zero(self.currency()) }
    }

    /// Whether it was due and has not been paid.
    pub fn is_overdue(&self) -> bool {
        self.is_open() && self.chase.overdue
    }

    /// The span that its lines pay for.
    pub fn period(&self) -> Option<crate::calendar::Period> {
        self.covers.or_else(|| self.lines.iter().find_map(|line| line.period))
    }

    /// It asks for something that the customer does not have yet, so unpaid it simply lapses.
    pub(crate) fn is_offer(&self) -> bool {
        !matches!(self.kind, InvoiceKind::Renewal | InvoiceKind::Final)
    }

    pub(crate) fn is_debt_of(&self, subscription: SubscriptionId) -> bool {
        self.is_open() && !self.is_offer() && self.subscription == subscription
    }

    pub(crate) fn require_open(&self) -> Result<(), Refusal> {
        if self.is_open() { Ok(()) } else { Err(Refusal::InvoiceClosed(self.status.into())) }
    }

    /// What it is for, in a few words.
    pub fn summary(&self) -> &str {
        self.lines.iter().find(|line| line.kind == LineKind::Charge).map_or(&self.plan_name, |line| &line.description)
    }
}

impl Account {
    pub fn pay_url(&self, invoice: InvoiceId) -> String {
        self.links.pay(&self.merchant, Linked::Invoice(invoice))
    }

    /// Where a subscription's next renewal can be paid ahead.
    pub fn renewal_pay_url(&self, subscription: SubscriptionId) -> String {
        self.links.pay(&self.merchant, Linked::Renewal(subscription))
    }
}

/// A positive `asked` of at most `whole`; all of `whole` if nothing was asked.
pub(crate) fn part_of(whole: Money, asked: Option<Money>, which: &str) -> Result<Money> {
    match asked.unwrap_or(whole) {
        part if asked.is_some() && !part.is_positive() => {
            Err(Invalid::new("amount", "is not positive; send more than zero").into())
        }
        part if part.is_positive() && part.minor() <= whole.minor() => Ok(part),
        _ => Err(Refusal::ExceedsRemainder(format!("only {whole} {which}; ask for no more than that")).into()),
    }
}
