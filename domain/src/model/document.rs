//! An invoice or a credit note as people read it. The page and the PDF both show this.

use super::credit_note::CreditNote;
use super::invoice::{Invoice, InvoiceStatus};
use super::line::{Line, LineKind, Totals};
use super::merchant::Merchant;
use super::party::Party;
use crate::value::{Money, Period};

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

impl Sum {
    fn plain(label: &str, amount: Money) -> Self {
        Self { label: label.to_owned(), amount, leading: false }
    }

    fn leading(label: &str, amount: Money) -> Self {
        Self { label: label.to_owned(), amount, leading: true }
    }
}

impl Document {
    pub fn of_invoice(invoice: &Invoice, merchant: &Merchant) -> Self {
        let mut sums = Self::sums(&invoice.totals);
        sums.extend(how_it_was_met(invoice));
        sums.push(Sum::leading("Amount due", invoice.outstanding()));

        Self {
            title: "Invoice",
            number: invoice.number(),
            facts: facts_of(invoice, merchant),
            seller: invoice.seller.clone(),
            buyer: invoice.buyer.clone(),
            lines: Self::dated(&invoice.lines, merchant),
            sums,
            sandbox: merchant.is_sandbox(),
        }
    }

    pub fn of_credit_note(note: &CreditNote, merchant: &Merchant) -> Self {
        let mut facts = vec![("Issued", merchant.date(note.issued_at)), ("Corrects", note.invoice_number.clone())];
        facts.extend(note.reason.clone().map(|reason| ("Reason", reason)));

        Self {
            title: "Credit note",
            number: note.number(),
            facts,
            seller: note.seller.clone(),
            buyer: note.buyer.clone(),
            lines: Self::dated(&note.lines, merchant),
            sums: Self::sums(&note.totals),
            sandbox: merchant.is_sandbox(),
        }
    }

    /// Each line with its period in words.
    pub fn dated(lines: &[Line], merchant: &Merchant) -> Vec<(Line, Option<String>)> {
        lines.iter().map(|line| (line.clone(), line.period.map(|period| in_words(period, merchant)))).collect()
    }

    /// The subtotal, the tax at each rate, and the total.
    pub fn sums(totals: &Totals) -> Vec<Sum> {
        let mut sums = Vec::new();

        if !totals.taxes.is_empty() {
            sums.push(Sum::plain("Subtotal", totals.subtotal));
        }
        for tax in &totals.taxes {
            sums.push(Sum::plain(&format!("{} on {}", tax.rate, tax.base), tax.amount));
        }
        sums.push(Sum::leading("Total", totals.total));

        sums
    }
}

fn facts_of(invoice: &Invoice, merchant: &Merchant) -> Vec<(&'static str, String)> {
    let standing = match (invoice.status, invoice.closed_at) {
        (InvoiceStatus::Paid, Some(at)) => ("Paid", merchant.date(at)),
        (InvoiceStatus::Void, Some(at)) => ("Voided", merchant.date(at)),
        _ => ("Due", merchant.date(invoice.due_at)),
    };
    let mut facts = vec![("Issued", merchant.date(invoice.issued_at)), standing];

    // A first invoice is written before its period begins, so its lines cannot name that period.
    let lines_are_dated = invoice.lines.iter().any(|line| line.kind == LineKind::Charge && line.period.is_some());
    if let Some(period) = invoice.covers.filter(|_| !lines_are_dated) {
        facts.push(("Period", in_words(period, merchant)));
    }

    facts
}

fn how_it_was_met(invoice: &Invoice) -> impl Iterator<Item = Sum> {
    let balance = if invoice.balance_applied.is_negative() { "Added to balance" } else { "Balance used" };
    let parts = [
        (balance, invoice.balance_applied),
        ("Credited", invoice.credited),
        ("Moved to the next invoice", invoice.carried),
        ("Paid", invoice.paid),
    ];

    parts.into_iter().filter(|(_, amount)| !amount.is_zero()).map(|(label, amount)| Sum::plain(label, -amount))
}

fn in_words(period: Period, merchant: &Merchant) -> String {
    format!("{} – {}", merchant.date(period.start), merchant.date(period.end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{merchant, renewal_of};
    use crate::value::builders::usd;

    #[test]
    fn the_sums_lead_from_the_total_to_what_is_due() {
        let mut invoice = renewal_of("100.00");
        invoice.apply_balance(usd("30.00")).unwrap();

        let document = Document::of_invoice(&invoice, &merchant());
        let sums: Vec<_> = document.sums.iter().map(|sum| format!("{} {}", sum.label, sum.amount)).collect();

        assert_eq!(sums, ["Total $100.00", "Balance used -$30.00", "Amount due $70.00"]);
    }
}
