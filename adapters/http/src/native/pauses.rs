//! Pausing a subscription, and unpausing it.

use axum::response::IntoResponse;
use prorata_domain::catalog::Timing;
use prorata_domain::id::SubscriptionId;
use prorata_domain::operation::Operation;
use prorata_domain::payment::Collection;
use prorata_domain::subscription::PauseRequest;
use serde::Deserialize;
use utoipa::ToSchema;

use super::dry_run::{Either, Mode, run_dry};
use super::paying::AskedPaying;
use super::subscriptions::{SubscriptionView, after};
use crate::gate::Auth;
use crate::handler::{App, Routes, mount, reply};
use crate::wire::{Body, Given, Instant, Params, Path, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(pause, unpause)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PauseSubscription {
    /// At once by default. A customer's token always pauses at the period's end.
    timing: Option<Timing>,
    /// When a new period is to start by itself.
    resumes_at: Option<Instant>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Pause a subscription
///
/// Unused time is credited. There is no access, renewal or grant, and seats are kept. For one that is paused already,
/// it sets `resumes_at` anew.
#[utoipa::path(post, path = "/subscriptions/{id}/pause", params(Mode), request_body = PauseSubscription, responses((status = 200, body = SubscriptionView)))]
async fn pause(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Params(mode): Params<Mode>,
    Body(body): Body<PauseSubscription>,
) -> Either {
    let mut request = PauseRequest::default();
    request.timing = body.timing;
    request.resumes_at = body.resumes_at.given();

    let operation = Operation::Pause(id, request);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let paused = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(after(&paused)?)?.into_response())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UnpauseSubscription {
    collection: Option<Collection>,
    provider: Option<Text>,
    payment_method: Option<Text>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Unpause a subscription
///
/// A new period starts once it is paid, which may be at `checkout_url`. A pause that has not begun is called off.
#[utoipa::path(post, path = "/subscriptions/{id}/unpause", params(Mode), request_body = UnpauseSubscription, responses((status = 200, body = SubscriptionView)))]
async fn unpause(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<SubscriptionId>,
    Params(mode): Params<Mode>,
    Body(body): Body<UnpauseSubscription>,
) -> Either {
    let asked = AskedPaying {
        collection: body.collection,
        provider: body.provider,
        payment_method: body.payment_method,
        success_url: body.success_url,
        cancel_url: body.cancel_url,
    };

    let operation = Operation::Unpause(id, asked.or(Collection::Checkout));
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let unpaused = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(reply(after(&unpaused)?)?.into_response())
}
