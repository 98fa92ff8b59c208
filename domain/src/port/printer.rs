//! The port that prints invoices and credit notes.

use crate::model::Document;
use crate::value::StoreError;

/// Lays a document out as a PDF. It computes and does no I/O, so call it off the async threads.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
pub trait Printer: Send + Sync {
    fn print(&self, document: &Document) -> Result<Vec<u8>, StoreError>;
}
