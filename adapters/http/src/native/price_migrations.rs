//! Moving a plan's subscribers to its present price.

use axum::response::IntoResponse;
use prorata_domain::calendar::Interval;
use prorata_domain::id::PriceMigrationId;
use prorata_domain::money::Money;
use prorata_domain::price_migration::{MigrationPlan, MigrationState, PriceGroup, PriceMigration};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::dry_run::{Either, Mode};
use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Days, Dec, Params, Path, Text, Time};

pub(super) fn routes() -> Routes {
    mount!(start, list, read, withdraw)
}

/// Who was on an older price when the migration was made.
#[derive(Serialize, ToSchema)]
#[schema(as = PriceMigrationCounts)]
struct Counts {
    /// Those whom it moves.
    subscribers: u64,
    /// Left alone, because their price is their own.
    custom_prices: u64,
    /// Left alone, because the plan has no price any more for their currency, interval or seats.
    unpriced: u64,
}

fn counts(it: &PriceMigration) -> Counts {
    Counts { subscribers: it.subscribers, custom_prices: it.custom_prices, unpriced: it.unpriced }
}

#[derive(Serialize, ToSchema)]
#[schema(as = PriceMigration)]
struct MigrationView {
    id: Uuid,
    plan: String,
    notice_days: u32,
    status: MigrationState,
    #[serde(flatten)]
    counts: Counts,
    /// How many have been told so far.
    notified: u64,
    created_at: Time,
}

fn view(it: &PriceMigration) -> MigrationView {
    MigrationView {
        id: it.id.0,
        plan: it.plan.clone(),
        notice_days: it.notice_days,
        status: it.state,
        counts: counts(it),
        notified: it.notified,
        created_at: Time(it.created_at),
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = PriceMigrationDryRun)]
pub(crate) struct MigrationDryRun {
    #[serde(flatten)]
    counts: Counts,
    /// One for each currency and interval.
    lines: Vec<GroupView>,
    /// These three are zero, since money moves only at later renewals.
    due_now: Dec,
    to_balance: Dec,
    refunded: Dec,
    /// For 30 minutes, a migration that is sent with this as `quote` has these prices, or is refused as stale.
    token: String,
}

/// The amounts are for one period of all these subscribers, as listed and before coupons.
#[derive(Serialize, ToSchema)]
#[schema(as = PriceMigrationLine)]
struct GroupView {
    currency: &'static str,
    interval: Interval,
    subscribers: u64,
    old_amount: Dec,
    new_amount: Dec,
    old_includes_tax: bool,
    new_includes_tax: bool,
}

impl From<MigrationPlan> for MigrationDryRun {
    fn from(plan: MigrationPlan) -> Self {
        let line = |group: &PriceGroup| GroupView {
            currency: group.old_amount.currency().code(),
            interval: group.interval,
            subscribers: group.subscribers,
            old_amount: group.old_amount.into(),
            new_amount: group.new_amount.into(),
            old_includes_tax: group.old_includes_tax,
            new_includes_tax: group.new_includes_tax,
        };
        let nothing =
            plan.groups.first().map_or(Dec(Decimal::ZERO), |group| Money::zero(group.old_amount.currency()).into());

        Self {
            counts: counts(&plan.migration),
            lines: plan.groups.iter().map(line).collect(),
            due_now: nothing,
            to_balance: nothing,
            refunded: nothing,
            token: plan.token,
        }
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct StartPriceMigration {
    plan: Text,
    /// Each subscriber moves at their first renewal so many days or more after they are told.
    notice_days: Days,
    /// A dry run's token.
    quote: Option<String>,
}

/// Move a plan's subscribers to its present price
///
/// Each is told the old and the new amount, in the background. Custom prices are left alone.
#[utoipa::path(post, path = "/price-migrations", params(Mode), request_body = StartPriceMigration, responses((status = 201, body = MigrationView)))]
async fn start(
    app: App,
    Auth(caller): Auth,
    Params(mode): Params<Mode>,
    Body(body): Body<StartPriceMigration>,
) -> Either {
    let StartPriceMigration { plan: Text(plan), notice_days: Days(notice_days), quote } = body;
    if mode.dry_run {
        let planned = app.price_migrations.dry_run(&caller, &plan, notice_days).await?;
        return Ok(reply(MigrationDryRun::from(planned))?.into_response());
    }

    let started = app.price_migrations.start(&caller, &plan, notice_days, quote.as_deref()).await?;
    Ok(created(view(&started))?.into_response())
}

/// List price migrations
#[utoipa::path(get, path = "/price-migrations", params(Listing), responses((status = 200, body = List<MigrationView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<MigrationView>> {
    reply(List::of(app.price_migrations.list(&caller, query.into()).await?, view))
}

/// Read a price migration, with its progress
#[utoipa::path(get, path = "/price-migrations/{id}", responses((status = 200, body = MigrationView)))]
async fn read(app: App, Auth(caller): Auth, Path(id): Path<PriceMigrationId>) -> Reply<MigrationView> {
    reply(view(&app.price_migrations.get(&caller, id).await?))
}

/// Withdraw a price migration
///
/// From now on it moves nobody, and those who were told hear so. Those who have moved stay at the new price.
#[utoipa::path(delete, path = "/price-migrations/{id}", responses((status = 200, body = MigrationView)))]
async fn withdraw(app: App, Auth(caller): Auth, Path(id): Path<PriceMigrationId>) -> Reply<MigrationView> {
    reply(view(&app.price_migrations.withdraw(&caller, id).await?))
}
