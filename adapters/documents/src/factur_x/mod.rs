//! A document as an e-invoice of EN 16931, in the XML of Factur-X. A term such as BT-113 is that standard's.

mod lines;
mod parties;
mod totals;
mod values;

use std::time::{Duration, UNIX_EPOCH};

use en16931::invoice::{Delivery, InvoiceNote, PrecedingInvoice};
use en16931::profiles::En16931;
use en16931::{DocumentKind, DocumentReference, Invoice, Validated};
use en16931_formats::Syntax;
use en16931_formats::zugferd::{self, EmbedOptions, Metadata};
use prorata_domain::invoice::{Document, Shortcoming};

use self::values::{Unfit, date, period, text};
use crate::SANDBOX_WARNING;

const PROFILE: &str = "urn:cen.eu:en16931:2017";
const INVOICE: &str = "380";
const CREDIT_NOTE: &str = "381";

/// A document that has passed the standard's rules.
pub(crate) struct EInvoice(Validated<En16931>);

impl EInvoice {
    /// Fails with all that stands in the way.
    pub(crate) fn of(document: &Document) -> Result<Self, Vec<Shortcoming>> {
        let obstacles: Vec<_> = document.shortcomings().into_iter().filter(|each| each.prevents_xml).collect();
        if !obstacles.is_empty() {
            return Err(obstacles);
        }

        let broken = |problem: String| Shortcoming::obstacle("rule_not_met", format!("{problem}; send the PDF"));
        let invoice = invoice_of(document).map_err(|Unfit(problem)| vec![broken(problem)])?;

        Validated::new(invoice).map(Self).map_err(|rejected| {
            let findings = rejected.report().fatal();
            findings
                .map(|finding| broken(format!("{} fails {}: {}", finding.path, finding.rule, finding.message)))
                .collect()
        })
    }

    pub(crate) fn xml(&self) -> String {
        en16931_formats::write(&self.0, Syntax::Cii).xml
    }

    /// Attaches the XML to the document's own PDF/A-3.
    pub(crate) fn embedded_in(&self, pdf: &[u8], document: &Document, title: String) -> Result<Vec<u8>, String> {
        let options = EmbedOptions {
            metadata: Some(Metadata { title, ..Metadata::derived(self.0.invoice()) }),
            modified: Some(UNIX_EPOCH + Duration::from_secs(document.data.issued_at.as_second().unsigned_abs())),
            ..EmbedOptions::default()
        };

        zugferd::embed(pdf, &self.0, &options).map_err(|error| error.to_string())
    }
}

fn invoice_of(document: &Document) -> Result<Invoice, Unfit> {
    let data = &document.data;

    let mut invoice = Invoice::default();
    invoice.specification_id = Some(PROFILE.to_owned());
    invoice.number = Some(document.number.clone());
    invoice.type_code = Some(INVOICE.into());
    invoice.issue_date = Some(date(data.issued_at, &data.zone)?);
    invoice.due_date = data.due_at.map(|at| date(at, &data.zone)).transpose()?;
    invoice.currency = Some(data.totals.total.currency().code().into());
    invoice.notes = notes_of(document);

    if let Some(number) = &data.corrects {
        let issue_date = data.corrected_issued_at.map(|at| date(at, &data.zone)).transpose()?;

        invoice.kind = DocumentKind::CreditNote;
        invoice.type_code = Some(CREDIT_NOTE.into());
        invoice.payment_terms = Some(format!("Credited against invoice {number}"));
        invoice.preceding_invoices.push(PrecedingInvoice { reference: DocumentReference::new(number), issue_date });
    }

    let supplied_on = data.supplied_at.map(|at| date(at, &data.zone)).transpose()?;
    invoice.delivery = supplied_on.map(|day| Delivery { date: Some(day), ..Delivery::default() });
    invoice.invoicing_period = data.period.map(|span| period(span, &data.zone)).transpose()?;

    parties::add(&mut invoice, document);
    lines::add(&mut invoice, document)?;
    totals::add(&mut invoice, document)?;

    Ok(invoice)
}

/// What the page says beside the fields that the standard has.
fn notes_of(document: &Document) -> Vec<InvoiceNote> {
    let has_no_field = |label: &str| matches!(label, "Reason" | "Voided" | "Clearance no.");
    let facts = document.facts.iter().filter(|(label, _)| has_no_field(label));

    let mut notes = document.notes.clone();
    notes.extend(facts.map(|(label, value)| format!("{label}: {value}")));
    notes.extend(document.sandbox.then(|| SANDBOX_WARNING.to_owned()));

    notes.iter().map(|note| InvoiceNote::new(text(note))).collect()
}
