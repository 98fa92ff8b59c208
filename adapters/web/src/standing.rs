//! Where a record stands and what is to come for a subscription, in words that the portal and the console share.

use maud::{Markup, html};
use prorata_domain::account::Account;
use prorata_domain::change::Change;
use prorata_domain::invoice::Invoice;
use prorata_domain::payment::Payment;
use prorata_domain::subscription::{NextInvoice, Subscription};

use crate::document::{lines, sum};
use crate::layout::{Tone, badge, notice};
use crate::trouble::Trouble;

pub(crate) fn status_badge(it: &Subscription) -> Markup {
    badge(match it.status {
        _ if it.is_paused() => "paused",
        _ if it.is_ending() => "ending",
        status => status.into(),
    })
}

pub(crate) fn invoice_badge(it: &Invoice) -> Markup {
    badge(match it.status {
        _ if it.is_overdue() => "overdue",
        _ if it.written_off.is_some() => "written_off",
        status => status.into(),
    })
}

pub(crate) fn payment_badge(it: &Payment) -> Markup {
    badge(match it.refunded() {
        _ if it.disputed().is_positive() || it.lost().is_positive() => "disputed",
        refunded if refunded.is_zero() => it.status(),
        refunded if refunded == it.amount => "refunded",
        _ => "part_refunded",
    })
}

/// `Changes to Team, 8 seats on 1 May 2027.`
pub(crate) fn scheduled(it: &Subscription, change: &Change) -> String {
    let quote = &change.quote;
    let date = it.date(quote.effective_at);
    if it.period().is_none() {
        return format!("Starts on {date}.");
    }

    let present = it.discount.as_ref().map(|discount| &discount.coupon.code);
    let coupon = match quote.coupon().map(|coupon| &coupon.code) {
        Some(code) if Some(code) != present => format!(", with the coupon {code}"),
        None if present.is_some() => ", without the coupon".to_owned(),
        _ => String::new(),
    };
    let price = if quote.terms.has_custom_price { " at a custom price" } else { "" };
    let when = if it.is_paused() { "when it is unpaused".to_owned() } else { format!("on {date}") };

    format!("Changes to {}{price}{coupon} {when}.", quote.terms.label())
}

/// A pause that has not begun, a new price that is to come, and an end beyond this period.
pub(crate) fn outlook(account: &Account, it: &Subscription) -> Result<Markup, Trouble> {
    let pause = it.pause().filter(|_| it.is_pausing()).map(|pause| {
        let until = pause.resumes_at.map(|at| format!(", until {}", it.date(at)));
        format!("Pauses on {}{}.", it.date(pause.since), until.unwrap_or_default())
    });
    let price = account.price_change(it.id)?.map(|change| {
        let date = it.date(change.effective_at);
        let prices_of_use = account.new_prices_of_use(it);

        let amount = if change.changes_amount() || prices_of_use.is_empty() {
            format!(
                "From {date} the price is {} in place of {}. {}",
                change.new_amount,
                change.old_amount,
                change.remark()
            )
        } else {
            format!("From {date} use is priced anew.")
        };

        [vec![amount], prices_of_use].concat().join(" ")
    });
    let end = it.fixed_end.filter(|_| it.is_open() && !it.is_ending());
    let end = end.map(|at| format!("It is not renewed from {} on.", it.date(at)));

    Ok(html! { @for sentence in pause.into_iter().chain(price).chain(end) { (notice(Tone::Plain, sentence)) } })
}

pub(crate) fn next_lines(next: &NextInvoice) -> Markup {
    let footer = html! {
        (crate::tax::rows(&next.totals))
        (sum("Total", next.totals.total, true))
        @if next.amount_due != next.totals.total { (sum("Due after the balance", next.amount_due, false)) }
    };

    lines(next.lines.iter().map(|line| (line, None)), footer)
}

pub(crate) fn next_invoice(it: &Subscription, next: &NextInvoice) -> Markup {
    html! {
        section.card {
            @if next.lines.is_empty() {
                p.empty { "No invoice is to come." }
            } @else {
                @match next.issued_at {
                    Some(at) => p { "As things stand, this is issued on " (it.date(at)) "." },
                    None => p { "As things stand, this is issued when what is overdue has been paid." },
                }
                (next_lines(next))
            }
        }
    }
}
