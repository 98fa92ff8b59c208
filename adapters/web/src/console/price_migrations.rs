//! Moving a plan's subscribers to its present price: who would move, and how far each migration has come.

use axum::extract::Path;
use axum::response::Response;
use maud::{Markup, html};
use prorata_domain::Invalid;
use prorata_domain::history::Filter;
use prorata_domain::id::PriceMigrationId;
use prorata_domain::merchant::Merchant;
use prorata_domain::price_migration::{MigrationPlan, MigrationState, PriceMigration};

use super::frame;
use crate::form::Fields;
use crate::inputs::beside_its_outcome;
use crate::layout::{badge, counted, next_page, plural, row, rows};
use crate::outcome::or_why_not;
use crate::session::{Session, Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown, tax};

const HERE: &str = "/console/price-migrations";
const TITLE: &str = "Move subscribers to a new price";

pub(super) async fn show(app: App, session: Signed, fields: Fields) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let earlier = app
        .price_migrations
        .list(&session.caller, Filter { cursor: fields.parsed("cursor")?, ..Filter::default() })
        .await?;

    let plans = merchant.catalog.plans.iter().map(|plan| (plan.key.as_str(), plan.name.as_str()));
    let form = html! {
        p { "Each subscriber on an older price is told the old and the new amount, and moves at their first renewal after the notice." }
        (fields.select("plan", "Plan", [("", "Choose one")].into_iter().chain(plans)))
        (fields.count_input("notice_days", "Days of notice", ""))
    };

    let content = html! {
        h1 { (TITLE) }
        (beside_its_outcome(form, or_why_not(dry_run(&app, &session, &fields).await)?))
        h2 { "Migrations" }
        (rows(earlier.records.iter().map(|it| migration_row(&session, &merchant, it)), "There are none."))
        (next_page(earlier.next, ""))
    };

    frame(&app, &session, "Catalog", TITLE, content).await
}

fn asked(fields: &Fields) -> Result<Option<(String, u32)>, Invalid> {
    Ok(fields.text("plan")?.zip(fields.count("notice_days")?))
}

fn subscribers(count: u64) -> String {
    counted(count, "subscriber")
}

async fn dry_run(app: &App, session: &Session, fields: &Fields) -> Result<Markup, Trouble> {
    let Some((plan, notice_days)) = asked(fields)? else {
        return Ok(html! { p.empty { "Choose a plan and a notice, and who would move appears here." } });
    };

    let MigrationPlan { migration, groups, token, .. } =
        app.price_migrations.dry_run(&session.caller, &plan, notice_days).await?;
    let confirming = html! {
        (fields.hidden())
        input type="hidden" name="quote" value=(token);
        button #confirm .primary { "Tell " (subscribers(migration.subscribers)) }
    };

    Ok(html! {
        h2 { "What this does" }
        @if groups.is_empty() { p { "Nobody is on an older price of this plan." } }
        @for group in &groups {
            p { (subscribers(group.subscribers)) ", billed " (group.interval.adverb()) ": from " (group.old_amount) (tax::after_price(group.old_includes_tax)) " to " strong { (group.new_amount) } (tax::after_price(group.new_includes_tax)) " in all, before coupons." }
        }
        @if migration.custom_prices > 0 { p.quiet { "Left alone for a custom price: " (subscribers(migration.custom_prices)) "." } }
        @if migration.unpriced > 0 { p.quiet { "Left alone because the plan has no price for them any more: " (subscribers(migration.unpriced)) "." } }
        @if !groups.is_empty() { (session.form(HERE, confirming)) }
    })
}

fn migration_row(session: &Session, merchant: &Merchant, it: &PriceMigration) -> Markup {
    let (status, holds) = match it.state {
        MigrationState::Running => ("running", true),
        MigrationState::Completed => ("completed", true),
        MigrationState::Withdrawing => ("withdrawing", false),
        _ => ("withdrawn", false),
    };

    let detail = format!(
        "{} · {} of notice · {} of {} told",
        merchant.date(it.created_at),
        plural(it.notice_days, "day"),
        it.notified,
        it.subscribers
    );
    let withdraw = html! {
        details.confirm { summary { "Withdraw" } (session.form(&format!("{HERE}/{}/withdraw", it.id), html! { button.danger { "Keep the old price" } })) }
    };

    row(&it.plan, detail, html! { (badge(status)) @if holds { (withdraw) } })
}

pub(super) async fn start(app: App, session: Signed, fields: Fields) -> Response {
    let started = async {
        let (plan, notice_days) = asked(&fields)?.ok_or(Invalid::new("the form", "is not filled in; go back to it"))?;
        let migration =
            app.price_migrations.start(&session.caller, &plan, notice_days, Some(fields.raw("quote"))).await?;

        Ok(format!("The migration has started, for {}.", subscribers(migration.subscribers)))
    };

    tell(HERE, started.await)
}

pub(super) async fn withdraw(app: App, session: Signed, Path(id): Path<PriceMigrationId>) -> Response {
    let withdrawn = app.price_migrations.withdraw(&session.caller, id).await;

    tell(HERE, withdrawn.map(|_| "The migration is withdrawn, and moves nobody any more.").map_err(Trouble))
}
