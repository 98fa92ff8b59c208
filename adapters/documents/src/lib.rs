//! Invoices and credit notes as PDF/A-3 and as Factur-X, made in-process. The embedded fonts cover Latin, Greek,
//! Cyrillic and Devanagari, and an operator can add others. Floats here are positions on a page, never money.

mod factur_x;
mod fonts;
mod layout;
mod sheet;
mod table;
mod typeface;

use prorata_domain::invoice::{Document, Printer, Shortcoming};
use prorata_domain::{Invalid, Refusal, StoreError};

use crate::factur_x::EInvoice;
use crate::fonts::Fonts;
use crate::typeface::Typeface;

/// How many missing letters a warning names.
const MOST_NAMED: usize = 8;

/// What both the page and the XML say of a sandbox's document.
const SANDBOX_WARNING: &str = "Sandbox: no money moved";

/// The PDF [`Printer`].
pub struct Pdf(Fonts);

impl Pdf {
    pub fn new() -> Result<Self, StoreError> {
        Fonts::embedded().map(Self).ok_or_else(|| StoreError::Broken("an embedded font is damaged".to_owned()))
    }

    /// Adds a font for the letters that none before it has. `index` picks one from a collection, and is otherwise 0.
    /// The file stays in memory until the process ends.
    pub fn with_fallback_font(mut self, file: Vec<u8>, index: u32) -> Result<Self, Invalid> {
        self.0.add_fallback(file, index)?;

        Ok(self)
    }

    /// The warning about a document's letters that no font has, if there are any.
    fn missing_glyphs(&self, document: &Document) -> Option<Shortcoming> {
        let missing = self.0.missing_from(layout::texts_of(document));
        let named: Vec<_> = missing.iter().take(MOST_NAMED).map(|c| format!("{c} (U+{:04X})", u32::from(*c))).collect();

        let more = if missing.len() > MOST_NAMED { " and others" } else { "" };
        let problem = format!(
            "no font has {}{more}, so the PDF shows marks there; the operator can add one with `--font`",
            named.join(", ")
        );

        (!missing.is_empty()).then(|| Shortcoming::warning("missing_glyph", problem))
    }
}

impl Printer for Pdf {
    fn print(&self, document: &Document) -> Result<Vec<u8>, StoreError> {
        if let Some(warning) = self.missing_glyphs(document) {
            tracing::warn!(document = document.number, "{}", warning.message);
        }

        let title = format!("{} {}", document.title, document.number);
        let sheet = layout::lay_out(Typeface(&self.0), document);
        let plain = sheet.finish(&title, document.data.issued_at);

        let whole = plain.and_then(|plain| match EInvoice::of(document) {
            Ok(e_invoice) => e_invoice.embedded_in(&plain, document, title),
            Err(_) => Ok(plain),
        });
        whole.map_err(|cause| StoreError::Broken(format!("no PDF was made: {cause}")))
    }

    fn xml(&self, document: &Document) -> prorata_domain::Result<String> {
        let e_invoice = EInvoice::of(document).map_err(|obstacles| {
            let messages: Vec<_> = obstacles.into_iter().map(|obstacle| obstacle.message).collect();
            Refusal::NoEInvoice(messages.join(". Also, "))
        })?;

        Ok(e_invoice.xml())
    }

    fn shortcomings(&self, document: &Document) -> Vec<Shortcoming> {
        let mut found = EInvoice::of(document).err().unwrap_or_default();
        found.extend(document.shortcomings().into_iter().filter(|each| !each.prevents_xml));
        found.extend(self.missing_glyphs(document));

        found
    }
}
