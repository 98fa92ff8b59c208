//! The ports through which an import reads its rows, and reports on them as it goes.

use jiff::tz::TimeZone;

use crate::model::import::{CustomerRows, Finding, Place};
use crate::value::Invalid;

/// An import's rows, gathered by customer. They are read twice: to check them all, and then to write them.
pub trait RowSource: Send {
    /// Goes back to the first customer, and adds what there is to say about each file as a whole.
    fn rewind(&mut self, findings: &mut Vec<Finding>);

    /// The next customers, at most `most` of them, or nothing at the end. A row that cannot be read is left out, and its
    /// problems are added to `findings`. All of a customer's rows come together, unless there are very many.
    fn next_batch(&mut self, most: usize, findings: &mut Vec<Finding>) -> Result<Option<Vec<CustomerRows>>, Invalid>;

    /// How many rows have been read since the rewind, and how many there are.
    fn progress(&self) -> (u64, u64);

    /// What a row's file calls one of Prorata's columns.
    fn column_name(&self, place: Place, column: &str) -> String;
}

/// Follows an import, so that nobody has to hold all of its findings.
pub trait ImportObserver: Send {
    fn found(&mut self, finding: Finding);

    /// The check has found no problem, and the rows are now written. All that still holds is found again.
    fn begin_writing(&mut self);

    fn advanced(&mut self, _rows_done: u64, _rows: u64) {}
}

/// Files that somebody has handed in, with what they said about them.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Upload {
    /// Each file's name and content.
    pub files: Vec<(String, Vec<u8>)>,
    /// The text of a mapping file.
    pub mapping: String,
    /// Settings of a mapping file, by their keys. They win over its own.
    pub settings: Vec<(String, String)>,
}

/// Reads files for an import. It blocks, and may use temporary files.
pub trait UploadReader: Send + Sync {
    /// `zone` is for dates without an offset. An error names the file or the setting that cannot be read at all.
    fn read(&self, upload: &Upload, zone: &TimeZone) -> Result<Box<dyn RowSource>, Invalid>;
}
