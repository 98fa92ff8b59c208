//! What has happened, as it was sent to webhook endpoints.

use prorata_domain::event::Event;
use prorata_domain::history::Filter;
use prorata_domain::id::SubscriptionId;
use serde::Deserialize;
use utoipa::IntoParams;
use uuid::Uuid;

use super::page::List;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Count, Given, Id, Params, Text};

pub(super) fn routes() -> Routes {
    mount!(list)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WhichEvents {
    /// Only events of this type, such as `change.applied`.
    #[serde(rename = "type")]
    kind: Option<Text>,
    /// Only this customer's events, by their external id.
    customer: Option<Id>,
    /// Only the events of the customer who has this subscription.
    subscription: Option<Uuid>,
    /// An older name for `type`.
    status: Option<Text>,
    /// It has no effect here.
    search: Option<Text>,
    /// The `next_cursor` of the page before.
    cursor: Option<Uuid>,
    /// 100 by default.
    limit: Option<Count>,
}

/// List events
///
/// The newest comes first. An event's `data` is that of the webhook with the same `type`.
#[utoipa::path(get, path = "/events", params(WhichEvents), responses((status = 200, body = List<Event>)))]
async fn list(app: App, Auth(caller): Auth, Params(which): Params<WhichEvents>) -> Reply<List<Event>> {
    let filter = Filter {
        customer: which.customer.given(),
        subscription: which.subscription.map(SubscriptionId),
        status: which.kind.given().or(which.status.given()),
        search: which.search.given(),
        cursor: which.cursor,
        limit: which.limit.given(),
        ..Filter::default()
    };

    reply(List::of(app.history.events(&caller, filter).await?, Event::clone))
}
