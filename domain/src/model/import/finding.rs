//! What an import has to say about one row.

use serde::Serialize;

use crate::value::{ExternalId, Invalid};

/// A row of one of an import's files.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Place {
    /// Counts the files from 0, in the order in which they were given.
    pub file: usize,
    /// As a spreadsheet numbers it.
    pub row: u64,
}

impl Place {
    pub fn new(file: usize, row: u64) -> Self {
        Self { file, row }
    }
}

/// Something that whoever imports must mend, or should know.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    pub kind: FindingKind,
    pub place: Place,
    pub customer: Option<ExternalId>,
    pub column: String,
    /// It goes on from the column's name, as in "is empty; fill it in". A note is a whole sentence.
    pub text: String,
}

/// Why a row is named.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FindingKind {
    /// Nothing is written until it is mended.
    Problem,
    /// It is about a whole file.
    Note,
    /// It contradicts what is stored, which stays.
    Differs,
    /// It contradicts what was stored, and has taken its place.
    Changed,
    /// Its price is not the catalog's, and it keeps its own.
    OwnPrice,
    LeftOut,
    /// It comes along, though not quite as it was.
    Remark,
    /// No card will pay its renewal.
    NoCard,
}

impl Finding {
    pub fn new(kind: FindingKind, place: Place, customer: Option<&ExternalId>, about: Invalid) -> Self {
        Self { kind, place, customer: customer.cloned(), column: about.field, text: about.problem }
    }

    /// A sentence about a whole file.
    pub fn note(file: usize, text: impl Into<String>) -> Self {
        Self::new(FindingKind::Note, Place::new(file, 0), None, Invalid::new("", text))
    }
}

/// `row 4, Seats: is empty; fill it in (customer acme)`.
impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { place: Place { row, .. }, column, text, .. } = self;

        match self.kind {
            FindingKind::Note => f.write_str(text)?,
            FindingKind::Differs | FindingKind::Changed => write!(f, "row {row} differs in {column}: {text}")?,
            _ => write!(f, "row {row}, {column}: {text}")?,
        }

        self.customer.as_ref().map_or(Ok(()), |customer| write!(f, " (customer {customer})"))
    }
}
