//! Adds to the handlers' own descriptions what holds for a whole API: keys, errors and envelopes.

use serde_json::{Value, json};
use utoipa::OpenApi;

use crate::dialect::{Dialect, Problem};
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
const KEYLESS: [&str; 3] =
    ["/webhooks/stripe/{merchant_id}", "/api/public/supported-providers", "/api/customer/refresh"];

pub(crate) fn complete(routes: utoipa::openapi::OpenApi) -> Value {
    let mut document = json!(Frame::openapi().merge_from(routes));
    let in_header = |name: &str| json!({ "type": "apiKey", "in": "header", "name": name });
    document["components"]["securitySchemes"] = json!({
        "bearer": { "type": "http", "scheme": "bearer", "description": "A merchant's secret key, or a customer's token." },
        "service": in_header("x-service-key"),
        "public": in_header("x-public-key"),
    });
    for (path, methods) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in methods.as_object_mut().into_iter().flatten() {
            describe(method, path, operation);
        }
    }
    document
}

fn describe(method: &str, path: &str, operation: &mut Value) {
    let dialect = Dialect::of(path);
    let (tag, failure, media) = match dialect {
        Dialect::Native => ("Native API", "Problem", "application/problem+json"),
        Dialect::Tiers => ("Tier API", "Problem", "application/problem+json"),
        Dialect::Seats => ("Seat API", "SeatFailure", "application/json"),
        Dialect::Upgrade => ("Upgrade API", "UpgradeFailure", "application/json"),
        Dialect::Workspace => ("Workspace API", "WorkspaceFailure", "application/json"),
    };
    operation["tags"] = json!([tag]);
    operation["operationId"] = format!("{method}{}", path.replace(['/', '-'], "_").replace(['{', '}'], "")).into();
    if operation.get("security").is_none() {
        operation["security"] = if KEYLESS.contains(&path) { json!([]) } else { json!([{ "bearer": [] }]) };
    }
    operation["parameters"] = parameters(method, path, operation).into();
    for response in operation["responses"].as_object_mut().into_iter().flat_map(|all| all.values_mut()) {
        if let Some(schema) =
            response.pointer_mut("/content/application~1json/schema").filter(|_| dialect == Dialect::Seats)
        {
            let properties = json!({ "success": { "const": true }, "data": schema.take(), "error": { "type": "null" }, "meta": { "type": "object" } });
            *schema = json!({ "type": "object", "required": ["success", "data", "error"], "properties": properties });
        }
    }
    let schema = json!({ "$ref": format!("#/components/schemas/{failure}") });
    operation["responses"]["default"] =
        json!({ "description": "A refusal, with its cause and remedy.", "content": { media: { "schema": schema } } });
}

fn parameters(method: &str, path: &str, operation: &Value) -> Vec<Value> {
    let text = |name: &str, place: &str, required: bool| json!({ "name": name, "in": place, "required": required, "schema": { "type": "string", "minLength": 1 } });
    let in_path = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
    let mut all: Vec<_> = in_path.map(|name| text(name, "path", true)).collect();
    all.extend(operation["parameters"].as_array().into_iter().flatten().cloned());
    all.extend((Dialect::of(path) == Dialect::Upgrade).then(|| text("X-Organization-Id", "header", true)));
    let delegated = Dialect::of(path) == Dialect::Seats && operation["security"].to_string().contains("service");
    all.extend(delegated.then(|| text("orgId", "query", false)));
    all.extend((method != "get" && !KEYLESS.contains(&path)).then(|| text("Idempotency-Key", "header", false)));
    all
}
