//! The OpenAPI document. Handlers describe their own requests and replies, and this adds the rest: each operation's
//! name, subject, keys, refusals and example, and the events.

mod events;
mod examples;
mod operation;
mod outline;
mod refusals;
mod schemas;

use examples::Examples;
use outline::{Needs, PARTS, Part};
use serde_json::{Value, json};
use utoipa::OpenApi;

use crate::gate::{Apis, Rules};
use crate::problem::Problem;
use crate::{native, seats, upgrade, workspace};

#[derive(OpenApi)]
#[openapi(
    info(title = "Prorata", license(name = "MIT")),
    components(schemas(
        Problem,
        native::DryRunView,
        native::MigrationDryRun,
        seats::SeatFailure,
        upgrade::UpgradeFailure,
        workspace::WorkspaceFailure
    ))
)]
struct Frame;

pub(crate) fn complete(routes: utoipa::openapi::OpenApi, apis: Apis) -> Value {
    let examples = Examples::recorded();
    let mut document = json!(Frame::openapi().merge_from(routes));
    document["info"]["description"] = include_str!("introduction.md").into();
    document["components"]["securitySchemes"] = keys();

    for part in PARTS {
        for (subject, listed) in part.operations() {
            let path = format!("{}{}", part.prefix, listed.path);
            let described = &mut document["paths"][&path][listed.method];

            described["tags"] = json!([subject.name]);
            operation::complete(described, listed, &path, apis.of(&path));
            examples.add_to(described, listed.id);
        }
    }

    list_subjects(&mut document, PARTS);
    events::add_to(&mut document, &examples);
    schemas::tidy(&mut document);

    document
}

/// What each route asks of a restricted key. The gate holds keys to the same outline that the document is made from.
pub(crate) fn rules() -> Rules {
    let mut rules = Rules::default();

    for part in PARTS {
        for (_, listed) in part.operations() {
            let scope = if let Needs::Scope(scope) = listed.needs { Some(scope) } else { None };
            rules.add(listed.method, format!("{}{}", part.prefix, listed.path), scope);
        }
    }

    rules
}

/// The native API and its events, without the compatible APIs.
pub(crate) fn native_part(mut document: Value) -> Value {
    let native = outline::NATIVE;
    if let Some(paths) = document["paths"].as_object_mut() {
        paths.retain(|path, _| path.starts_with(native.prefix));
    }

    list_subjects(&mut document, &[native]);
    schemas::drop_unused(&mut document);

    document
}

fn keys() -> Value {
    let in_header =
        |name: &str, about: &str| json!({ "type": "apiKey", "in": "header", "name": name, "description": about });

    json!({
        "bearer": { "type": "http", "scheme": "bearer", "description": "A merchant's secret key, or a customer's token." },
        "service": in_header("x-service-key", "The operator's key."),
        "public": in_header("x-public-key", "A merchant's public key, for browsers."),
    })
}

fn list_subjects(document: &mut Value, parts: &[Part]) {
    let subjects = parts.iter().flat_map(|part| part.subjects);
    let group = |part: &Part| {
        let names: Vec<_> = part.subjects.iter().map(|subject| subject.name).collect();

        json!({ "name": part.title, "tags": names })
    };

    document["tags"] = subjects.map(|subject| json!({ "name": subject.name, "description": subject.about })).collect();
    document["x-tagGroups"] = parts.iter().map(group).collect();
}
