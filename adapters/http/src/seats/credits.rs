//! Spending credits, and what is left of them.

use std::collections::BTreeMap;

use prorata_domain::account::{Locator, Selector};
use prorata_domain::credit::{PoolBalance, Spend, Verdict};
use prorata_domain::id::SubscriptionId;
use prorata_domain::merchant::PublicAccess;
use prorata_domain::{Error, Missing};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::envelope::{Answer, answer};
use super::figures::percentage;
use super::keys::{AnyKey, ServerKey};
use super::plans::limit_behavior;
use crate::failure::{Failure, Named};
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Count, Given, Id, Label, Millis, Params, Text};

pub(super) fn routes() -> Routes {
    mount!(consume)
}

pub(super) fn public_routes() -> Routes {
    mount!(balance)
}

/// The credit routes answer 402 where the capacity routes answer 404.
pub(super) fn unsubscribed(error: Error) -> Failure {
    match error {
        Error::NotFound(Missing::LiveSubscription) => Named::NoSubscription.into(),
        other => other.into(),
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Consume {
    tenant_id: Id,
    pool_key: Text,
    amount: Count,
    idempotency_key: Text,
    subscription_id: Option<Uuid>,
    product_slug: Option<Label>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Consumed {
    result: Verdict,
    remaining: i64,
    already_processed: bool,
    pool_key: String,
}

/// Spend credits
///
/// Too few in a hard pool is still a 200, with `blocked`.
#[utoipa::path(post, path = "/credits/consume", security(("bearer" = []), ("service" = [])), request_body = Consume, responses((status = 200, body = Consumed)))]
async fn consume(app: App, ServerKey(caller): ServerKey, Body(body): Body<Consume>) -> Answer<Consumed> {
    let selector = Selector::of(body.tenant_id.0)
        .being(body.subscription_id.map(SubscriptionId))
        .in_family(body.product_slug.given());
    let request = Spend { pool: body.pool_key.0, amount: body.amount.0, idempotency_key: body.idempotency_key.0 };
    let spent = app.credits.spend(&caller, &selector, &request).await.map_err(unsubscribed)?;
    answer(Consumed {
        result: spent.verdict,
        remaining: spent.remaining,
        already_processed: spent.replayed,
        pool_key: spent.pool,
    })
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhoseCredits {
    tenant_id: Id,
    subscription_id: Option<Uuid>,
    product_slug: Option<Label>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PoolLeft {
    pool_key: String,
    display_name: String,
    base_remaining: i64,
    addon_remaining: i64,
    total: i64,
    limit: u32,
    limit_behavior: &'static str,
    next_expiry: Option<Millis>,
    usage_percent: i64,
}

/// Read each pool's balance
#[utoipa::path(get, path = "/credits/balance", security(("bearer" = []), ("public" = [])), params(WhoseCredits), responses((status = 200, body = BTreeMap<String, PoolLeft>)))]
async fn balance(app: App, key: AnyKey, Params(whose): Params<WhoseCredits>) -> Answer<BTreeMap<String, PoolLeft>> {
    let tenant = whose.tenant_id.0;
    let account =
        app.customers.account(&key.admit(&app, PublicAccess::Read).await?, &Locator::External(tenant.clone())).await?;
    let selector = Selector::of(tenant)
        .being(whose.subscription_id.map(SubscriptionId))
        .in_family(whose.product_slug.given())
        .with_access();
    let view = |held: &PoolBalance| PoolLeft {
        pool_key: held.pool.key.clone(),
        display_name: held.pool.name.clone(),
        base_remaining: held.granted,
        addon_remaining: held.purchased,
        total: held.total(),
        limit: held.limit,
        limit_behavior: limit_behavior(&held.pool),
        next_expiry: held.next_expiry.map(Millis),
        usage_percent: percentage((i64::from(held.limit) - held.granted).into(), held.limit.into()).clamp(0, 100),
    };
    let pools = selector.pick(&account).map(|it| account.credit_balances(it)).unwrap_or_default();
    answer(pools.iter().map(|held| (held.pool.key.clone(), view(held))).collect())
}
