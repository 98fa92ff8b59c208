//! Prorata's HTTP APIs: the native one, four that are compatible with other products, and
//! providers' webhooks. Handlers translate names and shapes, and hold no rule.

mod callback;
mod dialect;
mod document;
mod failure;
mod gate;
mod native;
mod seats;
mod tiers;
mod upgrade;
mod wire;
mod workspace;

use std::num::NonZeroU32;
use std::sync::Arc;

use axum::routing::get;
use axum::{Router, http::header, middleware};
use prorata_domain::Services;
use prorata_domain::input::MetadataLimits;
use prorata_domain::invoice::Printer;
use utoipa_axum::router::OpenApiRouter;

use failure::Failure;

/// What one request, or one key, may ask of the server.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Limits {
    pub body_bytes: usize,
    pub metadata: MetadataLimits,
    /// For each key, on each node. `None` is no limit.
    pub requests_per_second: Option<NonZeroU32>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 1024 * 1024,
            metadata: MetadataLimits::default(),
            requests_per_second: NonZeroU32::new(1000),
        }
    }
}

struct Context {
    services: Services,
    printer: Arc<dyn Printer>,
}

impl std::ops::Deref for Context {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.services
    }
}

type App = axum::extract::State<Arc<Context>>;
type Routes = OpenApiRouter<Arc<Context>>;
type Reply<T> = Result<axum::Json<T>, Failure>;
type Created<T> = Result<(axum::http::StatusCode, axum::Json<T>), Failure>;

fn reply<T>(body: T) -> Reply<T> {
    Ok(axum::Json(body))
}

fn created<T>(body: T) -> Created<T> {
    Ok((axum::http::StatusCode::CREATED, axum::Json(body)))
}

/// One router from handlers that each have a path of their own.
macro_rules! routes {
    ($($handler:ident),* $(,)?) => { crate::Routes::new()$(.routes(utoipa_axum::routes!($handler)))* };
}
use routes;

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
    document::complete(all_routes().into_openapi())
}

/// Every API and `/openapi.json`. It also answers any path that nothing else does.
pub fn router(services: Services, printer: Arc<dyn Printer>, limits: Limits) -> Router {
    let gate = Arc::new(gate::Gate::new(services.clone(), limits));
    let document = axum::body::Bytes::from(openapi().to_string());
    Router::from(all_routes().with_state::<()>(Arc::new(Context { services, printer })))
        .route("/openapi.json", get(async move || ([(header::CONTENT_TYPE, "application/json")], document)))
        .fallback(async || Failure::NoRoute)
        .layer(axum::extract::DefaultBodyLimit::disable())
        .layer(middleware::from_fn_with_state(gate, gate::admit))
}
