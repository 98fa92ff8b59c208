//! Credit notes, which correct invoices.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::customer::CustomerRef;
use super::formalities::Formalities;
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
    /// A credit note from before format 7 does not say.
    #[serde(default)]
    pub(super) invoice_issued_at: Option<Timestamp>,
    /// It cancels an invoice that nobody had paid.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_for_void: bool,
    pub seller: Party,
    pub buyer: Party,
    pub lines: Vec<Line>,
    pub totals: Totals,
    #[serde(default, skip_serializing_if = "Formalities::is_empty")]
    pub(crate) formalities: Formalities,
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
        let zone = invoice.zone(merchant);

        Self {
            id: CreditNoteId::mint(now.real),
            sequence: 0,
            customer: invoice.customer.clone(),
            invoice: invoice.id,
            invoice_number: invoice.number(),
            invoice_issued_at: Some(invoice.issued_at),
            is_for_void: false,
            seller: invoice.seller.clone(),
            buyer: invoice.buyer.clone(),
            lines,
            totals,
            formalities: Formalities::default(),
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
