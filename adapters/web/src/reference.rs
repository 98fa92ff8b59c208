//! The API reference: Scalar's viewer, which shows the OpenAPI document and sends requests to this server.

use std::sync::{Arc, LazyLock};

use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use maud::{DOCTYPE, html};

use crate::Routes;

/// The viewer writes its own styles. It reaches no other host, so a key that is typed into it stays here.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; img-src 'self' data: blob:; \
    connect-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'none'";

static VIEWER: LazyLock<Bytes> =
    LazyLock::new(|| scalar_api_reference::get_asset("scalar.js").unwrap_or_default().into());

pub(crate) fn routes(openapi: fn() -> serde_json::Value) -> Routes {
    let document = Arc::new(LazyLock::new(move || Bytes::from(openapi().to_string())));
    let document = async move || ([(CONTENT_TYPE, "application/json")], Bytes::clone(&document));
    let viewer = async || ([(CONTENT_TYPE, "text/javascript"), (CACHE_CONTROL, "max-age=86400")], VIEWER.clone());

    Routes::new()
        .route("/docs", get(page))
        .route("/docs/openapi.json", get(document))
        .route("/assets/scalar.js", get(viewer))
}

async fn page() -> impl IntoResponse {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="robots" content="noindex";
                title { "API reference · Prorata" }
                link rel="icon" href="/assets/icon.svg";
                script src="/assets/scalar.js" defer {}
                script src="/assets/reference.js" defer {}
            }
            body {
                noscript {
                    p { "This page needs JavaScript. All that it shows is in " a href="/openapi.json" { "openapi.json" } "." }
                }
                div #reference {}
            }
        }
    };

    ([(CONTENT_SECURITY_POLICY, POLICY)], Html(page.into_string()))
}
