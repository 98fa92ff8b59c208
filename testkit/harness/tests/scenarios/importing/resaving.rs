//! Saves a CSV file again, as spreadsheets in several locales do once they have taken its cells for numbers and dates.

use jiff::civil::DateTime;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

type Save = fn(&str) -> Vec<u8>;

pub(super) const WAYS: [(&str, Save); 4] =
    [("German", german), ("American", american), ("French, as Unicode text", french), ("a workbook", workbook)];

enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    Flag(bool),
    Time(DateTime),
}

fn cells(line: &str) -> impl Iterator<Item = Cell<'_>> {
    line.split(',').map(|text| {
        let time = text.parse().ok().filter(|_| text.contains('-') && !text.ends_with(char::is_alphabetic));
        let time = time.or_else(|| DateTime::strptime("%d-%b-%Y %H:%M", text).ok());

        match (text.parse(), text.to_lowercase().parse(), time) {
            (Ok(number), ..) => Cell::Number(number),
            (_, Ok(flag), _) => Cell::Flag(flag),
            (.., Some(time)) => Cell::Time(time),
            _ => Cell::Text(text),
        }
    })
}

fn text(file: &str, between: &str, decimal_mark: &str, flags: [&str; 2], time: &str) -> String {
    let shown = |cell| match cell {
        Cell::Text(text) => text.to_owned(),
        Cell::Number(number) => number.to_string().replace('.', decimal_mark),
        Cell::Flag(flag) => flags[usize::from(flag)].to_owned(),
        Cell::Time(at) => at.strftime(time).to_string(),
    };

    file.lines().map(|line| cells(line).map(shown).collect::<Vec<_>>().join(between) + "\r\n").collect()
}

/// In windows-1252.
fn german(file: &str) -> Vec<u8> {
    text(file, ";", ",", ["FALSCH", "WAHR"], "%d.%m.%Y %H:%M").chars().map(|letter| letter as u8).collect()
}

fn american(file: &str) -> Vec<u8> {
    format!("\u{feff}{}", text(file, ",", ".", ["FALSE", "TRUE"], "%-m/%-d/%y %-I:%M %p")).into_bytes()
}

fn french(file: &str) -> Vec<u8> {
    let text = text(file, "\t", ",", ["FAUX", "VRAI"], "%d/%m/%Y %H:%M:%S");

    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn workbook(file: &str) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    let as_time = Format::new().set_num_format("m/d/yy h:mm");

    for (row, line) in (0..).zip(file.lines()) {
        for (column, cell) in (0..).zip(cells(line)) {
            match cell {
                Cell::Text(text) => sheet.write(row, column, text),
                Cell::Number(number) => sheet.write(row, column, number),
                Cell::Flag(flag) => sheet.write(row, column, flag),
                Cell::Time(at) => sheet.write_with_format(
                    row,
                    column,
                    ExcelDateTime::parse_from_str(&at.to_string()).unwrap(),
                    &as_time,
                ),
            }
            .unwrap();
        }
    }

    book.save_to_buffer().unwrap()
}
