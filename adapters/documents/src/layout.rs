//! What goes where on a document.

use prorata_domain::invoice::{Document, Party, Sum};

use crate::sheet::Align::{From, UpTo};
use crate::sheet::{BODY, Cell, LEFT, QUIET, RIGHT, STRONG, Sheet};
use crate::typeface::{Style, Typeface};
use crate::{SANDBOX_WARNING, table};

const MIDDLE: f32 = 305.0;
const LABEL_WIDTH: f32 = 90.0;
const SUM_LABEL_WIDTH: f32 = 190.0;
const SIGNATURE_WIDTH: f32 = 170.0;
const TITLE: Style = Style { size: 22.0, ..STRONG };
const LABEL: Style = Style { grey: 100, ..BODY };

pub(crate) fn lay_out<'a>(typeface: Typeface<'a>, document: &Document) -> Sheet<'a> {
    let mut sheet = Sheet::new(typeface);

    sheet.letterhead(&document.brand);
    heading(&mut sheet, document);
    sheet.row(&[party(&sheet, LEFT, "From", &document.seller), party(&sheet, MIDDLE, "To", &document.buyer)], 26.0);
    table::lay_out(&mut sheet, document);
    sums(&mut sheet, &document.sums);
    notes(&mut sheet, &document.notes);
    if document.needs_signature {
        signature(&mut sheet);
    }

    sheet
}

/// All the words on a document that somebody has typed.
pub(crate) fn texts_of(document: &Document) -> Vec<String> {
    let mut texts = document.notes.clone();
    texts.extend(document.facts.iter().map(|(_, value)| value.clone()));
    texts.extend(document.sums.iter().map(|sum| sum.label.clone()));

    for party in [&document.seller, &document.buyer] {
        texts.extend(party.name.iter().cloned().chain(party.details()));
    }
    for (line, _) in &document.lines {
        texts.extend([line.description.clone(), line.calculation.clone()]);
    }

    texts
}

fn one(text: &str, style: Style) -> Vec<(String, Style)> {
    vec![(text.to_owned(), style)]
}

fn heading(sheet: &mut Sheet<'_>, document: &Document) {
    let warning = if document.sandbox { SANDBOX_WARNING } else { "" };
    sheet.row(&[(From(LEFT), one(document.title, TITLE)), (UpTo(RIGHT), one(warning, QUIET))], 8.0);

    for (label, value) in [("Number", document.number.clone())].iter().chain(&document.facts) {
        let value = sheet.wrapped(value, BODY, RIGHT - LEFT - LABEL_WIDTH);
        sheet.row(&[(From(LEFT), one(label, LABEL)), (From(LEFT + LABEL_WIDTH), value)], 0.0);
    }

    sheet.row(&[], 18.0);
}

fn party(sheet: &Sheet<'_>, x: f32, role: &str, party: &Party) -> Cell {
    let width = MIDDLE - LEFT - 20.0;

    let mut lines = one(role, QUIET);
    lines.extend(sheet.wrapped(party.name.as_deref().unwrap_or_default(), STRONG, width));
    lines.extend(party.details().iter().flat_map(|detail| sheet.wrapped(detail, BODY, width)));

    (From(x), lines)
}

/// They stay together on one page.
fn sums(sheet: &mut Sheet<'_>, sums: &[Sum]) {
    let row = |sum: &Sum| {
        let style = if sum.leading { STRONG } else { BODY };
        let label = sheet.wrapped(&sum.label, style, SUM_LABEL_WIDTH);

        vec![(From(MIDDLE - 80.0), label), (UpTo(RIGHT), one(&sum.amount.to_string(), style))]
    };
    let rows: Vec<_> = sums.iter().map(row).collect();

    sheet.make_room(&rows);
    for row in &rows {
        sheet.row(row, 4.0);
    }
}

fn notes(sheet: &mut Sheet<'_>, notes: &[String]) {
    sheet.row(&[], 14.0);

    for note in notes {
        sheet.row(&[(From(LEFT), sheet.wrapped(note, BODY, RIGHT - LEFT))], 4.0);
    }
}

fn signature(sheet: &mut Sheet<'_>) {
    let room_to_sign = vec![(From(LEFT), vec![(String::new(), BODY); 3])];
    let caption = vec![(From(RIGHT - SIGNATURE_WIDTH), one("Seller's signature", QUIET))];
    let rows = [room_to_sign, caption];

    sheet.make_room(&rows);
    sheet.row(&rows[0], 0.0);
    sheet.rule(RIGHT - SIGNATURE_WIDTH);
    sheet.row(&rows[1], 0.0);
}
