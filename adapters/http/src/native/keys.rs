//! A merchant's keys, and its customers' tokens.

use axum::http::StatusCode;
use prorata_domain::Invalid;
use prorata_domain::access::{Key, Permission, Restriction, Role, Scope};
use prorata_domain::account::Locator;
use prorata_domain::id::KeyId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::List;
use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Id, Label, Path, Time, Whole};

pub(super) fn routes() -> Routes {
    mount!(list, create, revoke, create_token, revoke_tokens, revoke_token)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Key)]
struct KeyView {
    id: Uuid,
    kind: &'static str,
    hint: String,
    /// What a restricted key is called.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    name: Option<String>,
    /// All that a restricted key may do.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    scopes: Option<Vec<Scope>>,
    /// Shown once, when the key is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    key: Option<String>,
    created_at: Time,
}

fn view(key: &Key) -> KeyView {
    let restriction = if let Role::Restricted(restriction) = &key.role { Some(restriction) } else { None };

    KeyView {
        id: key.id.0,
        kind: (&key.role).into(),
        hint: key.hint.clone(),
        name: restriction.and_then(|it| it.name.clone()),
        scopes: restriction.map(|it| it.scopes.clone()),
        key: None,
        created_at: Time(key.created_at),
    }
}

/// List the merchant's keys
#[utoipa::path(get, path = "/keys", responses((status = 200, body = List<KeyView>)))]
async fn list(app: App, Auth(caller): Auth) -> Reply<List<KeyView>> {
    caller.require_merchant()?;
    reply(List::whole(app.access.keys(Some(caller.merchant())).await?.iter().map(view)))
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum KeyKind {
    Secret,
    Public,
    Restricted,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CreateKey {
    kind: KeyKind,
    /// For a restricted key: what the list of keys and the activity log call it.
    name: Option<Label>,
    /// For a restricted key: all that it may do.
    scopes: Option<Vec<Scope>>,
}

impl CreateKey {
    fn into_role(self) -> Result<Role, Invalid> {
        let name = self.name.and_then(|name| name.0);
        let only_restricted =
            |field| Invalid::new(field, "is only for a key of the kind `restricted`; ask for that kind");

        match self.kind {
            KeyKind::Restricted => Restriction::new(name, self.scopes.unwrap_or_default()).map(Role::Restricted),
            _ if self.scopes.is_some() => Err(only_restricted("scopes")),
            _ if name.is_some() => Err(only_restricted("name")),
            KeyKind::Secret => Ok(Role::Secret),
            KeyKind::Public => Ok(Role::Public),
        }
    }
}

/// Make another key
#[utoipa::path(post, path = "/keys", request_body = CreateKey, responses((status = 201, body = KeyView)))]
async fn create(app: App, Auth(caller): Auth, Body(body): Body<CreateKey>) -> Created<KeyView> {
    let issued = app.access.create_own_key(&caller, body.into_role()?).await?;

    created(KeyView { key: Some(issued.secret.expose().to_owned()), ..view(&issued.key) })
}

/// Revoke a key
#[utoipa::path(delete, path = "/keys/{id}", responses((status = 204)))]
async fn revoke(app: App, Auth(caller): Auth, Path(id): Path<KeyId>) -> Result<StatusCode, Failure> {
    app.access.revoke_own_key(&caller, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CreateToken {
    /// All of them by default.
    permissions: Option<Vec<Permission>>,
    /// Seconds: an hour by default, 90 days at most.
    expires_in: Option<Whole>,
}

#[derive(Serialize, ToSchema)]
struct CustomerToken {
    id: Uuid,
    token: String,
    portal_url: String,
    expires_at: Option<Time>,
}

/// Issue a customer's token
///
/// It reaches that customer alone, and comes with a link to their portal.
#[utoipa::path(post, path = "/customers/{external_id}/tokens", request_body = CreateToken, responses((status = 201, body = CustomerToken)))]
async fn create_token(
    app: App,
    Auth(caller): Auth,
    Path(Id(customer)): Path<Id>,
    Body(body): Body<CreateToken>,
) -> Created<CustomerToken> {
    let seconds = body.expires_in.map(|seconds| seconds.0);
    let issued = app.access.create_token(&caller, &Locator::External(customer), body.permissions, seconds).await?;
    created(CustomerToken {
        id: issued.key.id.0,
        token: issued.secret.expose().to_owned(),
        portal_url: app.links.portal(&issued.secret),
        expires_at: issued.key.expires_at.map(Time),
    })
}

/// Revoke all of a customer's tokens
#[utoipa::path(delete, path = "/customers/{external_id}/tokens", responses((status = 204)))]
async fn revoke_tokens(app: App, Auth(caller): Auth, Path(Id(customer)): Path<Id>) -> Result<StatusCode, Failure> {
    app.access.revoke_tokens(&caller, &Locator::External(customer), None).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Revoke one token
#[utoipa::path(delete, path = "/customers/{external_id}/tokens/{id}", responses((status = 204)))]
async fn revoke_token(
    app: App,
    Auth(caller): Auth,
    Path((Id(customer), id)): Path<(Id, KeyId)>,
) -> Result<StatusCode, Failure> {
    app.access.revoke_tokens(&caller, &Locator::External(customer), Some(id)).await?;
    Ok(StatusCode::NO_CONTENT)
}
