//! Ten-minute tokens that let a browser open the pricing and billing pages.

use prorata_domain::access::Entrance;
use prorata_domain::account::Locator;
use prorata_domain::customer::BillingOwner;
use prorata_domain::input;
use prorata_domain::merchant::PublicAccess;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::envelope::{Data, answer_with};
use super::keys::AnyKey;
use super::tenants::ensure;
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Given, Id, Label, Meta, Millis, Url};

pub(super) fn public_routes() -> Routes {
    mount!(checkout_token, portal_token)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct AskEntrance {
    external_tenant_id: Id,
    return_url: Url,
    external_tenant_name: Option<Label>,
    external_user_id: Option<Id>,
    product_slug: Option<Label>,
    /// A new tenant takes its `userEmail` and `userName`.
    metadata: Option<Meta>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct EntranceToken {
    token: String,
    expires_at: Option<Millis>,
}

type Entered = Result<Data<EntranceToken, Value>, Failure>;

async fn issue(
    app: &App,
    caller: &prorata_domain::access::Caller,
    body: AskEntrance,
    url_key: &str,
    page: &str,
) -> Entered {
    let entrance = Entrance { return_url: body.return_url.0, family: body.product_slug.given() };
    let issued = app.access.create_entrance(caller, &Locator::External(body.external_tenant_id.0), entrance).await?;
    let token = issued.secret.expose().to_owned();
    let meta =
        json!({ "expiresIn": Entrance::LIFE.as_secs(), url_key: format!("{}/{page}?token={token}", app.links.base()) });
    Ok(answer_with(201, EntranceToken { token, expires_at: issued.key.expires_at.map(Millis) })?.with_meta(meta))
}

/// Issue a token for the pricing page, creating the tenant if it is new
#[utoipa::path(post, path = "/auth/checkout-token", security(("bearer" = []), ("public" = [])), request_body = AskEntrance, responses((status = 201, body = EntranceToken)))]
async fn checkout_token(app: App, key: AnyKey, Body(mut body): Body<AskEntrance>) -> Entered {
    let caller = key.admit(&app, PublicAccess::Tokens).await?;
    let hints: Value =
        body.metadata.take().and_then(|given| serde_json::from_str(given.0.as_json()).ok()).unwrap_or_default();
    let owner = BillingOwner {
        user: body.external_user_id.take().unwrap_or(body.external_tenant_id.clone()).0,
        email: input::email("metadata.userEmail", hints["userEmail"].as_str())?,
        name: input::label("metadata.userName", hints["userName"].as_str())?,
    };
    ensure(&app, &caller, &body.external_tenant_id.0, body.external_tenant_name.take().given(), Some(owner)).await?;
    issue(&app, &caller, body, "checkoutUrl", "pricing").await
}

/// Issue a token for the billing page
#[utoipa::path(post, path = "/auth/portal-token", security(("bearer" = []), ("public" = [])), request_body = AskEntrance, responses((status = 201, body = EntranceToken)))]
async fn portal_token(app: App, key: AnyKey, Body(body): Body<AskEntrance>) -> Entered {
    issue(&app, &key.admit(&app, PublicAccess::Tokens).await?, body, "portalUrl", "billing").await
}
