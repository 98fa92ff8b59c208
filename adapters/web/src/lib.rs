//! Prorata's pages: the pay page, the pricing page, the customer portal, the merchant console and the API reference.
//! All but the reference are rendered on the server, over the same use cases as the APIs, and work without JavaScript.

mod address;
mod brand;
mod console;
mod document;
mod downloads;
mod form;
mod inputs;
mod layout;
mod outcome;
mod pay;
mod portal;
mod pricing;
mod reference;
mod session;
mod standing;
mod table;
mod tax;
mod trouble;
mod upload;
mod usage;

use std::sync::Arc;

use axum::extract::Request;
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::{self, Next};
use axum::response::{Redirect, Response};
use axum::{Router, routing::get};
use prorata_domain::Services;
use prorata_domain::invoice::Printer;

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
type Routes = Router<Arc<Context>>;
type Shown = Result<Response, trouble::Trouble>;

/// Every page. `openapi` gives the document that `/docs` shows, and is called when that is first asked for.
pub fn router(services: Services, printer: Arc<dyn Printer>, openapi: fn() -> serde_json::Value) -> Router {
    let context = Arc::new(Context { services, printer });
    let asset = |kind: &'static str, text: &'static str| {
        get(async move || ([(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, "max-age=300")], text))
    };
    Router::new()
        .merge(pay::routes())
        .merge(brand::routes())
        .merge(pricing::routes())
        .merge(portal::routes(&context))
        .merge(console::routes(&context))
        .merge(reference::routes(openapi))
        .route("/", get(async || Redirect::to("/console")))
        .route("/assets/style.css", asset("text/css", include_str!("../assets/style.css")))
        .route("/assets/live.js", asset("text/javascript", include_str!("../assets/live.js")))
        .route("/assets/reference.js", asset("text/javascript", include_str!("../assets/reference.js")))
        .route("/assets/icon.svg", asset("image/svg+xml", include_str!("../assets/icon.svg")))
        .layer(middleware::from_fn(protect))
        .with_state(context)
}

/// The method and the path of each of the console's routes. It is for Prorata's own tests, and no part of any promise.
#[doc(hidden)]
pub fn console_routes() -> Vec<(String, String)> {
    console::pages().listed()
}

/// A browser applies `form-action` to redirects too, so a page that leads to a provider cannot name its targets.
async fn protect(request: Request, next: Next) -> Response {
    macro_rules! policy {
        ($forms:literal) => {
            concat!("default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action ", $forms)
        };
    }
    let policy = if request.uri().path().starts_with("/console") { policy!("'self'") } else { policy!("https: http:") };
    let mut response = next.run(request).await;
    let always = [
        ("content-security-policy", policy),
        ("referrer-policy", "no-referrer"),
        ("x-content-type-options", "nosniff"),
        ("cache-control", "no-store"),
    ];
    for (name, value) in always {
        response.headers_mut().entry(HeaderName::from_static(name)).or_insert(HeaderValue::from_static(value));
    }
    response
}
