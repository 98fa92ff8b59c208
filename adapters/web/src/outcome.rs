//! What a write would do, as its dry run has shown it.

use jiff::Timestamp;
use maud::{Markup, html};
use prorata_domain::Error;
use prorata_domain::operation::Figures;

use crate::document::{lines, sum};
use crate::layout::{Tone, notice};
use crate::tax;
use crate::trouble::Trouble;

/// `date` writes a time as the reader counts days.
pub(crate) fn figures(figures: &Figures, date: impl Fn(Timestamp) -> String) -> Markup {
    let on_the_way = [
        ("Taken off what is owed", figures.debt_reduced),
        ("From the balance", -figures.balance_used),
        ("To the balance", figures.to_balance),
        ("Due later", figures.due_later),
    ];
    let footer = html! {
        (tax::rows(&figures.totals))
        @for (label, amount) in on_the_way { @if !amount.is_zero() { (sum(label, amount, false)) } }
        @if figures.refunded.is_positive() { (sum("Back to the payer", figures.refunded, true)) }
        @if !figures.refunded.is_positive() || figures.due_now.is_positive() { (sum("Due now", figures.due_now, true)) }
    };

    html! {
        (lines(figures.lines.iter().map(|line| (line, None)), footer))
        @if let Some((at, total)) = figures.next_invoice_at.zip(figures.next_total) {
            p.quiet { "The next invoice is on " (date(at)) ", for " strong { (total) } "." }
        }
    }
}

/// A request that cannot be met is answered where its outcome would stand, so that the form can be put right.
pub(crate) fn or_why_not(shown: Result<Markup, Trouble>) -> Result<Markup, Trouble> {
    match shown {
        Err(trouble @ Trouble(Error::Refused(_) | Error::Invalid(_))) => Ok(notice(Tone::Bad, trouble.sentence())),
        other => other,
    }
}
