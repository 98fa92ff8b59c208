//! The port that prints invoices and credit notes.

use crate::model::{Document, Shortcoming};
use crate::value::{Error, Refusal, StoreError};

/// Writes a document as a PDF, or as an e-invoice. It computes and does no I/O, so call it off the async threads.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
pub trait Printer: Send + Sync {
    /// The PDF. It holds the XML where there is one, and no shortcoming makes it fail.
    fn print(&self, document: &Document) -> Result<Vec<u8>, StoreError>;

    /// The XML alone. It is refused with [`Refusal::NoEInvoice`] just where a shortcoming prevents it.
    fn xml(&self, _document: &Document) -> Result<String, Error> {
        Err(Refusal::NoEInvoice("this server's printer writes none".to_owned()).into())
    }

    /// The document's own shortcomings, and any that printing it would meet.
    fn shortcomings(&self, document: &Document) -> Vec<Shortcoming> {
        let mut found = document.shortcomings();
        found.push(Shortcoming::obstacle("not_supported", "this server's printer writes no e-invoices"));

        found
    }
}
