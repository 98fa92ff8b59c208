//! The catalog as it stands.

use maud::{Markup, html};
use prorata_domain::access::Scope;
use prorata_domain::calendar::Basis;
use prorata_domain::catalog::{Catalog, Coupon, Plan};
use prorata_domain::directory::Subscribers;

use super::HERE;
use crate::console::frame;
use crate::layout::{badge, counted, plural};
use crate::portal::price_tag;
use crate::session::Signed;
use crate::table::Column::{Amount, Text};
use crate::table::{cell, table};
use crate::{App, Shown, usage};

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let subscribers = app.directory.subscribers(&session.caller).await?;
    let catalog = &merchant.catalog;
    let page = Page { catalog, subscribers: &subscribers, may_write: session.may(Scope::CatalogWrite) };

    let basis = if catalog.billing.proration == Basis::Day { "day" } else { "second" };
    let zone = catalog.billing.timezone.iana_name().unwrap_or("UTC");

    let content = html! {
        div.spread {
            div { h1 { "Catalog" } p.quiet { "Revision " (catalog.revision) " · prorated by the " (basis) " in " (zone) } }
            div.actions {
                @if !merchant.preferences.hides_pricing_page { a.button href=(app.links.pricing_page(&merchant)) { "Pricing page" } }
                @if page.may_write {
                    a.button href="/console/price-migrations" { "Move subscribers to a new price" }
                    a.button href={ (HERE) "/text" } { "Edit as text" }
                }
            }
        }
        (page.heading("Plans", "plans", "New plan"))
        @if catalog.plans.is_empty() { p.card.empty { "There are no plans yet." } }
        div.tiles.large { @for (place, plan) in catalog.plans.iter().enumerate() { (page.plan(place, plan)) } }
        (page.heading("Coupons", "coupons", "New coupon"))
        (page.coupons())
        (page.heading("Tax rates", "tax_rates", "New tax rate"))
        (page.tax_rates())
        @if catalog.plans.iter().any(|plan| !plan.credit_pools.is_empty()) {
            (page.heading("Credit packs", "credit_packs", "New pack"))
            (page.packs())
        }
    };

    frame(&app, &session, "Catalog", "Catalog", content).await
}

struct Page<'a> {
    catalog: &'a Catalog,
    subscribers: &'a [Subscribers],
    may_write: bool,
}

impl Page<'_> {
    fn heading(&self, title: &str, list: &str, to_add: &str) -> Markup {
        html! { div.spread { h2 { (title) } @if self.may_write { a.button href={ (HERE) "/" (list) } { (to_add) } } } }
    }

    fn edit_link(&self, list: &str, place: usize, name: &str) -> Markup {
        html! { @if self.may_write { a href={ (HERE) "/" (list) "?place=" (place) } aria-label={ "Edit " (name) } { "Edit" } } }
    }

    fn plan(&self, place: usize, plan: &Plan) -> Markup {
        let own = || self.subscribers.iter().filter(|each| each.plan == plan.id);
        let all: u64 = own().map(|each| each.count).sum();

        html! {
            section.card data-plan=(plan.key) {
                div {
                    div.spread { h3 { (plan.name) @if plan.archived { " " (badge("archived")) } } (self.edit_link("plans", place, &plan.name)) }
                    p.quiet {
                        code { (plan.key) } " · " (plan.family) ", rank " (plan.rank)
                        @if plan.trial_days > 0 { " · " (plan.trial_days) "-day trial" }
                        " · " a href={ "/console/subscriptions?plan=" (plan.id) } { (counted(all, "subscription")) }
                    }
                }
                table.lines {
                    thead.unseen { tr { th scope="col" { "Price" } th scope="col" { "Subscriptions" } } }
                    tbody {
                        @for price in &plan.prices {
                            @let count = own().find(|each| each.currency == price.currency && each.interval == price.interval).map_or(0, |each| each.count);
                            tr {
                                td { (price_tag(plan, price)) @for tag in usage::price_tags(self.catalog, price) { div.quiet { (tag) } } }
                                td.amount.quiet { @if count > 0 { (counted(count, "subscription")) } }
                            }
                        }
                    }
                }
                @if !plan.features.is_empty() { p.quiet { "Features: " (plan.features.join(", ")) } }
            }
        }
    }

    fn coupons(&self) -> Markup {
        let row = |(place, it): (usize, &Coupon)| {
            let size =
                it.percent_off.map(|off| format!("{}%", off.0)).or(it.currency.map(|currency| it.size(currency)));
            let length =
                it.months.map(|count| plural(count, "month")).or(it.periods.map(|count| plural(count, "period")));

            vec![
                html! { code { (it.code) } },
                cell(size.unwrap_or_default()),
                cell(length.unwrap_or("For ever".to_owned())),
                self.edit_link("coupons", place, &it.code),
            ]
        };

        let columns = [Text("Code"), Text("Off"), Text("Lasts"), Amount("")];
        table("Coupons", &columns, self.catalog.coupons.iter().enumerate().map(row), "There are no coupons.")
    }

    fn tax_rates(&self) -> Markup {
        let rows = self.catalog.tax_rates.iter().enumerate().map(|(place, it)| {
            let since = it.from.map_or("Always".to_owned(), |day| day.strftime("%-d %b %Y").to_string());

            vec![
                cell(it.place()),
                cell(it),
                cell(since),
                self.edit_link("tax_rates", place, &format!("{} {it}", it.place())),
            ]
        });

        table("Tax rates", &[Text("Place"), Text("Tax"), Text("From"), Amount("")], rows, "No tax is charged.")
    }

    fn packs(&self) -> Markup {
        let rows = self.catalog.credit_packs.iter().enumerate().map(|(place, it)| {
            let price = it.currency.format(it.amount.0);

            vec![cell(&it.name), cell(it.credits), cell(price), self.edit_link("credit_packs", place, &it.name)]
        });

        table(
            "Credit packs",
            &[Text("Pack"), Amount("Credits"), Amount("Price"), Amount("")],
            rows,
            "There are no packs.",
        )
    }
}
