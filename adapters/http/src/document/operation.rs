//! Completes one operation's description: its name, its keys, its parameters and its replies.

use serde_json::{Value, json};

use super::outline::Operation;
use super::refusals::{self, Takes};
use crate::gate::Api;
use crate::problem::status_code;
use crate::wire::add_parameter;

/// Routes whose request is its own proof.
const KEYLESS: [&str; 4] = [
    "/webhooks/stripe/{merchant_id}",
    "/webhooks/{provider}/{merchant_id}",
    "/api/public/supported-providers",
    "/api/customer/refresh",
];

pub(super) fn complete(described: &mut Value, listed: &Operation, path: &str, api: &dyn Api) {
    let is_keyless = KEYLESS.contains(&path);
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

    put_path_parameters_first(path, described);
    api.complete_operation(described);
    if takes.idempotency_key {
        add_parameter(described, "Idempotency-Key", "header", false);
    }

    name_statuses(described);
    refusals::add_to(described, listed, takes, api);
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
