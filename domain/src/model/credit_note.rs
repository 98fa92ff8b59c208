//! Credit notes, which correct invoices.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::customer::CustomerRef;
use super::invoice::Invoice;
use super::line::{Line, Totals};
use super::merchant::Merchant;
use super::party::Party;
use crate::value::{CreditNoteId, InvoiceId, Now, Zone};

/// A document that corrects an invoice. Its amounts are positive.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CreditNote {
    pub id: CreditNoteId,
    /// Its place in the merchant's run of credit notes, from 1, without gaps.
    pub sequence: i64,
    pub customer: CustomerRef,
    pub invoice: InvoiceId,
    pub invoice_number: String,
    pub seller: Party,
    pub buyer: Party,
    pub lines: Vec<Line>,
    pub totals: Totals,
    pub reason: Option<String>,
    pub issued_at: Timestamp,
    /// The time zone of its dates. A document of format 1 has none.
    #[serde(default)]
    pub(super) zone: Option<Zone>,
    year: i16,
}

impl CreditNote {
    /// It gets its number when it is committed.
    pub(crate) fn new(
        invoice: &Invoice,
        lines: Vec<Line>,
        totals: Totals,
        reason: Option<String>,
        merchant: &Merchant,
        now: Now,
    ) -> Self {
        let zone = merchant.document_zone(invoice.zone.as_ref());
        Self {
            id: CreditNoteId::mint(now.real),
            sequence: 0,
            customer: invoice.customer.clone(),
            invoice: invoice.id,
            invoice_number: invoice.number(),
            seller: invoice.seller.clone(),
            buyer: invoice.buyer.clone(),
            lines,
            totals,
            reason,
            issued_at: now.billing,
            year: zone.year_of(now.billing),
            zone: Some(zone),
        }
    }

    /// Such as `CN-EUR-2027-000003`.
    pub fn number(&self) -> String {
        format!("CN-{}-{}-{:06}", self.totals.total.currency(), self.year, self.sequence)
    }

    /// `16 Apr 2027`, as this credit note has always shown it.
    pub fn date(&self, at: Timestamp, merchant: &Merchant) -> String {
        merchant.document_zone(self.zone.as_ref()).date(at)
    }
}
