//! What a customer may use, and how much of it they have.

use std::collections::BTreeMap;

use prorata_domain::account::{Locator, Selector};
use prorata_domain::entitlement::{MeteredAnswer, Question, Usage};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::usage::UseView;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, Count, Dec, Figure, Given, Id, Params, Path, Text};

pub(super) fn routes() -> Routes {
    mount!(all, check, usage, record_use)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Asked {
    /// Only the subscription in this plan family.
    family: Option<Text>,
    /// Credits needed, where the feature is a credit pool.
    credits: Option<Count>,
}

#[derive(Serialize, ToSchema)]
struct Entitlements {
    features: BTreeMap<String, bool>,
    /// A metric that is not listed is unlimited.
    limits: BTreeMap<String, u64>,
}

/// List a customer's features and limits
#[utoipa::path(get, path = "/customers/{external_id}/entitlements", params(Asked), responses((status = 200, body = Entitlements)))]
async fn all(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Params(asked): Params<Asked>,
) -> Reply<Entitlements> {
    let account = app.customers.account(&caller, &Locator::External(id)).await?;
    let entitled = account.entitled(account.with_access(asked.family.given().as_deref()));
    reply(Entitlements { features: entitled.features, limits: entitled.limits })
}

#[derive(Serialize, ToSchema)]
struct Entitlement {
    allowed: bool,
    /// What is left, where the feature is a credit pool.
    credits: Option<i64>,
    /// The use so far, where the feature is a meter. It is allowed while the plan prices it, up to any cap.
    usage: Option<UseView>,
}

/// Check one feature
#[utoipa::path(get, path = "/customers/{external_id}/entitlements/{feature}", params(Asked), responses((status = 200, body = Entitlement)))]
async fn check(
    app: App,
    Auth(caller): Auth,
    Path((Id(id), feature)): Path<(Id, Text)>,
    Params(asked): Params<Asked>,
) -> Reply<Entitlement> {
    let question = Question {
        feature: Some(feature.0),
        family: asked.family.given(),
        credits: asked.credits.given().unwrap_or(0),
    };
    let MeteredAnswer { answer, used, .. } =
        app.entitlements.check_with_use(&caller, &Locator::External(id), &question).await?;
    reply(Entitlement {
        allowed: answer.allowed,
        credits: answer.credits.map(|(left, _)| left),
        usage: used.as_ref().map(UseView::from),
    })
}

#[derive(Serialize, ToSchema)]
#[schema(as = Usage)]
struct UsageView {
    used: Dec,
    limit: Option<u64>,
    allowed: bool,
}

fn view(usage: Usage) -> Reply<UsageView> {
    reply(UsageView { used: Dec(usage.used), limit: usage.limit, allowed: usage.allows_more() })
}

/// Read this period's use of a metric
#[utoipa::path(get, path = "/customers/{external_id}/usage/{metric}", responses((status = 200, body = UsageView)))]
async fn usage(app: App, Auth(caller): Auth, Path((Id(id), metric)): Path<(Id, Text)>) -> Reply<UsageView> {
    view(app.entitlements.usage(&caller, &Selector::of(id), &metric.0).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = RecordMetricUse)]
struct Used {
    /// 1 by default.
    value: Option<Figure>,
}

/// Count use of a metric
///
/// It is never billed. Use that is billed goes to `POST /usage-events`.
#[utoipa::path(post, path = "/customers/{external_id}/usage/{metric}", request_body = Used, responses((status = 200, body = UsageView)))]
async fn record_use(
    app: App,
    Auth(caller): Auth,
    Path((Id(id), metric)): Path<(Id, Text)>,
    Body(body): Body<Used>,
) -> Reply<UsageView> {
    view(
        app.entitlements
            .record_use(&caller, &Selector::of(id), &metric.0, body.value.given().unwrap_or(Decimal::ONE))
            .await?,
    )
}
