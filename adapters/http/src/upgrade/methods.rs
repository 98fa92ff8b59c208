//! An organization's cards and wallets.

use prorata_domain::access::Permission;
use prorata_domain::account::Locator;
use prorata_domain::customer::{Customer, PaymentMethod};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::request::Organization;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};

pub(super) fn routes() -> Routes {
    mount!(list)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct BillingMethod {
    id: Uuid,
    /// `card` or `mobile_money`.
    #[serde(rename = "type")]
    kind: &'static str,
    /// The same as `type`.
    channel: &'static str,
    /// A card's brand, or a wallet's provider.
    brand: Option<String>,
    /// A card's brand.
    card_type: Option<String>,
    last4: Option<String>,
    exp_month: Option<u8>,
    exp_year: Option<u16>,
    /// A wallet's provider.
    network: Option<String>,
    /// Always null, since Prorata holds no phone numbers.
    phone: Option<String>,
    is_default: bool,
}

fn view(customer: &Customer, method: &PaymentMethod) -> BillingMethod {
    let card = method.card();
    let kind = if card.is_some() { "card" } else { "mobile_money" };
    let card_type = card.and_then(|card| card.brand.clone());
    let network = card.is_none().then(|| method.provider.to_string());
    let (exp_year, exp_month) = card.and_then(|card| card.expires).unzip();

    BillingMethod {
        id: method.id.0,
        kind,
        channel: kind,
        brand: card_type.clone().or(network.clone()),
        card_type,
        last4: card.and_then(|card| card.last4.clone()),
        exp_month,
        exp_year,
        network,
        phone: None,
        is_default: customer.default_method == Some(method.id),
    }
}

#[derive(Serialize, ToSchema)]
struct BillingMethods {
    success: bool,
    data: Vec<BillingMethod>,
}

/// List the organization's payment methods
#[utoipa::path(get, path = "/v1/billing/methods", responses((status = 200, body = BillingMethods)))]
async fn list(app: App, Auth(caller): Auth, Organization(id): Organization) -> Reply<BillingMethods> {
    let any_of = [Permission::SwitchPlan, Permission::PaymentMethods, Permission::Read];
    let customer = app.customers.account_for(&caller, &Locator::External(id), &any_of).await?.customer;

    reply(BillingMethods {
        success: true,
        data: customer.methods.iter().map(|method| view(&customer, method)).collect(),
    })
}
