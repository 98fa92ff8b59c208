//! A customer's pair of tokens: issued, and refreshed.

use prorata_domain::access::{Issued, Permission};
use prorata_domain::account::Locator;
use prorata_domain::{Error, Missing};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Body, Id, Path, Text};

pub(super) fn routes() -> Routes {
    mount!(authenticate, refresh)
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
