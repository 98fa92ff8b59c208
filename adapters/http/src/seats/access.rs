//! Feature checks, and use counted against a plan's limits.

use prorata_domain::account::{Locator, Selector};
use prorata_domain::entitlement::{self, Question};
use prorata_domain::merchant::PublicAccess;
use prorata_domain::{Error, Missing};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::envelope::{Answer, answer, answer_with};
use super::figures::percentage;
use super::keys::{AnyKey, SecretKey};
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Count, Figure, Given, Id, Label, Num, Params, Text};

pub(super) fn routes() -> Routes {
    mount!(record_usage)
}

pub(super) fn public_routes() -> Routes {
    mount!(can_access, can_access_by_query, check_usage_limit)
}

/// At least one of `featureKey` and `productSlug`.
#[derive(Deserialize, ToSchema, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct AskAccess {
    requesting_entity_id: Id,
    feature_key: Option<Label>,
    product_slug: Option<Label>,
    /// Credits needed.
    amount: Option<Count>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct AccessAnswer {
    can_access: bool,
    requesting_entity_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    feature_key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    product_slug: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    credits: Option<CreditsLeft>,
}

#[derive(Serialize, ToSchema)]
struct CreditsLeft {
    available: i64,
    sufficient: bool,
}

/// Check a feature or a product
#[utoipa::path(post, path = "/can-access", security(("bearer" = []), ("public" = [])), request_body = AskAccess, responses((status = 200, body = AccessAnswer)))]
async fn can_access(app: App, key: AnyKey, Body(body): Body<AskAccess>) -> Answer<AccessAnswer> {
    let caller = key.admit(&app, PublicAccess::Read).await?;
    let tenant = body.requesting_entity_id.0;
    let question = Question {
        feature: body.feature_key.given(),
        family: body.product_slug.given(),
        credits: body.amount.given().unwrap_or(0),
    };
    if question.feature.is_none() && question.family.is_none() {
        return Err(Failure::Required("featureKey".to_owned()));
    }
    let found = match app.entitlements.check(&caller, &Locator::External(tenant.clone()), &question).await {
        Err(Error::NotFound(Missing::Customer)) => entitlement::Answer::default(),
        found => found?,
    };
    answer(AccessAnswer {
        can_access: found.allowed,
        requesting_entity_id: tenant.to_string(),
        feature_key: question.feature,
        product_slug: question.family,
        credits: found.credits.map(|(available, sufficient)| CreditsLeft { available, sufficient }),
    })
}

/// Check a feature or a product, by a query
#[utoipa::path(get, path = "/can-access", security(("bearer" = []), ("public" = [])), params(AskAccess), responses((status = 200, body = AccessAnswer)))]
async fn can_access_by_query(app: App, key: AnyKey, Params(query): Params<AskAccess>) -> Answer<AccessAnswer> {
    can_access(app, key, Body(query)).await
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct MetricUse {
    requesting_entity_id: Id,
    #[serde(alias = "metricKey")]
    metric: Text,
    product_slug: Option<Label>,
    /// What to record; 1 by default.
    value: Option<Figure>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct UsageRecorded {
    success: bool,
    message: &'static str,
    metric: String,
    recorded_value: Num,
}

/// Count use of a metric
#[utoipa::path(post, path = "/record-usage", request_body = MetricUse, responses((status = 201, body = UsageRecorded)))]
async fn record_usage(app: App, SecretKey(caller): SecretKey, Body(body): Body<MetricUse>) -> Answer<UsageRecorded> {
    let selector = Selector::of(body.requesting_entity_id.0).in_family(body.product_slug.given());
    let value = body.value.given().unwrap_or(Decimal::ONE);

    app.entitlements.record_use(&caller, &selector, &body.metric.0, value).await?;
    answer_with(
        201,
        UsageRecorded {
            success: true,
            message: "The use was recorded.",
            metric: body.metric.0,
            recorded_value: Num(value),
        },
    )
}

/// The three nulls mean unlimited.
#[derive(Serialize, ToSchema)]
struct UsageLimit {
    allowed: bool,
    current: Num,
    limit: Option<u64>,
    remaining: Option<Num>,
    percentage: Option<i64>,
    metric: String,
}

/// Compare this period's use with its limit
#[utoipa::path(post, path = "/check-usage-limit", security(("bearer" = []), ("public" = [])), request_body = MetricUse, responses((status = 200, body = UsageLimit)))]
async fn check_usage_limit(app: App, key: AnyKey, Body(body): Body<MetricUse>) -> Answer<UsageLimit> {
    let selector = Selector::of(body.requesting_entity_id.0).in_family(body.product_slug.given());
    let usage = app.entitlements.usage(&key.admit(&app, PublicAccess::Read).await?, &selector, &body.metric.0).await?;
    answer(UsageLimit {
        allowed: usage.allows_more(),
        current: Num(usage.used),
        limit: usage.limit,
        remaining: usage.remaining().map(Num),
        percentage: usage.limit.map(|limit| percentage(usage.used, limit.into())),
        metric: body.metric.0,
    })
}
