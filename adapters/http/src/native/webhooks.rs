//! Outgoing webhooks: endpoints, and the log of deliveries.

use prorata_domain::event::{Channel, Delivery, DeliveryState, Endpoint, WebhookFormat};
use prorata_domain::id::{DeliveryId, EndpointId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Params, Path, Time, Url};

pub(super) fn routes() -> Routes {
    mount!(add, list, remove, enable, rotate, test, deliveries, replay)
}

#[derive(Serialize, ToSchema)]
struct WebhookEndpoint {
    id: Uuid,
    url: String,
    format: WebhookFormat,
    /// Empty for all of them.
    events: Vec<String>,
    /// Shown when it is made, and when it is rotated.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    secret: Option<String>,
    /// When it answered 410 Gone. Nothing is sent to it until it is enabled again.
    disabled_at: Option<Time>,
    created_at: Time,
}

fn view(it: &Endpoint) -> WebhookEndpoint {
    WebhookEndpoint {
        id: it.id.0,
        url: it.url.as_str().to_owned(),
        format: it.format,
        events: it.events.clone(),
        secret: None,
        disabled_at: it.disabled_at.map(Time),
        created_at: Time(it.created_at),
    }
}

fn with_secret(it: &Endpoint) -> WebhookEndpoint {
    WebhookEndpoint { secret: Some(it.secret.expose().to_owned()), ..view(it) }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = CreateWebhookEndpoint)]
struct AddEndpoint {
    url: Url,
    /// `standard` by default.
    format: Option<WebhookFormat>,
    /// Event types; all of them by default.
    events: Option<Vec<String>>,
}

/// Add a webhook endpoint
#[utoipa::path(post, path = "/webhook-endpoints", request_body = AddEndpoint, responses((status = 201, body = WebhookEndpoint)))]
async fn add(app: App, Auth(caller): Auth, Body(body): Body<AddEndpoint>) -> Created<WebhookEndpoint> {
    let format = body.format.unwrap_or_default();
    let endpoint = app.endpoints.add_in_format(&caller, body.url.0, format, body.events.unwrap_or_default()).await?;

    created(with_secret(&endpoint))
}

/// List webhook endpoints
#[utoipa::path(get, path = "/webhook-endpoints", responses((status = 200, body = List<WebhookEndpoint>)))]
async fn list(app: App, Auth(caller): Auth) -> Reply<List<WebhookEndpoint>> {
    reply(List::whole(app.endpoints.list(&caller).await?.iter().map(view)))
}

/// Remove a webhook endpoint
#[utoipa::path(delete, path = "/webhook-endpoints/{id}", responses((status = 200, body = WebhookEndpoint)))]
async fn remove(app: App, Auth(caller): Auth, Path(id): Path<EndpointId>) -> Reply<WebhookEndpoint> {
    reply(view(&app.endpoints.remove(&caller, id).await?))
}

/// Enable an endpoint
///
/// An endpoint is disabled when it answers 410 Gone.
#[utoipa::path(post, path = "/webhook-endpoints/{id}/enable", responses((status = 200, body = WebhookEndpoint)))]
async fn enable(app: App, Auth(caller): Auth, Path(id): Path<EndpointId>) -> Reply<WebhookEndpoint> {
    reply(view(&app.endpoints.enable(&caller, id).await?))
}

/// Make a new signing secret
///
/// In the standard format, the old one signs beside it for a day.
#[utoipa::path(post, path = "/webhook-endpoints/{id}/rotate", responses((status = 200, body = WebhookEndpoint)))]
async fn rotate(app: App, Auth(caller): Auth, Path(id): Path<EndpointId>) -> Reply<WebhookEndpoint> {
    reply(with_secret(&app.endpoints.rotate(&caller, id).await?))
}

#[derive(Serialize, ToSchema)]
struct WebhookTest {
    delivered: bool,
    /// Why it was not.
    error: Option<String>,
}

/// Send a test event
///
/// `webhook.test` is sent once, now, and the reply says how that went.
#[utoipa::path(post, path = "/webhook-endpoints/{id}/test", responses((status = 200, body = WebhookTest)))]
async fn test(app: App, Auth(caller): Auth, Path(id): Path<EndpointId>) -> Reply<WebhookTest> {
    let error = app.endpoints.send_test(&caller, id).await?.err();

    reply(WebhookTest { delivered: error.is_none(), error: error.map(|error| error.to_string()) })
}

#[derive(Serialize, ToSchema)]
#[schema(as = Delivery)]
struct DeliveryView {
    id: Uuid,
    event: Uuid,
    #[serde(rename = "type")]
    kind: String,
    customer: String,
    /// Null for an email.
    endpoint: Option<Uuid>,
    status: DeliveryState,
    attempts: Vec<DeliveryAttempt>,
    next_attempt_at: Option<Time>,
}

#[derive(Serialize, ToSchema)]
struct DeliveryAttempt {
    at: Time,
    error: Option<String>,
}

fn delivery(it: &Delivery) -> DeliveryView {
    DeliveryView {
        id: it.id.0,
        event: it.event.0,
        kind: it.kind.clone(),
        customer: it.customer.external_id.to_string(),
        endpoint: if let Channel::Webhook(id) = it.channel { Some(id.0) } else { None },
        status: it.state,
        attempts: it
            .attempts
            .iter()
            .map(|attempt| DeliveryAttempt { at: Time(attempt.at), error: attempt.error.clone() })
            .collect(),
        next_attempt_at: (it.state == DeliveryState::Pending).then_some(Time(it.next_at)),
    }
}

/// List webhook and email deliveries
#[utoipa::path(get, path = "/deliveries", params(Listing), responses((status = 200, body = List<DeliveryView>)))]
async fn deliveries(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<DeliveryView>> {
    reply(List::of(app.history.deliveries(&caller, query.into()).await?, delivery))
}

/// Send a delivery again
#[utoipa::path(post, path = "/deliveries/{id}/replay", responses((status = 200, body = DeliveryView)))]
async fn replay(app: App, Auth(caller): Auth, Path(id): Path<DeliveryId>) -> Reply<DeliveryView> {
    reply(delivery(&app.deliveries.replay(&caller, id).await?))
}
