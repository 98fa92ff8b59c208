//! Webhooks from providers. They are authenticated by their signature, and not by an API key.

use axum::body::Bytes;
use axum::http::HeaderMap;
use prorata_domain::Error;
use prorata_domain::id::MerchantId;
use prorata_domain::payment::ProviderProfile;
use serde::Serialize;
use utoipa::ToSchema;

use crate::failure::{Failure, Named};
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Path, Text};

pub(crate) fn routes() -> Routes {
    mount!(stripe, any_provider)
}

#[derive(Serialize, ToSchema)]
struct Received {
    received: bool,
}

/// Receive an event from Stripe
#[utoipa::path(post, path = "/webhooks/stripe/{merchant_id}", params(("Stripe-Signature" = String, Header)), request_body = Object, responses((status = 200, body = Received)))]
async fn stripe(app: App, Path(merchant): Path<MerchantId>, headers: HeaderMap, body: Bytes) -> Reply<Received> {
    receive(&app, "stripe", merchant, &headers, &body).await
}

/// Receive an event from any provider
///
/// It is signed in that provider's own way.
#[utoipa::path(post, path = "/webhooks/{provider}/{merchant_id}", request_body = Object, responses((status = 200, body = Received)))]
async fn any_provider(
    app: App,
    Path((provider, merchant)): Path<(Text, MerchantId)>,
    headers: HeaderMap,
    body: Bytes,
) -> Reply<Received> {
    receive(&app, &provider.0, merchant, &headers, &body).await
}

async fn receive(app: &App, provider: &str, merchant: MerchantId, headers: &HeaderMap, body: &[u8]) -> Reply<Received> {
    let mut senders = app.merchants.providers().profiles().filter(|profile| profile.capabilities.webhooks);
    let sender = senders.find(|profile| profile.name.as_str() == provider).ok_or(Named::NoSuchSender)?;

    match app.payments.notice(merchant, provider, &signature(sender, headers), body).await {
        Ok(()) => reply(Received { received: true }),
        Err(Error::Invalid(forged)) => Err(Failure::Forged(forged)),
        Err(other) => Err(other.into()),
    }
}

/// The values of the headers that the sender signs with, one to a line. A missing header leaves its line empty.
fn signature(sender: &ProviderProfile, headers: &HeaderMap) -> String {
    let value = |name: &String| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();

    sender.signature_headers.iter().map(value).collect::<Vec<_>>().join("\n")
}
