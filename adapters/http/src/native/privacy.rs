//! Exporting and erasing one customer's data.

use prorata_domain::account::Locator;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::{Id, Path, Time};

pub(super) fn routes() -> Routes {
    mount!(export, erase)
}

/// Export a customer's data
///
/// One object, which can be handed to them: `customer`, `subscriptions` with their seats, `changes`, `invoices`,
/// `credit_notes`, `payments`, `events` and `activity`.
#[utoipa::path(get, path = "/customers/{external_id}/export", responses((status = 200, body = Object)))]
async fn export(app: App, Auth(caller): Auth, Path(Id(customer)): Path<Id>) -> Reply<Value> {
    reply(app.privacy.export(&caller, &Locator::External(customer)).await?)
}

#[derive(Serialize, ToSchema)]
struct ErasedCustomer {
    id: Uuid,
    external_id: String,
    erased_at: Time,
}

/// Erase a customer's personal data
///
/// It cannot be undone. Their external id, their invoices, their credit notes and all amounts are kept.
#[utoipa::path(post, path = "/customers/{external_id}/erase", responses((status = 200, body = ErasedCustomer)))]
async fn erase(app: App, Auth(caller): Auth, Path(Id(customer)): Path<Id>) -> Reply<ErasedCustomer> {
    let account = app.privacy.erase(&caller, &Locator::External(customer)).await?;
    let customer = account.customer;

    reply(ErasedCustomer {
        id: customer.id.0,
        external_id: customer.external_id.to_string(),
        erased_at: Time(account.now.billing),
    })
}
