//! The workspace API, compatible with Sendbot billing: one call moves a workspace to a plan.

use async_trait::async_trait;
use axum::http::request::Parts;
use prorata_domain::access::Caller;
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::change::PlanMove;
use prorata_domain::credit::{MAIN_POOL, Strategy};
use prorata_domain::history::Filter;
use prorata_domain::input::Metadata;
use prorata_domain::payment::ProviderName;
use prorata_domain::seat::Seat;
use prorata_domain::subscription::{Status, Subscription};
use prorata_domain::{Error, Refusal, Services};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::failure::Failure;
use crate::gate::{self, Api, Auth, Description, Identity};
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::problem::{Problem, Refused, status_code};
use crate::wire::{Body, CurrencyCode, Given, Id, Millis, Num, Params, Text, Url};

const STORAGE: &str = "storage";

pub(crate) struct WorkspaceApi;

#[async_trait]
impl Api for WorkspaceApi {
    fn refuse(&self, failure: &Failure, problem: Problem) -> Refused {
        let status = status_code(match failure {
            Failure::Domain(Error::Refused(
                Refusal::PastDue | Refusal::InvoiceOverdue(_) | Refusal::Quarantined | Refusal::SeatsInUse { .. },
            )) => 400,
            _ => problem.status_with_400(),
        });
        let code = status.canonical_reason().unwrap_or_default().to_uppercase().replace(' ', "_");
        let envelope = WorkspaceFailure { message: problem.renaming(&[]).detail, code };

        Refused::new(status.as_u16(), &envelope.code, &envelope)
    }

    fn description(&self) -> Description {
        Description { refusal: "WorkspaceFailure", refusal_media_type: "application/json" }
    }

    /// Its clients may send their key as `x-api-key`.
    async fn identify(&self, services: &Services, head: &Parts) -> Result<Identity, Failure> {
        let token = gate::bearer(head).or(gate::header(head, "x-api-key"));

        gate::by_keys(services, token, gate::service_key(head)).await
    }
}

pub(crate) fn routes() -> Routes {
    mount!(update_subscription)
}

#[derive(Serialize, ToSchema)]
pub(crate) struct WorkspaceFailure {
    message: String,
    code: String,
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhichWorkspace {
    /// The customer's external id.
    workspace_id: Id,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct MoveWorkspace {
    return_url: Url,
    plan: Text,
    force_checkout: Option<bool>,
    currency: Option<CurrencyCode>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceMoved {
    workspace: Workspace,
    checkout_url: Option<String>,
}

/// Move a workspace to a plan: by its saved card, or else through a checkout
#[utoipa::path(patch, path = "/v3/billing/subscription", params(WhichWorkspace), request_body = MoveWorkspace, responses((status = 200, body = WorkspaceMoved)))]
async fn update_subscription(
    app: App,
    Auth(caller): Auth,
    Params(which): Params<WhichWorkspace>,
    Body(body): Body<MoveWorkspace>,
) -> Reply<WorkspaceMoved> {
    let id = which.workspace_id.0;
    let plan = body.plan.0;
    let asked = PlanMove {
        plan: plan.clone(),
        currency: body.currency.given(),
        force_checkout: body.force_checkout.unwrap_or(false),
        return_url: body.return_url.0,
    };
    let checkout_url = Failure::unless_paid(app.changes.move_to_plan(&caller, id.clone(), asked).await?)?;
    // The move has shown that the caller may act on this workspace, and its reply always holds all of it.
    let merchant = Caller::of(caller.merchant());
    let account = app.customers.account(&merchant, &Locator::External(id.clone())).await?;
    let subscription = Selector::of(id).in_family_of(&plan).pick(&account).ok();
    let seats = match subscription {
        Some(it) => {
            let held = Filter { subscription: Some(it.id), status: Some("active".to_owned()), ..Filter::default() };
            app.history.all(held, |filter| app.history.seats(&merchant, filter)).await?
        }
        None => Vec::new(),
    };
    reply(WorkspaceMoved { workspace: Workspace::of(&account, subscription, &seats), checkout_url })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Workspace {
    id: String,
    name: String,
    icon: Option<String>,
    created_at: Millis,
    updated_at: Millis,
    last_activity_at: Millis,
    plan: Option<String>,
    stripe_id: Option<String>,
    settings: Option<Metadata>,
    is_past_due: bool,
    is_suspended: bool,
    is_quarantined: bool,
    is_verified: bool,
    billing_currency: Option<String>,
    credits_recurring: i64,
    credits_purchased: i64,
    /// `PREPAID` or `POSTPAID`.
    billing_strategy: &'static str,
    overage_cap_amount: Option<Num>,
    auto_recharge_enabled: bool,
    auto_recharge_trigger: Option<u32>,
    auto_recharge_amount: Option<u32>,
    custom_monthly_credits: Option<u32>,
    custom_seats_limit: Option<u32>,
    custom_storage_limit: Option<u64>,
    resolved_credits_limit: Option<u32>,
    resolved_seats_limit: Option<u32>,
    resolved_storage_limit: Option<u64>,
    members: Vec<WorkspaceMember>,
    invitations: Vec<Invitation>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceMember {
    workspace_id: String,
    user_id: String,
    user: WorkspaceUser,
    /// `ADMIN`, `MEMBER` or `GUEST`.
    role: String,
}

#[derive(Serialize, ToSchema)]
struct WorkspaceUser {
    name: Option<String>,
    email: Option<String>,
    image: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Invitation {
    created_at: Millis,
    updated_at: Millis,
    email: String,
    #[serde(rename = "type")]
    role: String,
}

impl Workspace {
    fn of(account: &Account, subscription: Option<&Subscription>, seats: &[Seat]) -> Self {
        let customer = &account.customer;
        let catalog = account.catalog();
        let profile = &customer.profile;
        let overrides = &customer.profile.overrides;
        let policy = &customer.profile.credit_policy;
        let plan = subscription.map_or(catalog.default_plan(), |it| catalog.plan_of(&it.terms).ok());
        let credits =
            subscription.and_then(|it| account.credit_balances(it).into_iter().find(|held| held.pool.key == MAIN_POOL));
        let custom_credits = overrides.credits.get(MAIN_POOL).copied();
        let custom_storage = overrides.limits.get(STORAGE).copied();
        let role = |seat: &Seat| <&str>::from(seat.occupant.role).to_uppercase();
        let member = |seat: &Seat| WorkspaceMember {
            workspace_id: customer.external_id.to_string(),
            user_id: seat.occupant.user.to_string(),
            user: WorkspaceUser {
                name: seat.occupant.name.clone(),
                email: seat.occupant.email.clone(),
                image: seat.occupant.image.clone(),
            },
            role: role(seat),
        };
        let invitation = |seat: &Seat| Invitation {
            created_at: Millis(seat.allocated_at),
            updated_at: Millis(seat.updated_at),
            email: seat.occupant.email.clone().unwrap_or_else(|| seat.occupant.user.to_string()),
            role: role(seat),
        };
        Self {
            id: customer.external_id.to_string(),
            name: customer.name().to_owned(),
            icon: profile.icon.clone(),
            created_at: Millis(customer.created_at),
            updated_at: Millis(customer.updated_at),
            last_activity_at: Millis(customer.last_activity_at),
            plan: plan.map(|plan| plan.key.to_uppercase()),
            stripe_id: customer.provider_ids.get(&ProviderName::new("stripe")).cloned(),
            settings: profile.settings.clone(),
            is_past_due: subscription.is_some_and(|it| it.status == Status::PastDue),
            is_suspended: subscription.is_some_and(|it| it.status == Status::Suspended),
            is_quarantined: profile.quarantined,
            is_verified: profile.verified,
            billing_currency: subscription.map(|it| it.currency().code().to_lowercase()),
            credits_recurring: credits.as_ref().map_or(0, |held| held.granted),
            credits_purchased: credits.as_ref().map_or(0, |held| held.purchased),
            billing_strategy: if policy.strategy == Strategy::Postpaid { "POSTPAID" } else { "PREPAID" },
            overage_cap_amount: policy.overage_cap.map(|cap| Num(cap.0)),
            auto_recharge_enabled: policy.recharge_enabled,
            auto_recharge_trigger: policy.recharge_trigger,
            auto_recharge_amount: policy.recharge_credits,
            custom_monthly_credits: custom_credits,
            custom_seats_limit: overrides.seats,
            custom_storage_limit: custom_storage,
            resolved_credits_limit: custom_credits
                .or(plan.and_then(|plan| plan.pool(MAIN_POOL)).map(|pool| pool.per_period)),
            resolved_seats_limit: overrides
                .seats
                .or(subscription.map(Subscription::capacity))
                .or(plan.map(|plan| *plan.seat_range().start())),
            resolved_storage_limit: custom_storage.or(plan.and_then(|plan| plan.limits.get(STORAGE).copied())),
            members: seats.iter().filter(|seat| !seat.occupant.invited).map(member).collect(),
            invitations: seats.iter().filter(|seat| seat.occupant.invited).map(invitation).collect(),
        }
    }
}
