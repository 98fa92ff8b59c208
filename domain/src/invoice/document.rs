//! An invoice or a credit note as people read it. The page and the PDF both show this.

use jiff::Timestamp;

use super::{CreditNote, Invoice, InvoiceStatus, Line, Party, Totals};
use crate::StoreError;
use crate::merchant::Merchant;
use crate::money::Money;

/// What a document says, in the order in which it says it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Document {
    pub title: &'static str,
    pub number: String,
    /// Labelled dates and references.
    pub facts: Vec<(&'static str, String)>,
    pub seller: Party,
    pub buyer: Party,
    /// Each with its period in words, if it has one.
    pub lines: Vec<(Line, Option<String>)>,
    pub sums: Vec<Sum>,
    pub sandbox: bool,
}

/// One row below a document's lines.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sum {
    pub label: String,
    pub amount: Money,
    /// The total, or what is left to pay.
    pub leading: bool,
}

/// Lays a document out as a PDF. It computes and does no I/O, so call it off the async threads.
#[cfg_attr(feature = "mocks", mockall::automock)]
pub trait Printer: Send + Sync {
    fn print(&self, document: &Document) -> Result<Vec<u8>, StoreError>;
}

impl Merchant {
    /// `16 Apr 2027`, in the merchant's time zone.
    pub fn date(&self, at: Timestamp) -> String {
        self.catalog.billing.timezone.to_datetime(at).strftime("%-d %b %Y").to_string()
    }

    fn span(&self, period: crate::calendar::Period) -> String {
        format!("{} – {}", self.date(period.start), self.date(period.end))
    }
}

impl Party {
    /// Everything but the name, a line at a time.
    pub fn details(&self) -> Vec<String> {
        let address = self.address.iter().flat_map(|address| address.lines()).map(str::to_owned);
        let tax_id = self.tax_id.as_ref().map(|id| format!("Tax ID {id}"));
        address.chain(self.country.clone()).chain(self.email.clone()).chain(tax_id).collect()
    }
}

impl Document {
    pub fn of_invoice(invoice: &Invoice, merchant: &Merchant) -> Self {
        let standing = match (invoice.status, invoice.closed_at) {
            (InvoiceStatus::Paid, Some(at)) => ("Paid", merchant.date(at)),
            (InvoiceStatus::Void, Some(at)) => ("Voided", merchant.date(at)),
            _ => ("Due", merchant.date(invoice.due_at)),
        };
        let to_or_from = if invoice.balance_applied.is_negative() { "Added to balance" } else { "Balance used" };
        let met = [
            (to_or_from, invoice.balance_applied),
            ("Credited", invoice.credited),
            ("Moved to the next invoice", invoice.carried),
            ("Paid", invoice.paid),
        ];
        let met =
            met.into_iter().filter(|(_, amount)| !amount.is_zero()).map(|(label, amount)| sum(label, -amount, false));
        let due = sum("Amount due", invoice.outstanding(), true);
        let dated = invoice.lines.iter().any(|line| line.kind == super::LineKind::Charge && line.period.is_some());
        let period = invoice.covers.filter(|_| !dated).map(|period| ("Period", merchant.span(period)));
        Self {
            title: "Invoice",
            number: invoice.number(),
            facts: [("Issued", merchant.date(invoice.issued_at)), standing].into_iter().chain(period).collect(),
            seller: invoice.seller.clone(),
            buyer: invoice.buyer.clone(),
            lines: Self::dated(&invoice.lines, merchant),
            sums: Self::sums(&invoice.totals).into_iter().chain(met).chain([due]).collect(),
            sandbox: merchant.is_sandbox(),
        }
    }

    pub fn of_credit_note(note: &CreditNote, merchant: &Merchant) -> Self {
        let facts = [("Issued", merchant.date(note.issued_at)), ("Corrects", note.invoice_number.clone())];
        Self {
            title: "Credit note",
            number: note.number(),
            facts: facts.into_iter().chain(note.reason.clone().map(|reason| ("Reason", reason))).collect(),
            seller: note.seller.clone(),
            buyer: note.buyer.clone(),
            lines: Self::dated(&note.lines, merchant),
            sums: Self::sums(&note.totals),
            sandbox: merchant.is_sandbox(),
        }
    }

    /// Each line with its period in words.
    pub fn dated(lines: &[Line], merchant: &Merchant) -> Vec<(Line, Option<String>)> {
        lines.iter().map(|line| (line.clone(), line.period.map(|period| merchant.span(period)))).collect()
    }

    /// The subtotal, the tax at each rate, and the total.
    pub fn sums(totals: &Totals) -> Vec<Sum> {
        let taxes = totals.taxes.iter().map(|tax| sum(&format!("{} on {}", tax.rate, tax.base), tax.amount, false));
        let subtotal = (!totals.taxes.is_empty()).then(|| sum("Subtotal", totals.subtotal, false));
        subtotal.into_iter().chain(taxes).chain([sum("Total", totals.total, true)]).collect()
    }
}

fn sum(label: &str, amount: Money, leading: bool) -> Sum {
    Sum { label: label.to_owned(), amount, leading }
}
