//! A customer's saved cards and wallets.

use prorata_domain::access::Permission;
use prorata_domain::account::Locator;
use prorata_domain::customer::{Customer, PaymentMethod};
use prorata_domain::payment::{Paying, ProviderName};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::page::List;
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Given, Id, Params, Path, Text, Url};

pub(super) fn routes() -> Routes {
    mount!(list, add, remove_default, remove, choose)
}

#[derive(Serialize, ToSchema)]
#[schema(as = PaymentMethod)]
struct MethodView {
    id: Uuid,
    provider: String,
    /// `card` or `wallet`.
    #[serde(rename = "type")]
    kind: &'static str,
    /// The provider's own id for a card.
    reference: Option<String>,
    brand: Option<String>,
    last4: Option<String>,
    is_default: bool,
}

fn all(customer: &Customer) -> Reply<List<MethodView>> {
    let view = |method: &PaymentMethod| MethodView {
        id: method.id.0,
        provider: method.provider.to_string(),
        kind: if method.card().is_some() { "card" } else { "wallet" },
        reference: method.card().map(|card| card.reference.clone()),
        brand: method.card().and_then(|card| card.brand.clone()),
        last4: method.card().and_then(|card| card.last4.clone()),
        is_default: customer.default_method == Some(method.id),
    };
    reply(List::whole(customer.methods.iter().map(view)))
}

/// List a customer's payment methods
#[utoipa::path(get, path = "/customers/{external_id}/payment-methods", responses((status = 200, body = List<MethodView>)))]
async fn list(app: App, Auth(caller): Auth, Path(Id(id)): Path<Id>) -> Reply<List<MethodView>> {
    let any_of = [Permission::Read, Permission::PaymentMethods];
    all(&app.customers.account_for(&caller, &Locator::External(id), &any_of).await?.customer)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SaveCard {
    provider: Option<Text>,
    success_url: Option<Url>,
    cancel_url: Option<Url>,
}

#[derive(Serialize, ToSchema)]
struct CardCheckout {
    checkout_url: Option<String>,
}

/// Save a card
///
/// This opens a checkout that takes no money.
#[utoipa::path(post, path = "/customers/{external_id}/payment-methods", request_body = SaveCard, responses((status = 201, body = CardCheckout)))]
async fn add(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Body(body): Body<SaveCard>,
) -> Created<CardCheckout> {
    let provider = body.provider.given().as_deref().map(ProviderName::new);
    let paying = Paying {
        provider,
        success_url: body.success_url.given(),
        cancel_url: body.cancel_url.given(),
        ..Paying::default()
    };
    let setup = app.customers.start_saving_card(&caller, &Locator::External(id), &paying).await?;
    created(CardCheckout { checkout_url: setup.checkout_url().map(str::to_owned) })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct WhichMethod {
    /// The default card if absent.
    id: Option<Text>,
}

/// Remove the default card
///
/// With `id`, that method is removed in its place.
#[utoipa::path(delete, path = "/customers/{external_id}/payment-methods", params(WhichMethod), responses((status = 200, body = List<MethodView>)))]
async fn remove_default(
    app: App,
    Auth(caller): Auth,
    Path(Id(id)): Path<Id>,
    Params(which): Params<WhichMethod>,
) -> Reply<List<MethodView>> {
    let customer = Locator::External(id);
    let default =
        app.customers.account_for(&caller, &customer, &[Permission::PaymentMethods]).await?.customer.default_method;
    let method = which.id.given().or(default.map(|id| id.to_string())).unwrap_or_default();
    all(&app.customers.remove_method(&caller, &customer, &method).await?.customer)
}

/// Remove a payment method
#[utoipa::path(delete, path = "/customers/{external_id}/payment-methods/{id}", responses((status = 200, body = List<MethodView>)))]
async fn remove(app: App, Auth(caller): Auth, Path((Id(id), method)): Path<(Id, Text)>) -> Reply<List<MethodView>> {
    all(&app.customers.remove_method(&caller, &Locator::External(id), &method.0).await?.customer)
}

/// Make a card the default
///
/// It is tried at once on whatever is overdue.
#[utoipa::path(post, path = "/customers/{external_id}/payment-methods/{id}/default", responses((status = 200, body = List<MethodView>)))]
async fn choose(app: App, Auth(caller): Auth, Path((Id(id), method)): Path<(Id, Text)>) -> Reply<List<MethodView>> {
    all(&app.customers.choose_card(&caller, &Locator::External(id), &method.0).await?.customer)
}
