//! Reading a workspace, and moving it to a plan.

use prorata_domain::access::Caller;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::change::PlanMove;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::billing::WhichWorkspace;
use super::view::{Credits, Workspace};
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, CurrencyCode, Given, Id, Params, Path, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(read, move_to_plan)
}

#[derive(Serialize, ToSchema)]
struct WorkspaceFound {
    workspace: Workspace,
    #[serde(flatten)]
    credits: Credits,
}

/// Read a workspace
#[utoipa::path(get, path = "/v3/workspaces/{workspaceId}", responses((status = 200, body = WorkspaceFound)))]
async fn read(app: App, Auth(caller): Auth, Path(Id(id)): Path<Id>) -> Reply<WorkspaceFound> {
    let account = app.customers.account(&caller, &Locator::External(id.clone())).await?;
    let subscription = Selector::of(id).about_credits().pick(&account).ok();
    let workspace = Workspace::read(&app, &caller, &account, subscription).await?;

    reply(WorkspaceFound { credits: workspace.credits, workspace })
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

/// Move a workspace to a plan
///
/// A paying workspace's saved card is charged at once. Any other gets a checkout.
#[utoipa::path(patch, path = "/v3/billing/subscription", params(WhichWorkspace), request_body = MoveWorkspace, responses((status = 200, body = WorkspaceMoved)))]
async fn move_to_plan(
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

    reply(WorkspaceMoved { workspace: Workspace::read(&app, &merchant, &account, subscription).await?, checkout_url })
}
