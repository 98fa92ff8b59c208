//! The tier API, compatible with Fynn's customer API: a customer looks at other tiers, and switches.

use prorata_domain::access::{Issued, Permission};
use prorata_domain::account::{Locator, Selector};
use prorata_domain::catalog::{Plan, SwitchCredit, Timing};
use prorata_domain::change::{ChangeRequest, ChangeState};
use prorata_domain::id::SubscriptionId;
use prorata_domain::quote::{Intent, Quote, Target, Warning};
use prorata_domain::{Error, Missing, Refusal};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::failure::Failure;
use crate::gate::{Api, Auth, Description};
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::problem::{Problem, Refused};
use crate::wire::{Body, Count, Dec, Id, Path, Text, Time};

pub(crate) struct TierApi;

impl Api for TierApi {
    fn refuse(&self, _: &Failure, problem: Problem) -> Refused {
        problem.renaming(&["plan", "currency", "interval"].map(|ours| (ours, "planTierId"))).into()
    }

    fn description(&self) -> Description {
        Description { refusal: "Problem", refusal_media_type: "application/problem+json" }
    }

    fn previews(&self) -> &'static [&'static str] {
        &["/plan-tier-preview"]
    }
}

pub(crate) fn routes() -> Routes {
    mount!(authenticate, refresh, preview, switch, options)
}

#[derive(Clone, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TokenPair {
    access_token: String,
    refresh_token: String,
    customer_area_link: String,
}

#[derive(Serialize, ToSchema)]
struct Authenticated {
    #[serde(flatten)]
    tokens: TokenPair,
    data: TokenPair,
}

fn authenticated(app: &App, (access, refresh): (Issued, Issued)) -> Reply<Authenticated> {
    let tokens = TokenPair {
        access_token: access.secret.expose().to_owned(),
        refresh_token: refresh.secret.expose().to_owned(),
        customer_area_link: app.links.portal(&access.secret),
    };
    reply(Authenticated { data: tokens.clone(), tokens })
}

#[derive(Deserialize, ToSchema)]
struct Authenticate {
    /// All of them by default.
    permissions: Option<Vec<Permission>>,
}

/// Issue tokens for a customer, named by UUID or external id
#[utoipa::path(post, path = "/customers/{id}/authenticate", request_body = Authenticate, responses((status = 200, body = Authenticated)))]
async fn authenticate(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Body(body): Body<Authenticate>,
) -> Reply<Authenticated> {
    let ours = id.as_str().parse().ok().map(Locator::Customer);
    let pair = match (app.access.create_pair(&caller, &Locator::External(id), body.permissions.clone()).await, ours) {
        (Err(Error::NotFound(Missing::Customer)), Some(ours)) => {
            app.access.create_pair(&caller, &ours, body.permissions).await
        }
        (pair, _) => pair,
    };
    authenticated(&app, pair?)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Refresh {
    refresh_token: Text,
}

/// Trade a refresh token, once, for a new pair
#[utoipa::path(post, path = "/api/customer/refresh", request_body = Refresh, responses((status = 200, body = Authenticated)))]
async fn refresh(app: App, Body(body): Body<Refresh>) -> Reply<Authenticated> {
    authenticated(&app, app.access.refresh(&body.refresh_token.0).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TierChoice {
    plan_tier_id: Text,
    items: Option<Vec<TierItem>>,
}

#[derive(Deserialize, ToSchema)]
struct TierItem {
    /// An editable item's key or UUID.
    id: Text,
    quantity: Count,
}

impl TierChoice {
    fn target(self, intent: Intent) -> Target {
        let items = self.items.into_iter().flatten().map(|item| (item.id.0, item.quantity.0)).collect();
        Target { plan: Some(self.plan_tier_id.0), items, intent, ..Target::default() }
    }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TierPreview {
    credit_amount: Dec,
    charge_amount: Dec,
    currency: &'static str,
    effective_at: Time,
    recurring_total: RecurringTotal,
    warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct RecurringTotal {
    net_amount: Dec,
    tax_amount: Dec,
    gross_amount: Dec,
    currency: &'static str,
}

impl From<Quote> for TierPreview {
    fn from(quote: Quote) -> Self {
        let currency = quote.currency().code();
        let recurring = quote.recurring;

        Self {
            credit_amount: quote.credit.into(),
            charge_amount: quote.charge.into(),
            currency,
            effective_at: Time(quote.effective_at),
            recurring_total: RecurringTotal {
                net_amount: recurring.net.into(),
                tax_amount: recurring.tax.into(),
                gross_amount: recurring.gross.into(),
                currency,
            },
            warnings: quote.warnings,
        }
    }
}

/// Price a switch as if made now; null while the first payment is outstanding
#[utoipa::path(post, path = "/api/customer/subscriptions/{id}/plan-tier-preview", request_body = TierChoice, responses((status = 200, body = Option<TierPreview>)))]
async fn preview(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(body): Body<TierChoice>,
) -> Reply<Option<TierPreview>> {
    match app.changes.preview(&caller, &Selector::id(id), &body.target(Intent::ShowTier)).await {
        Err(Error::Refused(Refusal::NotStarted)) => reply(None),
        preview => reply(Some(preview?.quote.into())),
    }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct TierSwitched {
    subscription_id: Uuid,
    new_plan_tier_id: Uuid,
    /// The change, if it was applied.
    amendment_id: Option<Uuid>,
    /// The change, if it was scheduled.
    schedule_event_id: Option<Uuid>,
    warnings: Vec<Warning>,
}

/// Switch tier; the credit and the charge go on the next invoice
#[utoipa::path(post, path = "/api/customer/subscriptions/{id}/switch-plan-tier", request_body = TierChoice, responses((status = 200, body = TierSwitched)))]
async fn switch(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Body(body): Body<TierChoice>,
) -> Reply<TierSwitched> {
    let request = ChangeRequest { target: body.target(Intent::SwitchTier), ..ChangeRequest::default() };
    let submitted = app.changes.submit(&caller, &Selector::id(id), &request).await?;
    let change = submitted.change()?;
    reply(TierSwitched {
        subscription_id: change.subscription.0,
        new_plan_tier_id: change.quote.terms.plan_id,
        amendment_id: (change.state == ChangeState::Applied).then_some(change.id.0),
        schedule_event_id: (change.state == ChangeState::Scheduled).then_some(change.id.0),
        warnings: change.quote.warnings.clone(),
    })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PlanTier {
    id: Uuid,
    name: String,
    change_timing: Timing,
    credit_type: SwitchCredit,
}

#[derive(Serialize, ToSchema)]
struct PlanOption {
    tier: PlanTier,
    /// Null where the switch would be refused.
    preview: Option<TierPreview>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct PlanOptions {
    current_tier: PlanTier,
    options: Vec<PlanOption>,
}

/// List the other tiers of the family, each with its price
#[utoipa::path(get, path = "/api/customer/subscriptions/{id}/plan-options", responses((status = 200, body = PlanOptions)))]
async fn options(app: App, Auth(caller): Auth, Path(id): Path<SubscriptionId>) -> Reply<PlanOptions> {
    let (account, offers) = app.changes.options(&caller, &Selector::id(id)).await?;
    let present = account.catalog().plan_of(&account.subscriptions.get(id)?.terms)?;
    let tier = |plan: &Plan| PlanTier {
        id: plan.id,
        name: plan.name.clone(),
        change_timing: plan.timing_from(present),
        credit_type: plan.switch_credit,
    };
    let mut options = Vec::new();
    for (terms, quote) in offers {
        options.push(PlanOption { tier: tier(account.catalog().plan_of(&terms)?), preview: quote.map(Into::into) });
    }
    reply(PlanOptions { current_tier: tier(present), options })
}
