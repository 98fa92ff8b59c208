//! The seat API, compatible with Crovver. An organization is a merchant, a tenant a customer, a
//! product a plan family, and an add-on a credit pack.

mod access;
mod addons;
mod allocations;
mod checkout;
mod credits;
mod envelope;
mod figures;
mod identity;
mod invoices;
mod keys;
mod plans;
mod prices;
mod product;
mod proration;
mod subscriptions;
mod tenants;
mod tokens;

use async_trait::async_trait;
use axum::http::{Method, request::Parts};
use prorata_domain::Services;
use serde_json::{Value, json};
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

pub(crate) use envelope::SeatFailure;

use crate::failure::Failure;
use crate::gate::{Api, Description, Identity};
use crate::handler::Routes;
use crate::problem::{Problem, Refused};
use crate::wire::add_parameter;

pub(crate) struct SeatApi;

#[async_trait]
impl Api for SeatApi {
    fn refuse(&self, failure: &Failure, problem: Problem) -> Refused {
        envelope::refuse(failure, problem)
    }

    fn description(&self) -> Description {
        Description { refusal: "SeatFailure", refusal_media_type: "application/json" }
    }

    async fn identify(&self, services: &Services, head: &Parts) -> Result<Identity, Failure> {
        identity::identify(services, head).await
    }

    fn previews(&self) -> &'static [&'static str] {
        &["/can-access", "/check-usage-limit"]
    }

    fn complete_operation(&self, operation: &mut Value) {
        if operation["security"].to_string().contains("service") {
            add_parameter(operation, "orgId", "query", false);
        }

        // A handler describes only its data, which every reply wraps in the same envelope.
        let replies = operation["responses"].as_object_mut().into_iter().flat_map(|all| all.values_mut());
        for schema in replies.filter_map(|reply| reply.pointer_mut("/content/application~1json/schema")) {
            let properties = json!({
                "success": { "const": true },
                "data": schema.take(),
                "error": { "type": "null" },
                "meta": { "type": "object" },
            });
            *schema = json!({ "type": "object", "required": ["success", "data", "error"], "properties": properties });
        }
    }
}

pub(crate) fn routes() -> Routes {
    let for_servers = [
        proration::routes(),
        allocations::routes(),
        tenants::routes(),
        subscriptions::routes(),
        checkout::routes(),
        invoices::routes(),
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
