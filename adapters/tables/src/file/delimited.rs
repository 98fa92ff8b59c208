//! CSV, with commas, semicolons, tabs or bars between its cells.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8};
use prorata_domain::Invalid;

use super::text::{Text, checked};
use super::{
    Cells, LONGEST_ROW, MOST_COLUMNS, MOST_TITLE_ROWS, Sink, find_header, is_empty, refuse, too_long, unreadable,
};
use crate::amounts::DecimalMark;

/// Of two that fit equally, the later is taken.
const DELIMITERS: [u8; 4] = [b'|', b'\t', b';', b','];

pub(super) fn read(text: Text, sink: &mut impl Sink) -> Result<(), Invalid> {
    let header_with = |delimiter: u8| {
        let rows = Records::new(text.start.as_bytes().chain(&b"\n"[..]), delimiter, UTF_8);
        let first_rows: Vec<_> = rows.map_while(Result::ok).take(MOST_TITLE_ROWS).collect();

        find_header(&first_rows, sink).map(|(place, likeness)| (likeness, place, delimiter))
    };
    let candidates = DELIMITERS.into_iter().filter_map(header_with);
    let (_, place, delimiter) = candidates.max_by_key(|(likeness, ..)| *likeness).ok_or_else(is_empty)?;

    let mut rows = Records::new(text.stream, delimiter, text.encoding);
    let header = rows.by_ref().take(place + 1).collect::<Result<Vec<_>, _>>()?.pop().ok_or_else(is_empty)?;

    // Where cells are parted by semicolons, a comma is usually the decimal mark.
    sink.header(&header, None, if delimiter == b';' { DecimalMark::Comma } else { DecimalMark::Point })?;

    let mut spanning = None;
    for row in rows.by_ref() {
        let row = row?;
        spanning = row.joined.contains('\n').then_some(row.number);
        sink.row(row)?;
    }

    // A quote that is never closed swallows every row after it.
    match spanning.filter(|_| rows.reader.get_ref().quotes % 2 == 1) {
        Some(row) => Err(refuse(format!("has a quote in row {row} that is never closed; close it, or remove it"))),
        None => Ok(()),
    }
}

/// Counts quotes, and ends a row that has grown too long.
struct Watched<R> {
    inner: R,
    quotes: usize,
    in_this_row: usize,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = if self.in_this_row > LONGEST_ROW { 0 } else { self.inner.read(out)? };

        self.quotes += out[..count].iter().filter(|byte| **byte == b'"').count();
        self.in_this_row += count;
        Ok(count)
    }
}

struct Records<R> {
    reader: csv::Reader<Watched<R>>,
    record: csv::ByteRecord,
    encoding: &'static Encoding,
    /// Of the last row that was read.
    number: u64,
}

impl<R: Read> Records<R> {
    fn new(inner: R, delimiter: u8, encoding: &'static Encoding) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter);

        let reader = builder.from_reader(Watched { inner, quotes: 0, in_this_row: 0 });
        Self { reader, record: csv::ByteRecord::new(), encoding, number: 0 }
    }

    fn next_row(&mut self) -> Result<Option<Cells>, Invalid> {
        loop {
            let line_before = self.reader.position().line();
            self.reader.get_mut().in_this_row = 0;
            if !self.reader.read_byte_record(&mut self.record).map_err(|error| unreadable(error.into()))? {
                let is_cut_short = self.reader.get_ref().in_this_row > LONGEST_ROW;
                return if is_cut_short { Err(too_long(self.number + 1)) } else { Ok(None) };
            }

            // The reader passes over empty lines, which a spreadsheet counts, and a cell may have lines of its own.
            let within_cells = self.record.as_slice().iter().filter(|byte| **byte == b'\n').count() as u64;
            self.number += (self.reader.position().line() - line_before).saturating_sub(within_cells).max(1);
            if self.reader.get_ref().in_this_row > LONGEST_ROW {
                return Err(too_long(self.number));
            }

            let cells = self.record.iter().take(MOST_COLUMNS + 1).map(|cell| checked(cell, self.encoding, self.number));
            let cells = cells.collect::<Result<Vec<_>, _>>()?;
            if let Some(row) = Cells::new(self.number, cells.into_iter().map(unquoted)) {
                return Ok(Some(row));
            }
        }
    }
}

/// Some write a space after each comma, which hides the quotes from the reader.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix(" \"").and_then(|rest| rest.trim_end().strip_suffix('"')).unwrap_or(cell)
}

impl<R: Read> Iterator for Records<R> {
    type Item = Result<Cells, Invalid>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}
