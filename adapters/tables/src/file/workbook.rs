//! An xlsx workbook. Its first sheet that has a header is read.

use std::io::{self, BufReader, Read, Seek};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use jiff::civil::{Date, DateTime};
use jiff::{ToSpan, Unit};
use prorata_domain::Invalid;
use tempfile::SpooledTempFile;

use super::{
    Cells, LONGEST_ROW, MOST_COLUMNS, MOST_TITLE_ROWS, Sink, find_header, is_empty, refuse, too_long, unreadable,
};
use crate::amounts::DecimalMark;

type Book = Xlsx<BufReader<SpooledTempFile>>;

fn damaged(error: impl std::fmt::Display) -> Invalid {
    refuse(format!("is not a readable .xlsx workbook ({error}); save it again as .xlsx or .csv"))
}

pub(super) fn read(mut file: SpooledTempFile, most_unpacked: u64, sink: &mut impl Sink) -> Result<(), Invalid> {
    require_small(&mut file, most_unpacked)?;
    file.rewind().map_err(unreadable)?;

    let mut book = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter();
    let visible = sheets.filter(|sheet| sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet);

    let mut candidates = Vec::new();
    for name in visible.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let mut first_rows = Vec::new();
        each_row(&mut book, &name, |row| {
            first_rows.push(row);
            Ok(first_rows.len() < MOST_TITLE_ROWS)
        })?;

        candidates
            .extend(find_header(&first_rows, sink).map(|(place, likeness)| (name, first_rows[place].number, likeness)));
    }

    let likeliest = candidates.iter().rev().max_by_key(|(.., likeness)| *likeness);
    let (name, header, _) =
        candidates.iter().find(|(.., likeness)| likeness.is_sure).or(likeliest).ok_or_else(is_empty)?;
    for (other, ..) in candidates.iter().filter(|(other, _, likeness)| other != name && likeness.is_sure) {
        sink.note(format!("The sheet `{other}` was not read. Save it as a file of its own to import it."));
    }

    each_row(&mut book, name, |row| {
        if row.number == *header {
            sink.header(&row, Some(DecimalMark::Point), DecimalMark::Point)?;
        } else if row.number > *header {
            sink.row(row)?;
        }

        Ok(true)
    })
}

/// A workbook's shared text is held in memory, and a small file can unpack to any size. The sizes that it declares
/// refuse an honest one at once, and unpacking it refuses any other.
fn require_small(file: &mut SpooledTempFile, most: u64) -> Result<(), Invalid> {
    let too_large = || refuse(format!("unpacks to more than {} MB; save it as .csv, or split it", most >> 20));
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if archive.decompressed_size().is_some_and(|declared| declared > most.into()) {
        return Err(too_large());
    }

    let mut left = most;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?;

        left = left.checked_sub(size).ok_or_else(too_large)?;
    }

    Ok(())
}

/// Hands on a sheet's rows for as long as `take` says to go on.
fn each_row(book: &mut Book, sheet: &str, mut take: impl FnMut(Cells) -> Result<bool, Invalid>) -> Result<(), Invalid> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut cells = Vec::<String>::new();
    let mut number = 0;
    let mut length = 0;

    loop {
        let cell = reader.next_cell().map_err(damaged)?;
        let place = cell.as_ref().map(|cell| (u64::from(cell.get_position().0) + 1, cell.get_position().1 as usize));

        if place.is_none_or(|(row, _)| row != number) {
            let row = Cells::new(number, std::mem::take(&mut cells).iter().map(String::as_str));
            if !row.map_or(Ok(true), &mut take)? {
                return Ok(());
            }
            length = 0;
        }

        let Some((cell, (row, column))) = cell.zip(place) else { return Ok(()) };
        number = row;
        length += if let DataRef::SharedString(text) = cell.get_value() { text.len() } else { 0 };
        length += if let DataRef::String(text) = cell.get_value() { text.len() } else { 0 };
        if length > LONGEST_ROW {
            return Err(too_long(number));
        }

        if column < MOST_COLUMNS {
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = shown(cell.get_value());
        }
    }
}

/// A workbook keeps numbers and times as binary fractions, which are seldom quite what was typed. A spreadsheet shows
/// fifteen digits of them, and whole seconds.
fn shown(value: &DataRef<'_>) -> String {
    match value {
        DataRef::DateTime(moment) => match to_nearest_second(moment) {
            Ok(at) => at.strftime("%F %T").to_string(),
            Err(_) => moment.to_string(),
        },
        // Beyond fifteen digits a spreadsheet has rounded the number, and an id would be another's.
        DataRef::Float(number) if number.abs() >= 1e15 => format!("{number:E}").replace('E', "E+"),
        DataRef::Float(number) => format!("{number:.14E}").parse().unwrap_or(*number).to_string(),
        other => calamine::Data::from(other.clone()).to_string(),
    }
}

fn to_nearest_second(moment: &ExcelDateTime) -> Result<DateTime, jiff::Error> {
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let date = Date::new(year as i16, month as i8, day as i8)?;
    let time = i64::from(hour).hours().minutes(minute).seconds(second).milliseconds(millisecond);

    DateTime::from(date).checked_add(time)?.round(Unit::Second)
}

#[cfg(test)]
mod tests {
    use calamine::ExcelDateTimeType;

    use super::*;

    #[test]
    fn a_time_just_short_of_a_second_is_that_second() {
        let time = |days| shown(&DataRef::DateTime(ExcelDateTime::new(days, ExcelDateTimeType::DateTime, false)));

        assert_eq!(time(46_498.416_666_666_664), "2027-04-21 10:00:00");
        assert_eq!(time(46_498.999_999_999), "2027-04-22 00:00:00");
    }

    #[test]
    fn the_result_of_a_formula_is_read_as_it_is_shown() {
        let numbers = [1.1 * 3.0, 4.35 * 100.0, 123_456_789_012_345.0];

        assert_eq!(numbers.map(|number| shown(&DataRef::Float(number))), ["3.3", "435", "123456789012345"]);
    }
}
