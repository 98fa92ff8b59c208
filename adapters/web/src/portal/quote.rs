//! A quote with its working, and the button that accepts exactly that.

use maud::{Markup, html};
use prorata_domain::Missing;
use prorata_domain::change::Preview;
use prorata_domain::quote::{Effect, Warning};

use super::cards::card_name;
use super::details::tax_remark;
use crate::document::{lines, sum};
use crate::layout::{Tone, notice, plural};
use crate::session::Session;
use crate::trouble::Trouble;
use crate::{tax, usage};

/// There is none for a warning that is meant for the merchant.
fn warning(warning: Warning) -> Option<&'static str> {
    Some(match warning {
        Warning::NoTaxRateForEuBuyer => return None,
        Warning::ActiveDiscountWillBeLost => "Your discount ends with this change.",
        Warning::CustomPriceWillBeLost => "The price that was agreed with you ends with this change.",
        Warning::SubscriptionWillNotRenew => "Your subscription is cancelled, and still ends with its period.",
        Warning::ScheduledChangeWillBeWithdrawn => {
            "You have a change scheduled. This replaces only the parts of it that you change here, unless the two are not sold together."
        }
        Warning::SeatsInUseExceedTarget => {
            "More seats are in use than this leaves. Remove users before the renewal, or it cannot take full effect."
        }
        _ => "This takes effect at the end of the period.",
    })
}

/// `here` is the address of the page, with what has been chosen on it.
pub(super) fn panel(session: &Session, preview: &Preview, here: &str) -> Result<Markup, Trouble> {
    let account = &preview.account;
    let quote = &preview.quote;
    let split = preview.quote.settlement;
    let subscription = account.subscriptions.get(preview.subscription)?;
    let days = account.days_left(preview.subscription, account.now.billing)?;
    let period = subscription.period().ok_or(Missing::Subscription)?;
    let date = |at| subscription.date(at);
    let on_the_way = [
        ("Taken off your next invoice", split.debt_reduced()),
        ("Paid from your balance", -split.balance_used),
        ("Moved to your next invoice", -split.carried),
        ("Added to your balance", split.to_balance),
    ];
    let footer = html! {
        (tax::rows_of_quote(quote)?)
        @for (label, amount) in on_the_way { @if !amount.is_zero() { (sum(label, amount, false)) } }
        (sum("Due today", split.due_now, true))
    };
    let from = match quote.effect {
        Effect::Restart => "A new period starts today. It renews at".to_owned(),
        Effect::Trial { days } => format!("A free trial of {} starts today. After that:", plural(days, "day")),
        _ => format!("From {}:", date(period.end)),
    };
    let card = account.card_for(subscription.card, quote.currency()).filter(|_| split.due_now.is_positive());
    Ok(html! {
        h2 { (quote.terms.label()) @if let Some(coupon) = quote.coupon() { span.quiet { " with " (coupon.code) } } }
        figure.period {
            progress value=(days.total - days.remaining) max=(days.total) aria-label="Days of this period that are used" {}
            figcaption.spread {
                span { (plural(days.total - days.remaining, "day")) " used" span.quiet { "since " (date(period.start)) } }
                span { (plural(days.remaining, "day")) " left" span.quiet { "until " (date(period.end)) } }
            }
        }
        @if quote.effect == Effect::Schedule { p { "This takes effect on " (date(quote.effective_at)) ". Until then you keep what you have paid for." } }
        (lines(quote.lines.iter().map(|line| (line, None)), footer))
        p.quiet { (from) " " strong { (quote.recurring.gross) } " a " (quote.terms.interval().name()) @if quote.recurring.tax.is_positive() { ", including " (quote.recurring.tax) " tax" } "." }
        (usage::of_quote(account.catalog(), quote))
        (tax_remark(session, account, tax::sentence(&quote.treatment), here))
        @for words in quote.warnings.iter().filter_map(|each| warning(*each)) { (notice(Tone::Wait, words)) }
        (session.form(&format!("/portal/subscriptions/{}/change", subscription.id), html! {
            input type="hidden" name="quote" value=(preview.token);
            div.actions {
                @match card {
                    Some(card) => {
                        button #confirm .primary name="pay" value="card" { "Pay " (split.due_now) " with " (card_name(card)) }
                        button name="pay" value="checkout" { "Pay another way" }
                    }
                    None if split.due_now.is_positive() => button #confirm .primary { "Continue to pay " (split.due_now) },
                    None => button #confirm .primary { (if quote.effect == Effect::Schedule { "Schedule this change" } else { "Confirm this change" }) },
                }
            }
        }))
    })
}
