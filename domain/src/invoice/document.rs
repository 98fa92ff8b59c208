//! An invoice or a credit note as people read it. The page and the PDF both show this.

pub use crate::model::Document;

pub use crate::model::Sum;

#[cfg(feature = "mocks")]
pub use crate::port::MockPrinter;
pub use crate::port::Printer;
