//! Lists an operation's refusals. Each is made from a sample failure by the API's own translation, so that the document
//! has the statuses and codes that the server sends.

mod samples;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::outline::Operation;
use super::schemas::pointer_to;
use crate::gate::Api;
use crate::problem::{Problem, Refused};

/// What an operation is sent. Each of these can be refused in the same ways everywhere.
#[derive(Clone, Copy)]
pub(super) struct Takes {
    pub(super) key: bool,
    pub(super) body: bool,
    pub(super) idempotency_key: bool,
    pub(super) path_parameter: bool,
}

impl Takes {
    fn general_codes(self) -> Vec<&'static str> {
        let by_need = [
            (true, "invalid_field missing_field body_too_large internal_error unavailable"),
            (self.key, "unauthorized forbidden rate_limited"),
            (self.body, "malformed_body"),
            (self.idempotency_key, "idempotency_key_reused idempotency_key_in_use"),
            (self.path_parameter, "not_found"),
        ];

        by_need.into_iter().filter_map(|(applies, codes)| applies.then_some(codes)).collect()
    }
}

/// A refusal, and what it means.
struct Explained {
    refused: Refused,
    meaning: String,
}

/// The operation's own refusals stand under their statuses, and the general ones under `default`.
pub(super) fn add_to(described: &mut Value, listed: &Operation, takes: Takes, api: &dyn Api) {
    let general = explain(&takes.general_codes(), api);
    let own = explain(listed.refusals, api);

    let mut codes: BTreeMap<&str, Vec<u16>> = BTreeMap::new();
    for Explained { refused, .. } in own.iter().chain(&general) {
        let statuses = codes.entry(&refused.code).or_default();
        if !statuses.contains(&refused.status) {
            statuses.push(refused.status);
        }
    }

    for same_status in own.chunk_by(|one, other| one.refused.status == other.refused.status) {
        let lines: Vec<_> = same_status.iter().map(|it| format!("- `{}`: {}", it.refused.code, it.meaning)).collect();

        described["responses"][same_status[0].refused.status.to_string()] = reply(lines.join("\n"), same_status, api);
    }

    let mut names: Vec<_> = general.iter().map(|it| format!("{} `{}`", it.refused.status, it.refused.code)).collect();
    names.dedup();

    described["responses"]["default"] = reply(format!("As on any route: {}.", names.join(", ")), &general, api);
    described["x-error-codes"] = json!(codes);
}

/// Each of these codes once, in the order of their statuses.
fn explain(groups: &[&str], api: &dyn Api) -> Vec<Explained> {
    let codes: Vec<_> = groups.iter().flat_map(|group| group.split_whitespace()).collect();
    let mut explained = Vec::new();

    for failure in samples::all() {
        let problem = Problem::of(&failure);
        if codes.contains(&problem.code.as_str()) {
            let meaning = problem.detail.clone();
            explained.push(Explained { refused: api.refuse(&failure, problem), meaning });
        }
    }

    explained.sort_by_key(|it| it.refused.status);
    explained
}

/// The first of the refusals is the example.
fn reply(description: String, refusals: &[Explained], api: &dyn Api) -> Value {
    let envelope = api.description();
    let example = refusals.first().and_then(|it| serde_json::from_str::<Value>(&it.refused.body).ok());
    let content = json!({ "schema": { "$ref": pointer_to(envelope.refusal) }, "example": example });

    json!({ "description": description, "content": { envelope.refusal_media_type: content } })
}

#[cfg(test)]
mod tests {
    use super::super::outline::PARTS;
    use super::*;

    #[test]
    fn every_code_that_an_operation_lists_has_a_sample() {
        let known: Vec<_> = samples::all().iter().map(|failure| Problem::of(failure).code).collect();
        let takes_all = Takes { key: true, body: true, idempotency_key: true, path_parameter: true };
        let own = PARTS.iter().flat_map(|part| part.operations()).flat_map(|(_, listed)| listed.refusals).copied();

        for code in own.chain(takes_all.general_codes()).flat_map(str::split_whitespace) {
            assert!(known.iter().any(|known| known == code), "{code}");
        }
    }
}
