//! Adds to the handlers' own descriptions what holds for a whole API: keys, errors and envelopes.

use serde_json::{Value, json};
use utoipa::OpenApi;

use crate::gate::{Api, Apis};
use crate::problem::Problem;
use crate::wire::add_parameter;
use crate::{seats, upgrade, workspace};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Prorata",
        description = "Mid-period subscription changes: quoted, collected and accounted for.",
        license(name = "MIT")
    ),
    components(schemas(Problem, seats::SeatFailure, upgrade::UpgradeFailure, workspace::WorkspaceFailure))
)]
struct Frame;

/// Routes whose request is its own proof.
const KEYLESS: [&str; 4] = [
    "/webhooks/stripe/{merchant_id}",
    "/webhooks/{provider}/{merchant_id}",
    "/api/public/supported-providers",
    "/api/customer/refresh",
];

pub(crate) fn complete(routes: utoipa::openapi::OpenApi, apis: Apis) -> Value {
    let mut document = json!(Frame::openapi().merge_from(routes));
    let in_header = |name: &str| json!({ "type": "apiKey", "in": "header", "name": name });
    document["components"]["securitySchemes"] = json!({
        "bearer": { "type": "http", "scheme": "bearer", "description": "A merchant's secret key, or a customer's token." },
        "service": in_header("x-service-key"),
        "public": in_header("x-public-key"),
    });

    for (path, methods) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in methods.as_object_mut().into_iter().flatten() {
            describe(apis.of(path), method, path, operation);
        }
    }

    document
}

fn describe(api: &dyn Api, method: &str, path: &str, operation: &mut Value) {
    let description = api.description();
    let is_keyless = KEYLESS.contains(&path);

    operation["tags"] = json!([description.title]);
    operation["operationId"] = format!("{method}{}", path.replace(['/', '-'], "_").replace(['{', '}'], "")).into();
    if operation.get("security").is_none() {
        operation["security"] = if is_keyless { json!([]) } else { json!([{ "bearer": [] }]) };
    }

    put_path_parameters_first(path, operation);
    api.complete_operation(operation);
    if method != "get" && !is_keyless {
        add_parameter(operation, "Idempotency-Key", "header", false);
    }

    let schema = json!({ "$ref": format!("#/components/schemas/{}", description.refusal) });
    let content = json!({ description.refusal_media_type: { "schema": schema } });
    operation["responses"]["default"] =
        json!({ "description": "A refusal, with its cause and remedy.", "content": content });
}

fn put_path_parameters_first(path: &str, operation: &mut Value) {
    let declared = std::mem::replace(&mut operation["parameters"], json!([]));

    for name in path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}')) {
        add_parameter(operation, name, "path", true);
    }
    if let (Some(all), Value::Array(declared)) = (operation["parameters"].as_array_mut(), declared) {
        all.extend(declared);
    }
}
