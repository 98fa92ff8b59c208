//! The plans on sale.

use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::access::Permission;
use prorata_domain::account::Account;
use prorata_domain::catalog::{Catalog, Plan, Price, TaxTreatment, TierMode};

use super::details::tax_remark;
use super::{account, shell};
use crate::layout::{badge, capitalized, plural};
use crate::session::{Session, Signed};
use crate::{App, Shown, tax, usage};

const ACRONYMS: [&str; 8] = ["ai", "api", "gb", "saml", "scim", "sla", "sms", "sso"];

/// `$150.00 with 10 seats + $12.00 a seat, monthly`.
pub(crate) fn price_tag(plan: &Plan, price: &Price) -> String {
    if price.is_free() {
        return "Free".to_owned();
    }
    let money = |amount: prorata_domain::catalog::Amount| price.currency.format(amount.0);
    let included =
        if plan.included_seats > 0 { format!(" with {}", plural(plan.included_seats, "seat")) } else { String::new() };
    let base = (!price.base.0.is_zero()).then(|| format!("{}{included}", money(price.base)));
    let tiered = price.seat_tiers.first().map(|first| {
        let reach = first.up_to.map_or(String::new(), |top| format!(" up to {}", plural(top, "seat")));
        format!(
            "{}{}{reach}",
            money(first.amount),
            if price.seat_tier_mode == Some(TierMode::Band) { "" } else { " a seat" }
        )
    });
    let per_seat = price.per_seat.map(|each| format!("{} a seat", money(each)));
    let metered = (!price.usage.is_empty()).then(|| "use".to_owned());
    let parts: Vec<_> = base.into_iter().chain(per_seat).chain(tiered).chain(metered).collect();
    format!(
        "{}{}, {}",
        if parts.is_empty() { "By quantity".to_owned() } else { capitalized(&parts.join(" + ")) },
        tax::after_price(price.includes_tax),
        price.interval.adverb()
    )
}

pub(super) async fn show(app: App, session: Signed) -> Shown {
    session.caller.require(Permission::SwitchPlan)?;
    let account = account(&app, &session).await?;
    let family = session.caller.entrance().and_then(|entrance| entrance.family.as_ref());
    let mut plans: Vec<_> = account
        .catalog()
        .on_sale()
        .filter(|plan| family.is_none_or(|only| plan.family.eq_ignore_ascii_case(only)))
        .collect();
    plans.sort_by_key(|plan| (&plan.family, plan.rank));
    let content = html! {
        h1 { "Plans" }
        (tax_remark(&session, &account, tax::sentence(&account.treatment()), "/portal/plans"))
        @if plans.is_empty() { p.card.empty { "Nothing is on sale yet." } }
        div.tiles { @for plan in plans { (tile(&session, &account, plan)) } }
    };
    Ok(shell(&session, &account, "Plans", "Plans").around(content).into_response())
}

/// Where a plan's prices differ in what use costs, each says which it belongs to.
fn prices_of_use(catalog: &Catalog, prices: &[&Price]) -> Vec<String> {
    let tags_of = |price: &Price| usage::price_tags(catalog, price);
    let Some(first) = prices.first() else { return Vec::new() };

    if prices.iter().all(|price| tags_of(price) == tags_of(first)) {
        return tags_of(first);
    }

    let labelled = |price: &&Price| {
        let label = format!("{} {}", price.currency, price.interval.adverb());

        tags_of(price).into_iter().map(move |tag| format!("{tag} ({label})"))
    };

    prices.iter().flat_map(labelled).collect()
}

/// What a plan brings at these prices.
pub(crate) fn benefits(catalog: &Catalog, plan: &Plan, prices: &[&Price], offers_trial: bool) -> Markup {
    html! {
        ul.quiet {
            @if plan.trial_days > 0 && offers_trial { li { (plan.trial_days) "-day trial" } }
            @for feature in &plan.features { li { (in_words(feature)) } }
            @for (metric, limit) in &plan.limits { li { (in_words(metric)) ": " (limit) } }
            @for pool in &plan.credit_pools { li { (pool.name) ": " (pool.per_period) " a period" } }
            @for tag in prices_of_use(catalog, prices) { li { (tag) } }
        }
    }
}

fn tile(session: &Session, account: &Account, plan: &Plan) -> Markup {
    let running = account
        .subscriptions
        .iter()
        .find(|each| each.is_open() && each.period().is_some() && each.family == plan.family);
    let prices: Vec<_> =
        plan.prices.iter().filter(|price| running.is_none_or(|it| it.currency() == price.currency)).collect();
    let range = plan.seat_range();
    let is_current = running.is_some_and(|it| it.terms.plan_id == plan.id);

    // Where tax depends on details that a customer enters, they see it worked out before they are sent to pay.
    let is_reviewed_first = account.catalog().billing.tax_treatment == TaxTreatment::BySeller
        && !account.catalog().tax_rates.is_empty()
        && !plan.is_free();

    let choice = html! {
        input type="hidden" name="plan" value=(plan.key);
        @if prices.len() > 1 {
            label { "Price" select name="price" { @for price in &prices { option value={ (price.currency) " " (price.interval.name()) } { (price_tag(plan, price)) } } } }
        }
        @if prices.iter().any(|price| price.is_per_seat()) {
            label { "Seats" input type="number" name="seats" min=(range.start()) max=(range.end()) value=(range.start()); }
        }
        button.primary { "Choose " (plan.name) }
    };

    html! { section.card.tile {
        div.spread { h2 { (plan.name) } @if is_current { (badge("current")) } }
        @if running.is_some() || prices.len() == 1 { div { @for price in &prices { div { (price_tag(plan, price)) } } } }
        (benefits(account.catalog(), plan, &prices, running.is_none()))
        @match running {
            Some(it) if prices.is_empty() => p.quiet { "Not sold in " (it.currency()) "." },
            Some(it) => a.button.primary[!is_current] href={ "/portal/subscriptions/" (it.id) "/change?plan=" (plan.key) } { (if is_current { "Adjust" } else { "See the price" }) },
            None if is_reviewed_first => form method="get" action="/portal/plans/review" { (choice) },
            None => (session.form("/portal/plans", choice)),
        }
    } }
}

/// The catalog has no names for features and limits, only keys such as `audit_log` and `sso`.
fn in_words(key: &str) -> String {
    let spell = |word: &str| if ACRONYMS.contains(&word) { word.to_uppercase() } else { word.to_owned() };

    capitalized(&key.split('_').map(spell).collect::<Vec<_>>().join(" "))
}
