//! A tenant's subscriptions: listed, summed up for a browser, and cancelled.

use std::collections::BTreeMap;

use prorata_domain::Missing;
use prorata_domain::account::{Account, Locator, Selector};

use prorata_domain::history::Filter;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::Metadata;
use prorata_domain::merchant::PublicAccess;
use prorata_domain::subscription::{Cancel, Phase, Status, Subscription};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::envelope::{Answer, answer};
use super::keys::{AnyKey, ServerKey};
use super::plans::{Mapping, Organization, Pool, Product, mappings, pools};
use super::prices::{Pricing, pricing};
use super::tenants::lookup;
use crate::failure::{Failure, Named};
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Given, Id, Label, Millis, Paragraph, Params, Path};

pub(super) fn routes() -> Routes {
    mount!(list, cancel)
}

pub(super) fn public_routes() -> Routes {
    mount!(summary)
}

fn status(it: &Subscription) -> &'static str {
    Phase::of(it).into()
}

#[derive(Serialize, ToSchema)]
struct TenantSubscriptions {
    subscriptions: Vec<TenantSubscription>,
    tenant: SubscribedTenant,
    organization: Organization,
}

#[derive(Serialize, ToSchema)]
struct SubscribedTenant {
    id: Uuid,
    external_tenant_id: String,
    name: String,
    slug: String,
    metadata: Metadata,
}

#[derive(Serialize, ToSchema)]
struct TenantSubscription {
    id: Uuid,
    status: &'static str,
    /// Always empty: Prorata renews subscriptions itself.
    provider_subscription_id: &'static str,
    billing: BillingDates,
    trial: TrialState,
    cancellation: CancellationState,
    plan: SubscribedPlan,
    product: Product,
    payment_providers: Vec<Mapping>,
    capacity: SubscribedCapacity,
    metadata: Metadata,
    created_at: Millis,
    updated_at: Millis,
}

#[derive(Serialize, ToSchema)]
struct BillingDates {
    current_period_start: Millis,
    current_period_end: Millis,
    next_billing_date: Option<Millis>,
}

#[derive(Serialize, ToSchema)]
struct TrialState {
    is_active: bool,
    ends_at: Option<Millis>,
    days_remaining: i64,
}

#[derive(Serialize, ToSchema)]
struct CancellationState {
    is_canceled: bool,
    canceled_at: Option<Millis>,
    will_end_at: Option<Millis>,
}

#[derive(Serialize, ToSchema)]
struct SubscribedCapacity {
    units: u32,
    used: u32,
    billing_mode: &'static str,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PlanBasics {
    id: Uuid,
    name: String,
    limits: BTreeMap<String, u64>,
    credit_pools: Vec<Pool>,
    product_id: Uuid,
    product_name: String,
    product_slug: String,
}

#[derive(Serialize, ToSchema)]
struct SubscribedPlan {
    #[serde(flatten)]
    basics: PlanBasics,
    pricing: Pricing,
    features: BTreeMap<String, bool>,
}

fn basics(account: &Account, it: &Subscription) -> Result<PlanBasics, Failure> {
    let plan = account.catalog().plan_of(&it.terms)?;
    Ok(PlanBasics {
        id: plan.id,
        name: plan.name.clone(),
        limits: account.entitled([it]).limits,
        credit_pools: pools(plan),
        product_id: Product::of(&account.merchant, plan).id,
        product_name: plan.family.clone(),
        product_slug: plan.family.clone(),
    })
}

fn canceled_at(it: &Subscription) -> Option<Millis> {
    it.cancellation.as_ref().map(|cancellation| Millis(cancellation.requested_at))
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhichTenant {
    requesting_entity_id: Id,
}

/// List a tenant's running subscriptions
#[utoipa::path(get, path = "/subscriptions", security(("bearer" = []), ("service" = [])), params(WhichTenant), responses((status = 200, body = TenantSubscriptions)))]
async fn list(
    app: App,
    ServerKey(caller): ServerKey,
    Params(which): Params<WhichTenant>,
) -> Answer<TenantSubscriptions> {
    let account = app.customers.account(&caller, &Locator::External(which.requesting_entity_id.0)).await?;
    let mut subscriptions = Vec::new();
    for (it, period) in account
        .subscriptions
        .iter()
        .rev()
        .filter_map(|it| Some((it, it.period().filter(|_| it.is_open() && !it.is_paused())?)))
    {
        let plan = account.catalog().plan_of(&it.terms)?;
        let end = Millis(period.end);
        let in_trial = it.status == Status::Trialing;
        let days_remaining = if in_trial { account.days_left(it.id, account.now.billing)?.remaining } else { 0 };
        subscriptions.push(TenantSubscription {
            id: it.id.0,
            status: status(it),
            provider_subscription_id: "",
            billing: BillingDates {
                current_period_start: Millis(period.start),
                current_period_end: end,
                next_billing_date: it
                    .pause()
                    .map_or((!it.is_ending()).then_some(end), |pause| pause.resumes_at.map(Millis)),
            },
            trial: TrialState { is_active: in_trial, ends_at: in_trial.then_some(end), days_remaining },
            cancellation: CancellationState {
                is_canceled: it.is_ending(),
                canceled_at: canceled_at(it),
                will_end_at: it.is_ending().then_some(end),
            },
            plan: SubscribedPlan {
                basics: basics(&account, it)?,
                pricing: pricing(plan, &it.terms.price),
                features: account.entitled([it]).features,
            },
            product: Product::of(&account.merchant, plan),
            payment_providers: mappings(&app, &account.merchant, std::slice::from_ref(&it.terms.price)),
            capacity: SubscribedCapacity {
                units: it.capacity(),
                used: it.seats_used,
                billing_mode: account.billing_mode(it).into(),
            },
            metadata: it.metadata.clone(),
            created_at: Millis(it.created_at),
            updated_at: Millis(it.updated_at),
        });
    }
    let customer = &account.customer;
    let tenant = SubscribedTenant {
        id: customer.id.0,
        external_tenant_id: customer.external_id.to_string(),
        name: customer.name().to_owned(),
        slug: customer.slug(),
        metadata: customer.profile.metadata.clone(),
    };
    answer(TenantSubscriptions { subscriptions, tenant, organization: Organization::of(&account.merchant) })
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhichStatus {
    tenant_id: Id,
    product_slug: Option<Label>,
}

#[derive(Serialize, ToSchema)]
struct StatusSummary {
    active: bool,
    /// `active`, `trial`, `past_due`, `canceled`, `expired` or `none`.
    status: &'static str,
    tenant: TenantSummary,
    subscription: Option<SubscriptionSummary>,
    plan: Option<PlanSummary>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TenantSummary {
    id: String,
    name: String,
    is_active: bool,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct SubscriptionSummary {
    id: Uuid,
    status: &'static str,
    trial_ends_at: Option<Millis>,
    current_period_start: Millis,
    current_period_end: Millis,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    canceled_at: Option<Millis>,
    capacity_units: u32,
    used_capacity: u32,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PlanSummary {
    #[serde(flatten)]
    basics: PlanBasics,
    billing_interval: String,
    features: Vec<String>,
    is_seat_based: bool,
    is_free: bool,
}

/// Sum up a tenant's subscription for a browser
#[utoipa::path(get, path = "/subscriptions/status", security(("bearer" = []), ("public" = [])), params(WhichStatus), responses((status = 200, body = StatusSummary)))]
async fn summary(app: App, key: AnyKey, Params(which): Params<WhichStatus>) -> Answer<StatusSummary> {
    let caller = key.admit(&app, PublicAccess::Read).await?;
    let id = which.tenant_id.0;
    let family = which.product_slug.given();
    let tenant = TenantSummary { id: id.to_string(), name: String::new(), is_active: false };
    let mut summary = StatusSummary { active: false, status: "none", tenant, subscription: None, plan: None };
    let Some(account) = lookup(&app, &caller, id.clone()).await? else { return answer(summary) };
    summary.tenant.name = account.customer.name().to_owned();
    summary.tenant.is_active = !account.customer.profile.quarantined;
    let candidates = match Selector::of(id.clone()).in_family(family.clone()).pick(&account) {
        Ok(running) => vec![running.clone()],
        Err(_) => app.history.subscriptions(&caller, Filter { customer: Some(id), ..Filter::default() }).await?.records,
    };
    let in_family = |it: &&Subscription| family.as_ref().is_none_or(|family| it.family.eq_ignore_ascii_case(family));
    let Some((it, period)) = candidates.iter().filter(in_family).find_map(|it| Some((it, it.period()?))) else {
        return answer(summary);
    };
    summary.active = it.has_access();
    summary.status = match Phase::of(it) {
        Phase::PendingCancel => "active",
        // The summary has no word for a pause. The subscription below it says `pending`.
        Phase::Pending => "none",
        _ => status(it),
    };
    summary.subscription = Some(SubscriptionSummary {
        id: it.id.0,
        status: status(it),
        trial_ends_at: (it.status == Status::Trialing).then_some(Millis(period.end)),
        current_period_start: Millis(period.start),
        current_period_end: Millis(period.end),
        canceled_at: canceled_at(it),
        capacity_units: it.capacity(),
        used_capacity: it.seats_used,
    });
    summary.plan = Some(PlanSummary {
        basics: basics(&account, it)?,
        billing_interval: it.terms.interval().adverb(),
        features: account
            .entitled([it])
            .features
            .into_iter()
            .filter_map(|(key, granted)| granted.then_some(key))
            .collect(),
        is_seat_based: it.terms.price.is_per_seat(),
        is_free: it.terms.price.is_free(),
    });
    answer(summary)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CancelForTenant {
    /// Must own the subscription, if given.
    external_tenant_id: Option<Id>,
    reason: Paragraph,
    feedback: Option<Paragraph>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Canceled {
    subscription_id: Uuid,
    status: &'static str,
    canceled_at: Option<Millis>,
    current_period_end: Option<Millis>,
}

/// Cancel a subscription
///
/// It ends with its period where a card renews it, and otherwise now.
#[utoipa::path(post, path = "/subscriptions/{id}/cancel", security(("bearer" = []), ("service" = [])), request_body = CancelForTenant, responses((status = 200, body = Canceled)))]
async fn cancel(
    app: App,
    ServerKey(caller): ServerKey,
    Path(id): Path<String>,
    Body(body): Body<CancelForTenant>,
) -> Answer<Canceled> {
    let reason = body.reason.0.ok_or(Failure::Required("reason".to_owned()))?;
    let id: SubscriptionId = id.parse().map_err(|_| Missing::Subscription)?;
    let account = app.customers.account(&caller, &Locator::Subscription(id)).await?;
    let present = account.subscriptions.get(id)?;
    if body.external_tenant_id.given().is_some_and(|tenant| tenant != present.customer.external_id) {
        return Err(Missing::Subscription.into());
    }
    if matches!(Phase::of(present), Phase::Canceled | Phase::Expired | Phase::PendingCancel) {
        return Err(Named::AlreadyCanceled.into());
    }

    let account = app
        .subscriptions
        .cancel(
            &caller,
            id,
            &Cancel {
                at_once_without_card: true,
                reason: Some(reason),
                feedback: body.feedback.given(),
                ..Cancel::default()
            },
        )
        .await?;
    let it = account.subscriptions.get(id)?;
    answer(Canceled {
        subscription_id: id.0,
        status: status(it),
        canceled_at: canceled_at(it),
        current_period_end: it.period().map(|period| Millis(period.end)),
    })
}
