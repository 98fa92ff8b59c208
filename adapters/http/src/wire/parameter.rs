//! Parameters that no handler declares, as the OpenAPI document describes them.

use serde_json::{Value, json};

/// Adds a text parameter to an operation. `place` is `path`, `query` or `header`.
pub(crate) fn add_parameter(operation: &mut Value, name: &str, place: &str, required: bool) {
    let schema = json!({ "type": "string", "minLength": 1 });

    let mut parameter = json!({ "name": name, "in": place, "required": required, "schema": schema });
    if let Some(description) = description_of(name) {
        parameter["description"] = description.into();
    }

    let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
    parameters.push(parameter);
    operation["parameters"] = parameters.into();
}

fn description_of(name: &str) -> Option<&'static str> {
    Some(match name {
        "external_id" | "tenantId" | "workspaceId" | "X-Organization-Id" => "Your own id for the customer.",
        "Idempotency-Key" => "Any text of yours. For seven days, the same request with this key gets the first reply.",
        "orgId" => "With the service key, the merchant to act for.",
        "webhook-id" => "The event's id. It is the same on every attempt.",
        "webhook-timestamp" => "When this attempt was made, in seconds since 1970.",
        "webhook-signature" => "As Standard Webhooks defines it. For a day after a rotation it holds two.",
        _ => return None,
    })
}
