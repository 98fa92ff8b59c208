//! Parameters that no handler declares, as the OpenAPI document describes them.

use serde_json::{Value, json};

/// Adds a text parameter to an operation. `place` is `path`, `query` or `header`.
pub(crate) fn add_parameter(operation: &mut Value, name: &str, place: &str, required: bool) {
    let schema = json!({ "type": "string", "minLength": 1 });

    let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
    parameters.push(json!({ "name": name, "in": place, "required": required, "schema": schema }));
    operation["parameters"] = parameters.into();
}
