//! Tenants, each with its billing owner as its one member.

use prorata_domain::access::Caller;
use prorata_domain::account::{Account, Locator};
use prorata_domain::customer::{BillingOwner, Customer, Profile};
use prorata_domain::history::Filter;
use prorata_domain::input::{ExternalId, Metadata};
use prorata_domain::{Error, Missing, Refusal};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::envelope::{Answer, answer, answer_with};
use super::keys::SecretKey;
use super::plans::Organization;
use crate::failure::Failure;
use crate::handler::{App, Routes, mount};
use crate::wire::{Body, Email, Given, Id, Label, Meta, Millis, Params, Text};

pub(super) fn routes() -> Routes {
    mount!(create, find)
}

/// The tenant's account, if there is such a tenant.
pub(super) async fn lookup(app: &App, caller: &Caller, id: ExternalId) -> Result<Option<Account>, Failure> {
    match app.customers.account(caller, &Locator::External(id)).await {
        Err(Error::NotFound(Missing::Customer)) => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// Creates a tenant that a checkout meets for the first time.
pub(super) async fn ensure(
    app: &App,
    caller: &Caller,
    id: &ExternalId,
    name: Option<String>,
    owner: Option<BillingOwner>,
) -> Result<(), Failure> {
    let mut profile = Profile::default();
    profile.name = name;
    profile.email = owner.as_ref().and_then(|owner| owner.email.clone());
    profile.billing_owner = owner;
    match app.customers.create(caller, id.clone(), profile).await {
        Ok(_) | Err(Error::Refused(Refusal::CustomerExists)) => Ok(()),
        Err(other) => Err(other.into()),
    }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Tenant {
    id: Uuid,
    external_tenant_id: String,
    name: String,
    slug: String,
    is_active: bool,
    metadata: Metadata,
    created_at: Millis,
    updated_at: Millis,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Member {
    id: Uuid,
    external_user_id: String,
    role: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    email: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    name: Option<String>,
}

fn tenant(it: &Customer) -> Tenant {
    Tenant {
        id: it.id.0,
        external_tenant_id: it.external_id.to_string(),
        name: it.name().to_owned(),
        slug: it.slug(),
        is_active: !it.profile.quarantined,
        metadata: it.profile.metadata.clone(),
        created_at: Millis(it.created_at),
        updated_at: Millis(it.updated_at),
    }
}

fn owner(it: &Customer) -> Option<Member> {
    let BillingOwner { user, email, name } = it.profile.billing_owner.clone()?;
    Some(Member {
        id: Uuid::new_v5(&it.id.0, user.as_str().as_bytes()),
        external_user_id: user.to_string(),
        role: "owner",
        email,
        name,
    })
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct CreateTenant {
    name: Text,
    /// The billing owner; required.
    external_user_id: Option<Id>,
    /// An older name for `externalUserId`.
    owner_external_user_id: Option<Id>,
    /// The user's id by default.
    external_tenant_id: Option<Id>,
    slug: Option<Label>,
    owner_email: Option<Email>,
    owner_name: Option<Label>,
    metadata: Option<Meta>,
}

#[derive(Serialize, ToSchema)]
struct TenantCreated {
    tenant: Tenant,
    owner: Option<Member>,
    message: &'static str,
}

/// Create a tenant
#[utoipa::path(post, path = "/tenants", request_body = CreateTenant, responses((status = 201, body = TenantCreated)))]
async fn create(app: App, SecretKey(caller): SecretKey, Body(body): Body<CreateTenant>) -> Answer<TenantCreated> {
    let user = body
        .external_user_id
        .or(body.owner_external_user_id)
        .given()
        .ok_or(Failure::Required("externalUserId".to_owned()))?;
    let id = body.external_tenant_id.given().unwrap_or(user.clone());
    let mut profile = Profile::default();
    profile.name = Some(body.name.0);
    profile.slug = body.slug.given();
    profile.email = body.owner_email.given();
    profile.metadata = body.metadata.given().unwrap_or_default();
    profile.billing_owner = Some(BillingOwner { user, email: profile.email.clone(), name: body.owner_name.given() });
    let customer = app.customers.create_with_slug(&caller, id, profile).await?.customer;
    answer_with(
        201,
        TenantCreated { tenant: tenant(&customer), owner: owner(&customer), message: "The tenant was created." },
    )
}

#[derive(Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct WhichTenants {
    external_tenant_id: Option<Id>,
    external_user_id: Option<Id>,
}

/// One tenant, a list, or both where a user's id is also a tenant's.
#[derive(Default, Serialize, ToSchema)]
struct Tenants {
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    tenant: Option<Tenant>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    members: Option<Vec<Member>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    organization: Option<Organization>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    tenants: Option<Vec<Tenant>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    count: Option<usize>,
}

/// Read one tenant, those that a user owns, or all
#[utoipa::path(get, path = "/tenants", params(WhichTenants), responses((status = 200, body = Tenants)))]
async fn find(app: App, SecretKey(caller): SecretKey, Params(which): Params<WhichTenants>) -> Answer<Tenants> {
    let named = which.external_tenant_id.given();
    let user = which.external_user_id.given();
    let mut found = Tenants::default();

    // One SDK sends a tenant's id as the user's.
    let asked = named.clone().or(user.clone());
    if let Some(id) = asked.clone()
        && let Some(Account { customer, merchant, .. }) = lookup(&app, &caller, id).await?
    {
        found.tenant = Some(tenant(&customer));
        found.members = Some(owner(&customer).into_iter().collect());
        found.organization = Some(Organization::of(&merchant));
    }
    if named.is_none() {
        let all = app
            .history
            .all(Filter { owner: user, ..Filter::default() }, |filter| app.history.customers(&caller, filter))
            .await?;
        found.count = Some(all.len());
        found.tenants = Some(all.iter().map(tenant).collect());
    }
    if asked.is_some() && found.tenant.is_none() && found.count.unwrap_or(0) == 0 {
        return Err(Missing::Customer.into());
    }
    answer(found)
}
