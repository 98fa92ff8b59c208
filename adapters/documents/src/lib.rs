//! Invoices and credit notes as PDF, made in-process. The fonts are embedded, and cover Latin,
//! Greek, Cyrillic and Devanagari. Floats here are positions on a page, never money.

mod layout;
mod sheet;
mod typeface;

use prorata_domain::StoreError;
use prorata_domain::invoice::{Document, Printer};

/// The PDF [`Printer`].
pub struct Pdf(typeface::Typeface);

impl Pdf {
    pub fn new() -> Result<Self, StoreError> {
        typeface::Typeface::load().map(Self).ok_or_else(|| StoreError::Broken("an embedded font is damaged".to_owned()))
    }
}

impl Printer for Pdf {
    fn print(&self, document: &Document) -> Result<Vec<u8>, StoreError> {
        let title = format!("{} {}", document.title, document.number);
        layout::lay_out(&self.0, document)
            .finish(title)
            .map_err(|cause| StoreError::Broken(format!("no PDF was made: {cause}")))
    }
}
