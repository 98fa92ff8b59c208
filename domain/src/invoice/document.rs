//! An invoice or a credit note as people read it. The page and the PDF both show this.

use crate::StoreError;

pub use crate::model::Document;

pub use crate::model::Sum;

/// Lays a document out as a PDF. It computes and does no I/O, so call it off the async threads.
#[cfg_attr(feature = "mocks", mockall::automock)]
pub trait Printer: Send + Sync {
    fn print(&self, document: &Document) -> Result<Vec<u8>, StoreError>;
}
