//! What every handler is given, and what it answers with.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use prorata_domain::Services;
use prorata_domain::invoice::Printer;
use utoipa_axum::router::OpenApiRouter;

use crate::failure::Failure;

pub(crate) struct Context {
    pub(crate) services: Services,
    pub(crate) printer: Arc<dyn Printer>,
}

impl std::ops::Deref for Context {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.services
    }
}

pub(crate) type App = State<Arc<Context>>;
pub(crate) type Routes = OpenApiRouter<Arc<Context>>;
pub(crate) type Reply<T> = Result<Json<T>, Failure>;
pub(crate) type Created<T> = Result<(StatusCode, Json<T>), Failure>;

pub(crate) fn reply<T>(body: T) -> Reply<T> {
    Ok(Json(body))
}

pub(crate) fn created<T>(body: T) -> Created<T> {
    Ok((StatusCode::CREATED, Json(body)))
}

/// One router from handlers that each have a path of their own.
macro_rules! mount {
    ($($handler:ident),* $(,)?) => { crate::handler::Routes::new()$(.routes(utoipa_axum::routes!($handler)))* };
}
pub(crate) use mount;
