//! Turns a file into rows of text, whichever program saved it. No file is ever held whole.

mod delimited;
mod json_lines;
mod text;
mod workbook;

use std::io::{self, Read, Seek};

use prorata_domain::Invalid;
use tempfile::SpooledTempFile;

use crate::amounts::DecimalMark;

/// How far down a header is looked for.
const MOST_TITLE_ROWS: usize = 50;
const MOST_COLUMNS: usize = 500;
const LONGEST_ROW: usize = 1 << 20;
/// What is smaller than this stays in memory, and what is larger goes to a temporary file.
pub(crate) const IN_MEMORY: usize = 4 << 20;
/// Keeps a row in one allocation. A cell that holds it is refused when it is read.
const BETWEEN_CELLS: char = '\u{1f}';

/// A row that is not empty, numbered as a spreadsheet shows it.
#[derive(Debug, Clone)]
pub(crate) struct Cells {
    pub(crate) number: u64,
    pub(crate) joined: String,
}

impl Cells {
    pub(crate) fn new<'a>(number: u64, cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut joined = String::new();

        for cell in cells {
            let cell = cell.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(c));
            joined.extend(cell.chars().map(|c| if c == BETWEEN_CELLS { '\0' } else { c }));
            joined.push(BETWEEN_CELLS);
        }

        joined.truncate(joined.trim_end_matches(BETWEEN_CELLS).len());
        Some(Self { number, joined }).filter(|row| !row.joined.is_empty())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.joined.split(BETWEEN_CELLS)
    }
}

/// How surely a row is a header. A later candidate must do better to be taken.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Likeness {
    /// It names the customer and something else.
    pub(crate) is_sure: bool,
    pub(crate) known: usize,
    pub(crate) width: usize,
}

/// Takes the one table of a file.
pub(crate) trait Sink {
    fn likeness(&self, row: &Cells) -> Likeness;

    /// `mark` is the decimal mark that the kind of file makes certain, and `likely_mark` the one that it suggests.
    fn header(&mut self, row: &Cells, mark: Option<DecimalMark>, likely_mark: DecimalMark) -> Result<(), Invalid>;

    fn row(&mut self, row: Cells) -> Result<(), Invalid>;

    fn note(&mut self, note: String);
}

/// The header among a table's first rows, by its place there.
fn find_header(first_rows: &[Cells], sink: &impl Sink) -> Option<(usize, Likeness)> {
    let mut best: Option<(usize, Likeness)> = None;

    for (place, row) in first_rows.iter().take(MOST_TITLE_ROWS).enumerate() {
        let likeness = sink.likeness(row);

        if likeness.is_sure {
            return Some((place, likeness));
        }
        if best.is_none_or(|(_, best)| likeness > best) {
            best = Some((place, likeness));
        }
    }

    best
}

pub(crate) fn refuse(problem: impl Into<String>) -> Invalid {
    Invalid::new("file", problem)
}

pub(crate) fn unreadable(error: io::Error) -> Invalid {
    refuse(format!("cannot be read ({error}); check it, and that the temporary folder has room"))
}

fn is_empty() -> Invalid {
    refuse(
        "has no header row; it needs the columns `customer` and `plan`, or for a list of members `customer` and `user`",
    )
}

fn too_long(row: u64) -> Invalid {
    refuse(format!("has more than 1 MB in row {row}; if a quote there is never closed, close it or remove it"))
}

/// Limits in bytes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) file: u64,
    pub(crate) unpacked_workbook: u64,
}

pub(crate) fn read(
    input: impl Read,
    limits: Limits,
    encoding: Option<&str>,
    sink: &mut impl Sink,
) -> Result<(), Invalid> {
    // It is read more than once, and may be a pipe.
    let mut copy = SpooledTempFile::new(IN_MEMORY);
    if io::copy(&mut input.take(limits.file + 1), &mut copy).map_err(unreadable)? > limits.file {
        return Err(refuse(format!("is larger than {} MB; split it", limits.file >> 20)));
    }

    let mut start = Vec::new();
    copy.rewind().and_then(|()| (&mut copy).take(4).read_to_end(&mut start)).map_err(unreadable)?;
    copy.rewind().map_err(unreadable)?;

    match start[..] {
        [b'P', b'K', 3, 4] => workbook::read(copy, limits.unpacked_workbook, sink),
        [0xd0, 0xcf, 0x11, 0xe0] => Err(refuse("is an old or password-protected workbook; save it as .xlsx or .csv")),
        [0x1f, 0x8b, ..] => Err(refuse("is compressed; unpack it first")),
        _ => {
            let text = text::Text::of(copy, encoding)?;
            if let Some(name) = text.guessed {
                sink.note(format!(
                    "The file is not UTF-8, and was read as {name}. If names look wrong, set --encoding."
                ));
            }

            if text.start.trim_start().starts_with("{\"") {
                json_lines::read(text, sink)
            } else {
                delimited::read(text, sink)
            }
        }
    }
}
