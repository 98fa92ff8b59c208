//! Previewing a switch of tier, and making it.

use prorata_domain::account::Selector;
use prorata_domain::change::{ChangeRequest, ChangeState};
use prorata_domain::id::SubscriptionId;
use prorata_domain::quote::{Intent, Target, Warning};
use prorata_domain::{Error, Refusal};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::figures::TierPreview;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, Count, Path, Text};

pub(super) fn routes() -> Routes {
    mount!(preview, switch)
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

/// Price a switch
///
/// It is priced as if made now. The reply is null while the first payment is outstanding.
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

/// Switch tier
///
/// The credit and the charge go on the next invoice.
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
