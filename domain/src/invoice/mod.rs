//! Invoices and credit notes. What an issued invoice says never changes; only how it was paid does.

mod collect;
mod credit_note;
mod document;
mod issue;
mod kept;
mod service;

pub use crate::model::{Line, LineKind, TaxLine, Totals};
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
pub use service::{Correction, Invoices};

use crate::{
    account::Account,
    id::{InvoiceId, SubscriptionId},
    link::Linked,
};

pub use crate::model::Invoice;

pub use crate::model::InvoiceKind;

pub use crate::model::InvoiceStatus;

pub use crate::model::Series;

pub use crate::model::Party;

impl Account {
    pub fn pay_url(&self, invoice: InvoiceId) -> String {
        self.links.pay(&self.merchant, Linked::Invoice(invoice))
    }

    /// Where a subscription's next renewal can be paid ahead.
    pub fn renewal_pay_url(&self, subscription: SubscriptionId) -> String {
        self.links.pay(&self.merchant, Linked::Renewal(subscription))
    }
}

pub(crate) use crate::pricing::part_of;
