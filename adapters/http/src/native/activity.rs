//! The activity log.

use prorata_domain::activity::{Action, Activity, ActivityFilter};
use prorata_domain::history::Filter;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::page::List;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Count, Given, Id, Instant, Params, Text, Time};

pub(super) fn routes() -> Routes {
    mount!(list)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// Only what was done to this customer, by their external id.
    customer: Option<Id>,
    /// Only what was done by the actor with this `id`.
    actor: Option<Text>,
    /// Only this action, such as `payment.refunded`.
    action: Option<Text>,
    /// Only what was done at or after this time.
    since: Option<Instant>,
    /// Only what was done before this time.
    before: Option<Instant>,
    /// The `next_cursor` of the page before.
    cursor: Option<Uuid>,
    /// 100 by default.
    limit: Option<Count>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Activity)]
struct ActivityView {
    id: Uuid,
    /// On the merchant's clock.
    at: Time,
    actor: ActorView,
    /// Such as `payment.refunded`.
    action: &'static str,
    /// The external id of the customer that it was done to.
    customer: Option<String>,
    /// The id of the record that was made or acted on.
    subject: Option<Uuid>,
    /// That record in a few words, for people.
    detail: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Actor)]
struct ActorView {
    /// `member`, `key`, `customer` or `operator`.
    kind: &'static str,
    /// That of the member or the key, or else the kind again.
    id: String,
    /// A member's email, or a key's name and hint, as it was then.
    label: String,
}

fn view(entry: &Activity) -> ActivityView {
    let actor = &entry.actor;

    ActivityView {
        id: entry.id.0,
        at: Time(entry.at),
        actor: ActorView { kind: actor.into(), id: actor.id(), label: actor.label().to_owned() },
        action: entry.action.name(),
        customer: entry.customer.as_ref().map(|customer| customer.external_id.to_string()),
        subject: entry.subject,
        detail: entry.detail.clone(),
    }
}

/// List who did what
#[utoipa::path(get, path = "/activity", params(Wanted), responses((status = 200, body = List<ActivityView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Wanted>) -> Reply<List<ActivityView>> {
    let action = query.action.map(|name| Action::parse("action", &name.0)).transpose()?;
    let which = ActivityFilter::default()
        .actor(query.actor.given())
        .action(action)
        .since(query.since.given())
        .before(query.before.given());

    let filter = Filter {
        customer: query.customer.given(),
        cursor: query.cursor,
        limit: query.limit.given(),
        ..Filter::default()
    };

    reply(List::of(app.history.activity(&caller, filter, &which).await?, view))
}
