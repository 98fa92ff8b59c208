//! A merchant's public pricing page. It needs no key, and shows nothing but the plans on sale.

use std::collections::BTreeSet;

use axum::extract::Path;
use axum::response::IntoResponse;
use axum::routing::get;
use maud::{Markup, html};
use prorata_domain::Missing;
use prorata_domain::calendar::Interval;
use prorata_domain::catalog::{Catalog, Plan, Price};
use prorata_domain::id::MerchantId;
use prorata_domain::merchant::Merchant;
use prorata_domain::money::Currency;

use crate::form::Fields;
use crate::layout::{Shell, Tone, capitalized, notice, plural};
use crate::portal::{benefits, price_tag};
use crate::trouble::Trouble;
use crate::{App, Routes, Shown};

pub(crate) fn routes() -> Routes {
    Routes::new().route("/pricing/{merchant}", get(show))
}

/// What the visitor has chosen. Where they have chosen nothing that is sold, it is the catalog's first price.
struct Choice {
    currency: Currency,
    interval: Interval,
    seats: u32,
}

fn prices(catalog: &Catalog) -> impl Iterator<Item = &Price> {
    catalog.on_sale().flat_map(|plan| &plan.prices)
}

async fn show(app: App, Path(id): Path<String>, fields: Fields) -> Shown {
    let id: MerchantId = id.parse().map_err(|_| Missing::Link)?;
    let merchant = app.merchants.get(id).await?.merchant;
    if merchant.preferences.hides_pricing_page {
        return Err(Missing::Merchant.into());
    }

    let offer = match choice(&merchant.catalog, &fields) {
        Some(choice) => offer(&merchant, &choice, &fields),
        None => html! { p.card.empty { "Nothing is on sale yet." } },
    };

    let shell = Shell { is_wide: true, is_public: !merchant.is_sandbox(), ..Shell::of_merchant("Pricing", &merchant) };
    Ok(shell.around(html! { h1 { "Pricing" } (offer) }).into_response())
}

fn choice(catalog: &Catalog, fields: &Fields) -> Option<Choice> {
    let asked = prices(catalog).find(|price| price.currency.code().eq_ignore_ascii_case(fields.raw("currency")));
    let first = asked.or(prices(catalog).next())?;
    let interval = prices(catalog).map(|price| price.interval).find(|each| each.name() == fields.raw("interval"));

    let seats = fields.count("seats").ok().flatten().unwrap_or(1);
    Some(Choice { currency: first.currency, interval: interval.unwrap_or(first.interval), seats })
}

fn offer(merchant: &Merchant, choice: &Choice, fields: &Fields) -> Markup {
    let catalog = &merchant.catalog;
    let mut plans: Vec<_> = catalog.on_sale().collect();
    plans.sort_by_key(|plan| (&plan.family, plan.rank));

    let families: Vec<_> = plans.chunk_by(|one, other| one.family == other.family).collect();
    let tax = match catalog.billing.prices_include_tax {
        true => Some("Prices include tax."),
        false => {
            (!catalog.tax_rates.is_empty()).then_some("Prices are before any tax, which depends on where you are.")
        }
    };

    html! {
        (controls(catalog, choice))
        div #plans .stack data-region aria-live="polite" {
            @if let Err(invalid) = fields.count("seats") { (notice(Tone::Bad, Trouble::from(invalid).sentence())) }
            @for family in &families {
                @if families.len() > 1 { p.quiet { (capitalized(&family[0].family)) } }
                div.tiles { @for plan in *family { (tile(merchant, plan, choice)) } }
            }
        }
        @if let Some(tax) = tax { p.quiet { (tax) } }
    }
}

/// Only what makes a difference can be chosen.
fn controls(catalog: &Catalog, choice: &Choice) -> Markup {
    let currencies: BTreeSet<_> = prices(catalog).map(|price| price.currency.code()).collect();
    let intervals: BTreeSet<_> = prices(catalog).map(|price| price.interval).collect();
    let has_seats = prices(catalog).any(Price::is_per_seat);

    let chosen = Fields::default().with("currency", choice.currency.code()).with("interval", choice.interval.name());

    html! {
        @if has_seats || currencies.len() > 1 || intervals.len() > 1 {
            form.filters method="get" data-live {
                @if has_seats { label { "Seats" input type="number" name="seats" min="1" value=(choice.seats); } }
                @if intervals.len() > 1 { (chosen.select("interval", "Billed", intervals.iter().map(|it| (it.name(), capitalized(&it.adverb()))))) }
                @if currencies.len() > 1 { (chosen.select("currency", "Currency", currencies.iter().map(|code| (code, code)))) }
                button.without-script { "Show the prices" }
            }
        }
    }
}

fn tile(merchant: &Merchant, plan: &Plan, choice: &Choice) -> Markup {
    // A plan that is not sold at the chosen interval shows the one that it has.
    let price =
        plan.price(Some(choice.currency), Some(choice.interval)).or(plan.price(Some(choice.currency), None)).ok();
    let range = plan.seat_range();
    let seats = choice.seats.clamp(*range.start(), *range.end());
    let total = price.and_then(|price| Some((price, plan.period_price(price, seats).ok()?)));

    html! {
        section.card.tile data-plan=(plan.key) {
            h2 { (plan.name) }
            @match total {
                Some((price, total)) => div {
                    p { span.figure { (total) } span.quiet { " a " (price.interval.name()) @if !price.usage.is_empty() { ", plus use" } } }
                    @if price.is_per_seat() || seats < choice.seats { p.quiet { (for_seats(seats, choice.seats)) } }
                    @if price.is_per_seat() { p.quiet { (price_tag(plan, price)) } }
                },
                None if price.is_some() => p.quiet { "Ask us for the price of so many seats." },
                None => p.quiet { "Not sold in " (choice.currency) "." },
            }
            (benefits(&merchant.catalog, plan, price.as_slice(), true))
            div { @if let Some(href) = total.and_then(|(price, _)| signup(merchant, plan, price, seats)) { a.button.primary href=(href) { "Choose " (plan.name) } } }
        }
    }
}

fn for_seats(priced: u32, wanted: u32) -> String {
    let remark = match priced.cmp(&wanted) {
        std::cmp::Ordering::Less => ", the most that it takes",
        std::cmp::Ordering::Greater => ", the fewest that it takes",
        std::cmp::Ordering::Equal => "",
    };

    format!("For {}{remark}", plural(priced, "seat"))
}

fn signup(merchant: &Merchant, plan: &Plan, price: &Price, seats: u32) -> Option<String> {
    let mut url = url::Url::parse(merchant.preferences.signup_url.as_ref()?.as_str()).ok()?;

    url.query_pairs_mut()
        .append_pair("plan", &plan.key)
        .append_pair("currency", price.currency.code())
        .append_pair("interval", price.interval.name())
        .append_pair("seats", &seats.to_string());

    Some(url.into())
}
