//! The catalog as it stands, and applying a new one.

use maud::{Markup, html};
use prorata_domain::StoreError;
use prorata_domain::calendar::Basis;
use prorata_domain::catalog::{Catalog, Plan};

use super::frame;
use crate::form::Fields;
use crate::layout::{Tone, badge, notice, plural, row, rows};
use crate::portal::price_tag;
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, usage};

const HERE: &str = "/console/catalog";

pub(super) async fn show(app: App, session: Signed) -> Shown {
    page(&app, &session, "", html! {}).await
}

async fn page(app: &App, session: &Session, typed: &str, verdict: Markup) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let catalog = &merchant.catalog;
    let plan = |it: &Plan| {
        let prices = html! {
            @for price in &it.prices {
                div { (price_tag(it, price)) " · version " (price.version) }
                @if !price.usage.is_empty() { ul { @for tag in usage::price_tags(catalog, price) { li { (tag) } } } }
            }
        };
        row(
            html! { strong { (it.name) } " " code { (it.key) } @if it.archived { " " (badge("archived")) } },
            prices,
            html! { span.quiet { (it.family) ", rank " (it.rank) } },
        )
    };
    let coupons = catalog.coupons.iter().map(|it| {
        let size = it
            .percent_off
            .map(|off| format!("{}%", off.0))
            .or(it.currency.map(|currency| it.size(currency)))
            .unwrap_or_default();
        row(
            &it.code,
            format!(
                "{size} off, {}",
                it.periods.map_or("for ever".to_owned(), |periods| format!("for {}", plural(periods, "period")))
            ),
            badge("coupon"),
        )
    });
    let taxes = catalog.tax_rates.iter().map(|it| {
        let since = it.from.map(|day| format!(", from {}", day.strftime("%-d %b %Y"))).unwrap_or_default();
        row(it.to_string(), format!("{}{since}", it.place()), badge("tax"))
    });
    let packs = catalog.credit_packs.iter().map(|it| {
        row(&it.name, format!("{} credits for {}", it.credits, it.currency.format(it.amount.0)), badge("credit_pack"))
    });
    let others: Vec<_> = coupons.chain(taxes).chain(packs).collect();
    let content = html! {
        h1 { "Catalog" }
        (verdict)
        p.quiet { "Revision " (catalog.revision) " · prorated by the " (if catalog.billing.proration == Basis::Day { "day" } else { "second" }) " in " (catalog.billing.timezone.iana_name().unwrap_or("UTC")) }
        (rows(catalog.plans.iter().map(plan), "There are no plans yet."))
        p { a.button href="/console/price-migrations" { "Move subscribers to a new price" } }
        @if !others.is_empty() { (rows(others, "")) }
        h2 { "Apply a new catalog" }
        section.card { (session.form(HERE, html! {
            label { "The whole file " span.quiet { "TOML or JSON. Running subscriptions keep their prices." } textarea.code name="file" rows="10" spellcheck="false" required { (typed) } }
            div.actions { button { "Show what would change" } button.primary name="apply" value="yes" { "Apply" } }
        })) }
    };
    frame(app, session, "Catalog", "Catalog", content).await
}

pub(super) async fn apply(app: App, session: Signed, fields: Fields) -> Shown {
    let file = fields.raw("file").to_owned();
    let checked = tokio::task::spawn_blocking(move || Catalog::check(file.as_bytes()))
        .await
        .map_err(|panic| StoreError::Broken(panic.to_string()))?;

    let wanted = match checked {
        Ok(wanted) => wanted,
        Err(mistakes) => {
            let listed = html! { div { "Nothing was applied. Mend these first:" ul { @for each in mistakes.iter() { li { (each) } } } } };
            return page(&app, &session, fields.raw("file"), notice(Tone::Bad, listed)).await;
        }
    };

    let verdict = match app.merchants.compare_catalog(&session.caller, wanted.clone()).await {
        Ok(_) if fields.has("apply") => {
            let applied = app.merchants.apply_catalog(&session.caller, wanted).await;
            return Ok(tell(HERE, applied.map(|_| "The catalog is applied.").map_err(Trouble)));
        }
        Ok((_, differences)) if differences.is_empty() => notice(Tone::Plain, "Nothing would change."),
        Ok((_, differences)) => notice(
            Tone::Wait,
            html! { div { "Applying it would:" ul { @for each in differences { li { (each.0) } } } } },
        ),
        Err(error) => notice(
            Tone::Bad,
            html! { @if let prorata_domain::Error::Invalid(invalid) = &error { (invalid) } @else { (Trouble(error).sentence()) } },
        ),
    };
    page(&app, &session, fields.raw("file"), verdict).await
}
