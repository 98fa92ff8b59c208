//! Turns a file into rows of text, whichever program saved it.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};
use prorata_domain::{Invalid, input};

use crate::columns::Header;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down a header is looked for.
const MOST_TITLE_ROWS: usize = 50;
const MOST_ROWS: usize = 2_000_000;
const MOST_COLUMNS: usize = 500;
/// Keeps a row in one allocation. A cell that holds it is refused when it is read.
const BETWEEN_CELLS: char = '\u{1f}';

/// A row that is not empty, numbered as a spreadsheet shows it.
pub(crate) struct Row {
    pub(crate) number: u64,
    cells: Box<str>,
}

impl Row {
    fn new<'a>(number: u64, cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let cells: Vec<_> = cells
            .map(|cell| {
                cell.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{1a}".contains(c))
                    .replace(BETWEEN_CELLS, "\0")
            })
            .collect();
        let cells = cells.join(&BETWEEN_CELLS.to_string());
        Some(Self { number, cells: cells.trim_end_matches(BETWEEN_CELLS).into() }).filter(|row| !row.cells.is_empty())
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.split(BETWEEN_CELLS)
    }
}

pub(crate) struct Grid {
    pub(crate) header: Header,
    pub(crate) rows: Vec<Row>,
    /// Where cells are parted by semicolons, a comma is the decimal mark.
    pub(crate) decimal_comma: bool,
    pub(crate) notes: Vec<String>,
}

fn refuse(problem: impl Into<String>) -> Invalid {
    Invalid::new("file", problem)
}

fn no_header() -> Invalid {
    refuse("has no header row; it needs the columns `customer` and `plan`, or for a seat list `customer` and `user`")
}

impl Grid {
    pub(crate) fn read(bytes: &[u8], encoding: Option<&str>) -> Result<Self, Invalid> {
        match bytes {
            [b'P', b'K', 3, 4, ..] => workbook(bytes),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                Err(refuse("is an old or password-protected workbook; save it as .xlsx or .csv"))
            }
            [0x1f, 0x8b, ..] => Err(refuse("is compressed; unpack it first")),
            _ => delimited(bytes, encoding),
        }
    }

    fn below_header(mut rows: Vec<Row>) -> Option<Self> {
        let (index, header) = rows
            .iter()
            .take(MOST_TITLE_ROWS)
            .enumerate()
            .find_map(|(index, row)| Some((index, Header::recognise(row)?)))?;
        let repeated = rows.drain(..=index).next_back()?.cells;
        rows.retain(|row| row.cells != repeated);
        Some(Self { header, rows, decimal_comma: false, notes: Vec::new() })
    }
}

fn delimited(bytes: &[u8], encoding: Option<&str>) -> Result<Grid, Invalid> {
    let (text, guessed) = input::decode(bytes, encoding)?;
    let text = if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text
    };
    let width = |delimiter: &u8| {
        Some(Grid::below_header(records(&text, *delimiter).take(MOST_TITLE_ROWS).collect())?.header.known())
    };
    let (_, delimiter) =
        DELIMITERS.iter().filter_map(|delimiter| Some((width(delimiter)?, *delimiter))).max().ok_or_else(no_header)?;
    let mut grid =
        Grid::below_header(bounded(records(&text, delimiter).take(MOST_ROWS + 1).collect())?).ok_or_else(no_header)?;
    // A quote that is never closed swallows every row after it.
    if let Some(last) = grid.rows.last().filter(|last| text.matches('"').count() % 2 == 1 && last.cells.contains('\n'))
    {
        return Err(refuse(format!("has a quote in row {} that is never closed; close it, or remove it", last.number)));
    }
    grid.decimal_comma = delimiter == b';';
    grid.notes
        .extend(guessed.map(|name| {
            format!("The file is not UTF-8, and was read as {name}. If names look wrong, set --encoding.")
        }));
    Ok(grid)
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let mut number = 0;
    // The text is valid and rows may differ in length, so the reader has no error left to give.
    reader.into_records().map_while(Result::ok).filter_map(move |record| {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        number += 1 + text.bytes().skip(start).take_while(|byte| *byte == b'\n').count() as u64;
        let unquoted = record
            .iter()
            .map(|cell| cell.strip_prefix(" \"").and_then(|rest| rest.trim_end().strip_suffix('"')).unwrap_or(cell));
        Row::new(number, unquoted)
    })
}

fn bounded(rows: Vec<Row>) -> Result<Vec<Row>, Invalid> {
    if rows.len() > MOST_ROWS { Err(refuse(format!("has more than {MOST_ROWS} rows; split it"))) } else { Ok(rows) }
}

/// The first sheet that has a header.
fn workbook(bytes: &[u8]) -> Result<Grid, Invalid> {
    let damaged = |error: calamine::XlsxError| {
        refuse(format!("is not a readable .xlsx workbook ({error}); save it again as .xlsx or .csv"))
    };
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut found = None::<Grid>;
    let visible = book.sheets_metadata().iter().filter(|sheet| {
        sheet.visible == calamine::SheetVisible::Visible && sheet.typ == calamine::SheetType::WorkSheet
    });
    for name in visible.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let mut reader = book.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut rows = Vec::new();
        let mut cells = Vec::<String>::new();
        let mut at = 0;

        while let Some(cell) = reader.next_cell().map_err(damaged)?.filter(|_| rows.len() <= MOST_ROWS) {
            let row = u64::from(cell.get_position().0);
            let column = cell.get_position().1 as usize;

            if row != at {
                rows.extend(Row::new(at + 1, std::mem::take(&mut cells).iter().map(String::as_str)));
                at = row;
            }
            if column < MOST_COLUMNS {
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = shown(cell.get_value());
            }
        }
        rows.extend(Row::new(at + 1, cells.iter().map(String::as_str)));
        match (Grid::below_header(bounded(rows)?), &mut found) {
            (Some(_), Some(first)) => {
                first.notes.push(format!("The sheet `{name}` was not read. Save it as a file of its own to import it."))
            }
            (grid, None) => found = grid,
            (None, Some(_)) => {}
        }
    }
    found.ok_or_else(no_header)
}

fn shown(value: &DataRef<'_>) -> String {
    match value {
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        // Beyond fifteen digits a spreadsheet has rounded the number, and an id would be another's.
        DataRef::Float(number) if number.abs() >= 1e15 => format!("{number:E}").replace('E', "E+"),
        other => calamine::Data::from(other.clone()).to_string(),
    }
}
