//! Prorata's HTTP APIs: the native one, four that are compatible with other products, and
//! providers' webhooks. Handlers translate names and shapes, and hold no rule.
//!
//! This file mounts the APIs. Below them lies the `gate` that every request passes, which names none of them.

mod callback;
mod document;
mod failure;
mod gate;
mod handler;
mod limits;
mod native;
mod problem;
mod seats;
mod tiers;
mod upgrade;
mod wire;
mod workspace;

use std::sync::{Arc, LazyLock};

use axum::body::Bytes;
use axum::extract::DefaultBodyLimit;
use axum::routing::get;
use axum::{Router, http::header, middleware};
pub use limits::Limits;
use prorata_domain::Services;
use prorata_domain::invoice::Printer;

use crate::failure::Failure;
use crate::gate::{Apis, Gate};
use crate::handler::{Context, Routes};

const APIS: Apis = Apis {
    by_prefix: &[
        ("/api/public", &seats::SeatApi),
        ("/api/customer", &tiers::TierApi),
        ("/customers", &tiers::TierApi),
        ("/v1", &upgrade::UpgradeApi),
        ("/v3", &workspace::WorkspaceApi),
    ],
    otherwise: &native::NativeApi,
};

/// Where the whole document is served, and where its native part is.
const DOCUMENTS: [&str; 2] = ["/openapi.json", "/api/v1/openapi.json"];

static WHOLE_DOCUMENT: LazyLock<Bytes> = LazyLock::new(|| openapi().to_string().into());

/// What clients are generated from.
static NATIVE_DOCUMENT: LazyLock<Bytes> = LazyLock::new(|| document::native_part(openapi()).to_string().into());

fn all_routes() -> Routes {
    Routes::new()
        .nest("/api/v1", native::routes())
        .nest("/api/public", seats::routes())
        .merge(upgrade::routes())
        .merge(workspace::routes())
        .merge(tiers::routes())
        .merge(callback::routes())
}

/// The OpenAPI document of every API, as JSON.
pub fn openapi() -> serde_json::Value {
    document::complete(all_routes().into_openapi(), APIS)
}

/// Every API and its OpenAPI document. It also answers any path that nothing else does.
pub fn router(services: Services, printer: Arc<dyn Printer>, limits: Limits) -> Router {
    let mut rules = document::rules();
    for path in DOCUMENTS {
        rules.add("get", path.to_owned(), None);
    }

    let gate = Arc::new(Gate::new(services.clone(), limits, APIS, rules));
    let json = [(header::CONTENT_TYPE, "application/json")];
    let served = |document: &'static LazyLock<Bytes>| {
        let json = json.clone();
        get(async move || (json, Bytes::clone(document)))
    };

    Router::from(all_routes().with_state::<()>(Arc::new(Context { services, printer })))
        .route(DOCUMENTS[0], served(&WHOLE_DOCUMENT))
        .route(DOCUMENTS[1], served(&NATIVE_DOCUMENT))
        .fallback(async || Failure::NoRoute)
        .layer(DefaultBodyLimit::disable())
        .layer(middleware::from_fn_with_state(gate, gate::admit))
}
