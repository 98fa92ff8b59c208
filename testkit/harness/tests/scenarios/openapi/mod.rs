//! The OpenAPI document says what the server does.

mod compatible;
mod events;
mod masking;
mod native;
mod tax;
mod tour;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use prorata_testkit::{Engine, Rig};
use serde_json::Value;
use tour::Tour;

/// A file of the project, by its path from the root.
fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// Whether `just snapshots` is running, which writes down what these tests would otherwise compare.
fn is_recording() -> bool {
    std::env::var("INSTA_UPDATE").is_ok_and(|update| update == "always")
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// Each operation, with its route such as `GET /api/v1/events`.
pub(crate) fn operations(document: &Value) -> impl Iterator<Item = (String, &Value)> {
    members(&document["paths"]).flat_map(|(path, methods)| {
        members(methods).map(move |(method, operation)| (format!("{} {path}", method.to_uppercase()), operation))
    })
}

pub(crate) async fn document(rig: &Rig) -> Value {
    rig.deployment.request("GET", "/openapi.json").await.is(200).json
}

#[tokio::test]
async fn every_operation_has_a_name_of_its_own_a_subject_a_summary_and_its_error_codes() {
    let document = document(&Rig::start(Engine::Sqlite).await).await;
    let subjects: Vec<_> = document["tags"].as_array().unwrap().iter().map(|subject| &subject["name"]).collect();
    let mut names = BTreeSet::new();

    for (route, operation) in operations(&document) {
        let name = operation["operationId"].as_str().unwrap();
        let is_camel_case = name.chars().all(char::is_alphabetic) && name.contains(char::is_uppercase);

        assert!(subjects.contains(&&operation["tags"][0]), "{route} is not in the outline");
        assert!(operation["summary"].is_string(), "{route} is in the outline, and has no handler or no summary");
        assert!(is_camel_case && names.insert(name), "{route} is named {name}");
        assert!(members(&operation["x-error-codes"]).count() >= 3, "{route}");
    }
}

/// The document with a line for each path, event and schema, so that a change to one shows as one line.
fn by_lines(value: &Value, depth: usize) -> String {
    let line = |(name, member): (&String, &Value)| {
        let is_divided = ["paths", "webhooks", "components", "schemas"].contains(&name.as_str());
        let text = if is_divided { by_lines(member, depth + 1) } else { member.to_string() };

        format!("{}{name:?}: {text}", "  ".repeat(depth + 1))
    };

    format!("{{\n{}\n{}}}", members(value).map(line).collect::<Vec<_>>().join(",\n"), "  ".repeat(depth))
}

#[tokio::test]
async fn the_clients_are_generated_from_the_present_document() {
    let rig = Rig::start(Engine::Sqlite).await;
    let served = rig.deployment.request("GET", "/api/v1/openapi.json").await.is(200).json;
    let file = project_file("clients/openapi.json");

    if is_recording() {
        std::fs::write(&file, by_lines(&served, 0) + "\n").unwrap();
    }

    let kept: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    assert!(kept == served, "clients/openapi.json is out of date; run `just snapshots`");
    assert!(operations(&kept).all(|(route, _)| route.contains(" /api/v1/")));
}

#[tokio::test(flavor = "multi_thread")]
async fn every_operation_and_event_has_an_example_that_the_server_gives_and_the_schema_allows() {
    let rig = Rig::start(Engine::Sqlite).await;
    let mut tour = Tour::new(&rig, document(&rig).await);

    native::visit(&mut tour).await;
    compatible::visit(&mut tour).await;
    tax::visit(&mut tour).await;
    events::visit(&mut tour).await;
    let seen = tour.into_examples().await;

    let file = project_file("adapters/http/src/document/examples.jsonl");
    if is_recording() {
        std::fs::write(&file, seen.iter().map(|example| format!("{example}\n")).collect::<String>()).unwrap();
    }

    let kept = std::fs::read_to_string(file).unwrap();
    assert_eq!(kept.lines().count(), seen.len(), "the examples are out of date; run `just snapshots`");
    for (kept, seen) in kept.lines().zip(seen) {
        assert_eq!(kept, seen.to_string(), "an example is out of date; run `just snapshots`");
    }
}

/// Every server of this process counts its refusals in one place, so this covers each test that has run so far.
pub(crate) async fn assert_refusals_are_listed(rig: &Rig) {
    let document = document(rig).await;
    let metrics = rig.deployment.request("GET", "/metrics").await.is(200).text().into_owned();
    let counted: Vec<_> = metrics.lines().filter(|line| line.starts_with("prorata_refusals_total{")).collect();

    let is_unlisted = |line: &&&str| {
        let label =
            |name: &str| line.split_once(&format!("{name}=\"")).unwrap().1.split('"').next().unwrap().to_owned();
        let (_, operation) = operations(&document).find(|(route, _)| *route == label("route")).unwrap();
        let statuses = operation["x-error-codes"][label("code")].as_array().into_iter().flatten();

        !statuses.map(Value::to_string).any(|status| status == label("status"))
    };

    assert!(counted.len() > 100, "only {} refusals were counted", counted.len());
    assert_eq!(counted.iter().filter(is_unlisted).collect::<Vec<_>>(), [&""; 0], "the outline lacks these refusals");
}
