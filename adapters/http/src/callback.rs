//! Webhooks from providers. Their signature is their key.

use axum::body::Bytes;
use axum::http::HeaderMap;
use prorata_domain::Error;
use prorata_domain::id::MerchantId;
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::Failure;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::Path;

pub(crate) fn routes() -> Routes {
    mount!(stripe)
}

#[derive(Serialize, ToSchema)]
struct Received {
    received: bool,
}

/// Receive an event from Stripe
#[utoipa::path(post, path = "/webhooks/stripe/{merchant_id}", params(("Stripe-Signature" = String, Header)), request_body = Object, responses((status = 200, body = Received)))]
async fn stripe(app: App, Path(merchant): Path<MerchantId>, headers: HeaderMap, body: Bytes) -> Reply<Received> {
    let signature = headers.get("stripe-signature").and_then(|value| value.to_str().ok()).unwrap_or_default();
    match app.payments.notice(merchant, "stripe", signature, &body).await {
        Err(Error::Invalid(forged)) => Err(Failure::named(400, "invalid_signature", forged)),
        handled => reply(Received { received: handled.map(|()| true)? }),
    }
}
