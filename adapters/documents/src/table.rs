//! The table of a document's lines.

use prorata_domain::invoice::{Document, Line, LineKind};
use prorata_domain::tax::TaxCategory;

use crate::sheet::Align::{From, UpTo};
use crate::sheet::{BODY, Cell, LEFT, QUIET, RIGHT, Sheet};

const NUMBER_WIDTH: f32 = 26.0;
const GAP: f32 = 14.0;
/// A wider figure is broken, so that the descriptions keep some room.
const WIDEST_COLUMN: f32 = 95.0;

/// A column of figures, which are set flush right.
struct Column {
    title: &'static str,
    cells: Vec<String>,
    right: f32,
}

pub(crate) fn lay_out(sheet: &mut Sheet<'_>, document: &Document) {
    let (columns, description_width) = columns_of(sheet, document);
    heading(sheet, &columns);

    for (index, (line, period)) in document.lines.iter().enumerate() {
        let mut words = sheet.wrapped(&line.description, BODY, description_width);
        for detail in std::iter::once(&line.calculation).chain(period) {
            words.extend(sheet.wrapped(detail, QUIET, description_width));
        }

        let mut row: Vec<Cell> =
            vec![(From(LEFT), vec![((index + 1).to_string(), BODY)]), (From(LEFT + NUMBER_WIDTH), words)];
        row.extend(
            columns.iter().map(|column| (UpTo(column.right), sheet.wrapped(&column.cells[index], BODY, WIDEST_COLUMN))),
        );

        if sheet.make_room(std::slice::from_ref(&row)) {
            heading(sheet, &columns);
        }
        sheet.row(&row, 5.0);
        sheet.rule(LEFT);
    }
}

/// Each is as wide as its widest cell, and one that is empty is left out. The descriptions get the rest of the width.
fn columns_of(sheet: &Sheet<'_>, document: &Document) -> (Vec<Column>, f32) {
    let column = |title, cell: fn(&Line) -> String| Column {
        title,
        cells: document.lines.iter().map(|(line, _)| cell(line)).collect(),
        right: RIGHT,
    };

    let mut columns = vec![
        column("Qty", quantity),
        column("Unit price", unit_price),
        column("Tax", tax),
        column("Amount", |line| line.amount.to_string()),
    ];
    columns.retain(|column| column.cells.iter().any(|cell| !cell.is_empty()));

    let mut right = RIGHT;
    for column in columns.iter_mut().rev() {
        let widths = column.cells.iter().map(|cell| sheet.width(cell, BODY));

        column.right = right;
        right -= widths.fold(sheet.width(column.title, QUIET), f32::max).min(WIDEST_COLUMN) + GAP;
    }

    (columns, right - LEFT - NUMBER_WIDTH)
}

fn heading(sheet: &mut Sheet<'_>, columns: &[Column]) {
    let titled = |align, title: &str| (align, vec![(title.to_owned(), QUIET)]);

    let mut row = vec![titled(From(LEFT), "No."), titled(From(LEFT + NUMBER_WIDTH), "Description")];
    row.extend(columns.iter().map(|column| titled(UpTo(column.right), column.title)));

    sheet.row(&row, 3.0);
    sheet.rule(LEFT);
}

/// A discount, and what is brought forward, are no number of anything.
fn is_counted(line: &Line) -> bool {
    matches!(line.kind, LineKind::Charge | LineKind::Credit)
}

/// A credit is a negative quantity at a positive price, as it is in the XML.
fn quantity(line: &Line) -> String {
    let sign = if line.amount.is_negative() { "-" } else { "" };

    if is_counted(line) { format!("{sign}{}", line.quantity()) } else { String::new() }
}

fn unit_price(line: &Line) -> String {
    if is_counted(line) { line.amount.currency().format(line.unit_price().abs()) } else { String::new() }
}

fn tax(line: &Line) -> String {
    let treatment = line.treatment();
    let percents: Vec<_> = treatment.rates().iter().map(|rate| format!("{}%", rate.percent.0.normalize())).collect();

    match treatment.category() {
        Some(TaxCategory::Exempt) => "Exempt".to_owned(),
        Some(TaxCategory::ReverseCharge) => "Reversed".to_owned(),
        Some(TaxCategory::OutOfScope) => "None".to_owned(),
        _ => percents.join(" + "),
    }
}
