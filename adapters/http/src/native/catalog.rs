//! The catalog, read and replaced whole.

use axum::body::Bytes;
use prorata_domain::StoreError;
use prorata_domain::catalog::Catalog;

use crate::failure::Failure;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};

pub(super) fn routes() -> Routes {
    mount!(read, apply)
}

/// Read the catalog
#[utoipa::path(get, path = "/catalog", responses((status = 200, body = Catalog)))]
async fn read(app: App, Auth(caller): Auth) -> Reply<Catalog> {
    caller.require_merchant()?;
    reply(app.merchants.get(caller.merchant()).await?.merchant.catalog.clone())
}

/// Apply a catalog
///
/// It is TOML or JSON, and replaces the whole catalog. Running subscriptions keep their prices. A refusal lists every
/// mistake in `errors`.
#[utoipa::path(put, path = "/catalog", request_body(content((Catalog = "application/json"), (String = "application/toml"))), responses((status = 200, body = Catalog)))]
async fn apply(app: App, Auth(caller): Auth, file: Bytes) -> Reply<Catalog> {
    caller.require_merchant()?;

    let checked = tokio::task::spawn_blocking(move || Catalog::check(&file))
        .await
        .map_err(|panic| StoreError::Broken(panic.to_string()))?;

    reply(app.merchants.apply_catalog(&caller, checked.map_err(Failure::Mistakes)?).await?.0)
}
