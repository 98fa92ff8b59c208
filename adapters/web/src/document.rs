//! Lines with their working, and whole invoices and credit notes.

use maud::{Markup, html};
use prorata_domain::invoice::{Document, Line, Party, Sum};
use prorata_domain::money::Money;
use prorata_domain::quote::{Quote, Settlement};

use crate::layout::fact;

pub(crate) fn lines<'a>(lines: impl IntoIterator<Item = (&'a Line, Option<&'a str>)>, footer: Markup) -> Markup {
    html! {
        table.lines {
            thead.unseen { tr { th scope="col" { "Description" } th scope="col" { "Amount" } } }
            tbody { @for (line, period) in lines {
                tr {
                    td { (line.description) div.quiet { (line.calculation) } @if let Some(period) = period { div.quiet { (period) } } }
                    td.amount { (line.amount) }
                }
            } }
            tfoot { (footer) }
        }
    }
}

pub(crate) fn sum(label: &str, amount: Money, leading: bool) -> Markup {
    html! { tr.leading[leading] { th scope="row" { (label) } td.amount { (amount) } } }
}

/// A quote's lines, and where their total goes. `due` names the last row.
pub(crate) fn quote(quote: &Quote, split: Settlement, due: &str) -> Markup {
    let carried = if quote.is_for_later() { "Billed when it takes effect" } else { "Moved to the next invoice" };
    let parts = [
        ("Tax", quote.tax),
        ("Taken off what is owed", split.debt_reduced()),
        ("From the balance", -split.balance_used),
        (carried, -split.carried),
        ("To the balance", split.to_balance),
    ];

    let footer = html! {
        @for (label, amount) in parts { @if !amount.is_zero() { (sum(label, amount, false)) } }
        (sum(due, split.due_now, true))
    };

    lines(quote.lines.iter().map(|line| (line, None)), footer)
}

pub(crate) fn bill(dated: &[(Line, Option<String>)], sums: &[Sum]) -> Markup {
    lines(
        dated.iter().map(|(line, period)| (line, period.as_deref())),
        html! { @for each in sums { (sum(&each.label, each.amount, each.leading)) } },
    )
}

pub(crate) fn whole(document: &Document, pdf_url: &str) -> Markup {
    let party = |party: &Party| html! { (party.name.as_deref().unwrap_or_default()) @for detail in party.details() { div.quiet { (detail) } } };
    html! {
        section.card {
            div.spread { h2 { (document.title) " " (document.number) } a href=(pdf_url) { "Download PDF" } }
            dl.facts.pairs {
                @for (label, value) in &document.facts { (fact(label, value)) }
            }
            dl.facts.pairs {
                (fact("From", party(&document.seller)))
                (fact("To", party(&document.buyer)))
            }
            (bill(&document.lines, &document.sums))
            @for note in &document.notes { p { (note) } }
        }
    }
}
