//! Tables of records, as the console's lists and reports have them.

use maud::{Markup, html};

/// A column's heading, and how it is set.
#[derive(Clone, Copy)]
pub(crate) enum Column<'a> {
    Text(&'a str),
    /// It is left out on a narrow screen.
    Minor(&'a str),
    /// It is set to the right.
    Amount(&'a str),
}

impl<'a> Column<'a> {
    fn class_and_heading(self) -> (Option<&'static str>, &'a str) {
        match self {
            Self::Text(heading) => (None, heading),
            Self::Minor(heading) => (Some("minor"), heading),
            Self::Amount(heading) => (Some("amount"), heading),
        }
    }
}

/// A table in a card, or a word on why it has no rows. One that is too wide scrolls by itself, also from the keyboard.
pub(crate) fn table(
    name: &str,
    columns: &[Column<'_>],
    rows: impl IntoIterator<Item = Vec<Markup>>,
    if_none: &str,
) -> Markup {
    let rows: Vec<_> = rows.into_iter().collect();
    let columns: Vec<_> = columns.iter().map(|column| column.class_and_heading()).collect();

    html! {
        @if rows.is_empty() { p.card.empty { (if_none) } } @else {
            div.card.list role="region" aria-label=(name) tabindex="0" {
                table {
                    thead { tr { @for (class, heading) in &columns {
                        th scope="col" class=[class] { @if heading.is_empty() { span.unseen { "Actions" } } @else { (heading) } }
                    } } }
                    tbody { @for row in rows { tr { @for (cell, (class, _)) in row.iter().zip(&columns) { td class=[class] { (cell) } } } } }
                }
            }
        }
    }
}

/// A cell that holds only text.
pub(crate) fn cell(text: impl std::fmt::Display) -> Markup {
    html! { (text.to_string()) }
}
