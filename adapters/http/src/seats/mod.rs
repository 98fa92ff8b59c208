//! The seat API, compatible with Crovver. An organization is a merchant, a tenant a customer, a
//! product a plan family, and an add-on a credit pack.

mod access;
mod addons;
mod allocations;
mod checkout;
mod credits;
mod envelope;
mod keys;
mod plans;
mod proration;
mod subscriptions;
mod tenants;
mod tokens;

use axum::http::Method;
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

pub(crate) use envelope::{SeatFailure, refuse};

use crate::Routes;

pub(crate) fn routes() -> Routes {
    let for_servers = [
        proration::routes(),
        allocations::routes(),
        tenants::routes(),
        subscriptions::routes(),
        checkout::routes(),
        access::routes(),
        credits::routes(),
        addons::routes(),
    ];
    let for_browsers = [
        plans::public_routes(),
        subscriptions::public_routes(),
        tokens::public_routes(),
        access::public_routes(),
        credits::public_routes(),
        addons::public_routes(),
    ];
    let cors = CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request());
    for_servers.into_iter().fold(for_browsers.into_iter().fold(Routes::new(), Routes::merge).layer(cors), Routes::merge)
}
