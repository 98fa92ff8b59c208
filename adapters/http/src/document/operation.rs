//! Completes one operation's description: its name, its keys, its parameters and its replies.

use prorata_domain::access::Scope;
use serde_json::{Value, json};

use super::outline::{Needs, Operation};
use super::refusals::{self, Takes};
use crate::gate::Api;
use crate::problem::status_code;
use crate::wire::add_parameter;

pub(super) fn complete(described: &mut Value, listed: &Operation, path: &str, api: &dyn Api) {
    let is_keyless = listed.needs == Needs::Keyless;
    let takes = Takes {
        key: !is_keyless,
        body: described.get("requestBody").is_some(),
        idempotency_key: listed.method != "get" && !is_keyless,
        path_parameter: path.contains('{'),
    };

    described["operationId"] = listed.id.into();
    if described.get("security").is_none() {
        described["security"] = if is_keyless { json!([]) } else { json!([{ "bearer": [] }]) };
    }

    if let Needs::Scope(scope) = listed.needs {
        name_scope(described, scope);
    }

    put_path_parameters_first(path, described);
    api.complete_operation(described);
    if takes.idempotency_key {
        add_parameter(described, "Idempotency-Key", "header", false);
    }

    name_statuses(described);
    refusals::add_to(described, listed, takes, api);
}

fn name_scope(described: &mut Value, scope: Scope) {
    let about = described["description"].as_str().unwrap_or_default();
    let about = format!("{about}\n\nScope: `{}`.", scope.name());

    described["description"] = about.trim_start().into();
    described["x-scope"] = scope.name().into();
}

fn put_path_parameters_first(path: &str, described: &mut Value) {
    let declared = std::mem::replace(&mut described["parameters"], json!([]));

    for name in path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}')) {
        add_parameter(described, name, "path", true);
    }
    if let (Some(all), Value::Array(declared)) = (described["parameters"].as_array_mut(), declared) {
        all.extend(declared);
    }
}

fn name_statuses(described: &mut Value) {
    for (status, reply) in described["responses"].as_object_mut().into_iter().flatten() {
        reply["description"] = json!(status.parse().ok().and_then(|status| status_code(status).canonical_reason()));
    }
}
