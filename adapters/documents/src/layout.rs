//! What goes where on a document.

use prorata_domain::invoice::{Document, Party, Sum};

use crate::sheet::Align::{From, UpTo};
use crate::sheet::{Cell, LEFT, RIGHT, Sheet};
use crate::typeface::{Style, Typeface};

const MIDDLE: f32 = 305.0;
const AMOUNT_WIDTH: f32 = 125.0;
const TITLE: Style = Style { size: 22.0, bold: true, grey: 20 };
const BODY: Style = Style { size: 9.5, bold: false, grey: 20 };
const STRONG: Style = Style { bold: true, ..BODY };
const QUIET: Style = Style { size: 8.5, bold: false, grey: 100 };

pub(crate) fn lay_out<'a>(typeface: &'a Typeface, document: &Document) -> Sheet<'a> {
    let wrapped = |text: &str, style, width| -> Vec<_> {
        typeface.wrap(text, style, width).into_iter().map(|line| (line, style)).collect()
    };
    let one = |align, text: &str, style| -> Cell { (align, vec![(text.to_owned(), style)]) };
    let party = |x, role: &str, party: &Party| -> Cell {
        let rest = party.details().into_iter().map(|detail| (detail, BODY));
        let all = [(role.to_owned(), QUIET), (party.name.clone().unwrap_or_default(), STRONG)].into_iter().chain(rest);
        (From(x), all.flat_map(|(text, style)| wrapped(&text, style, MIDDLE - LEFT - 20.0)).collect())
    };
    let mut sheet = Sheet::new(typeface);
    let warning = if document.sandbox { "Sandbox: no money moved" } else { "" };
    sheet.row(&[one(From(LEFT), document.title, TITLE), one(UpTo(RIGHT), warning, QUIET)], 8.0);
    for (label, value) in [("Number", document.number.clone())].iter().chain(&document.facts) {
        sheet.row(
            &[one(From(LEFT), label, Style { grey: 100, ..BODY }), (From(LEFT + 64.0), wrapped(value, BODY, 400.0))],
            0.0,
        );
    }
    sheet.row(&[], 18.0);
    sheet.row(&[party(LEFT, "From", &document.seller), party(MIDDLE, "To", &document.buyer)], 26.0);

    let heading = |sheet: &mut Sheet<'_>| {
        sheet.row(&[one(From(LEFT), "Description", QUIET), one(UpTo(RIGHT), "Amount", QUIET)], 3.0);
        sheet.rule(LEFT);
    };
    heading(&mut sheet);
    for (line, period) in &document.lines {
        let texts = [(&line.description, BODY), (&line.calculation, QUIET)]
            .into_iter()
            .chain(period.iter().map(|period| (period, QUIET)));
        let words = texts.flat_map(|(text, style)| wrapped(text, style, RIGHT - LEFT - AMOUNT_WIDTH)).collect();
        let row = [vec![(From(LEFT), words), one(UpTo(RIGHT), &line.amount.to_string(), BODY)]];
        if sheet.make_room(&row) {
            heading(&mut sheet);
        }
        sheet.row(&row[0], 5.0);
        sheet.rule(LEFT);
    }

    let sum = |sum: &Sum| {
        let style = if sum.leading { STRONG } else { BODY };
        vec![(From(MIDDLE - 40.0), wrapped(&sum.label, style, 170.0)), one(UpTo(RIGHT), &sum.amount.to_string(), style)]
    };
    let sums: Vec<_> = document.sums.iter().map(sum).collect();
    sheet.make_room(&sums);
    sums.iter().for_each(|row| sheet.row(row, 4.0));
    sheet
}
