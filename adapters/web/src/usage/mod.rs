//! Metered use as the portal and the console show it: its prices, the use so far, and what a change does to it.

mod chart;

use maud::{Markup, html};
use prorata_domain::account::Account;
use prorata_domain::calendar::Zone;
use prorata_domain::catalog::{Catalog, Price};
use prorata_domain::quote::Quote;
use prorata_domain::subscription::Subscription;
use prorata_domain::usage::{MeterUse, grouped};

use crate::layout::{Tone, notice};

/// Such as `API calls: 1,000 a month included, then $0.02 each`, for each meter of a price.
pub(crate) fn price_tags(catalog: &Catalog, price: &Price) -> Vec<String> {
    price
        .usage
        .iter()
        .map(|each| format!("{}: {}", catalog.meter_name(&each.meter), each.tag(price.currency, price.interval)))
        .collect()
}

/// A card for each meter. `more` gives what stands at the foot of one.
pub(crate) fn cards(
    account: &Account,
    it: &Subscription,
    meters: &[MeterUse],
    more: impl Fn(&MeterUse) -> Markup,
) -> Markup {
    let zone = account.zone_of(Some(it));

    html! {
        @if let Some(cap) = meters.iter().find(|meter| meter.is_capped).and_then(|meter| meter.cap) {
            (notice(Tone::Wait, format!("This period's use has reached its cap of {cap}.")))
        }
        div.tiles.large { @for meter in meters { (card(it, &zone, meter, more(meter))) } }
    }
}

fn card(it: &Subscription, zone: &Zone, meter: &MeterUse, more: Markup) -> Markup {
    let price = it.terms.price.usage.iter().find(|price| price.meter == meter.meter);

    html! {
        section.card.use data-meter=(meter.meter) {
            div.spread {
                h2 { (meter.name) }
                span { strong { (meter.amount) } span.quiet { " so far" } }
            }
            p {
                span.figure { (grouped(meter.used)) }
                span.quiet { @if meter.included.is_zero() { " used" } @else { " used, " (grouped(meter.included)) " included" } }
            }
            div {
                (chart::by_day(meter, zone))
                div.spread.quiet { span { (zone.date(meter.period.start)) } span { (zone.date(meter.period.end)) } }
            }
            @if let Some(price) = price { p.quiet { (it.terms.plan_name) ": " (price.tag(it.currency(), it.terms.interval())) "." } }
            (table_of_days(meter))
            (more)
        }
    }
}

/// The chart's figures, for those who cannot see it or want them exactly.
fn table_of_days(meter: &MeterUse) -> Markup {
    html! {
        details.more {
            summary { "By day" }
            table.lines {
                thead { tr { th scope="col" { "Day" } th.amount scope="col" { "That day" } th.amount scope="col" { "So far" } } }
                tbody { @for day in &meter.days {
                    tr { td { (day.date.strftime("%-d %b")) } td.amount { (grouped(day.used)) } td.amount { (grouped(day.so_far)) } }
                } }
            }
        }
    }
}

/// What a change does to each allowance, and what use costs after it.
pub(crate) fn of_quote(catalog: &Catalog, quote: &Quote) -> Markup {
    html! {
        @if !quote.allowances.is_empty() {
            table #allowances .lines {
                thead { tr { th scope="col" { "Included use" } th.amount scope="col" { "This period" } th.amount scope="col" { "From then on" } } }
                tbody { @for each in &quote.allowances {
                    tr {
                        td { (each.name) div.quiet { (grouped(each.used)) " used so far" } }
                        td.amount {
                            (grouped(each.included))
                            @if each.included != each.included_before { div.quiet { "now " (grouped(each.included_before)) } }
                        }
                        td.amount { (grouped(each.included_from_then)) }
                    }
                } }
            }
            div.quiet { @for tag in price_tags(catalog, &quote.terms.price) { div { (tag) "." } } }
        }
    }
}
