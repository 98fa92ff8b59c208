//! The API reference, drawn from the OpenAPI document.

use maud::{Markup, html};
use serde_json::Value;

use crate::layout::Shell;

const APIS: [&str; 5] = ["Native API", "Seat API", "Upgrade API", "Workspace API", "Tier API"];

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub(crate) fn page(document: &Value) -> Markup {
    let anchor = |api: &str| api.to_lowercase().replace(' ', "-");
    let schemas = &document["components"]["schemas"];
    let content = html! {
        h1 { "API reference" }
        p { (text(&document["info"]["description"])) " This page is drawn from " a href="/openapi.json" { "openapi.json" } "." }
        @for api in APIS {
            h2 #(anchor(api)) { (api) }
            ol.card.timeline.reference { @for (path, methods) in entries(&document["paths"]) { @for (method, it) in entries(methods).filter(|(_, it)| it["tags"][0] == api) {
                li { details {
                    summary { span.badge.plain { (method.to_uppercase()) } span { code { (path) } div.quiet { (text(&it["summary"])) } } }
                    div.detail { (operation(it, schemas)) }
                } }
            } } }
        }
    };
    Shell {
        links: APIS.iter().map(|api| (format!("#{}", anchor(api)), *api)).collect(),
        ..Shell::plain("API reference", "Prorata")
    }
    .markup(content)
}

fn operation(it: &Value, schemas: &Value) -> Markup {
    let keys: Vec<_> = items(&it["security"]).flat_map(entries).map(|(name, _)| name.as_str()).collect();
    let body = |carrier: &Value| html! { @if let Some((_, content)) = entries(&carrier["content"]).next() { (fields(&content["schema"], schemas, 0)) } };
    html! {
        p.quiet { "Key: " (if keys.is_empty() { "none".to_owned() } else { keys.join(" or ") }) }
        @if items(&it["parameters"]).next().is_some() {
            h3 { "Parameters" }
            ul.fields { @for each in items(&it["parameters"]) { (field(text(&each["name"]), &format!("in the {}", text(&each["in"])), each["required"] == true, text(&each["description"]), html! {})) } }
        }
        @if it["requestBody"].is_object() { h3 { "Request" } (body(&it["requestBody"])) }
        @for (status, response) in entries(&it["responses"]) { h3 { @if status == "default" { "Refusal" } @else { "Reply " (status) } } (body(response)) }
    }
}

fn field(name: &str, kind: &str, required: bool, about: &str, within: Markup) -> Markup {
    html! { li { code { (name) } " " span.quiet { (kind) @if required { ", required" } } @if !about.is_empty() { " — " (about) } (within) } }
}

/// Follows references, and looks through "or null".
fn resolve<'a>(schema: &'a Value, schemas: &'a Value) -> &'a Value {
    match (
        schema["$ref"].as_str(),
        items(&schema["oneOf"]).filter(|each| each["type"] != "null").collect::<Vec<_>>().as_slice(),
    ) {
        (Some(reference), _) => resolve(&schemas[reference.rsplit('/').next().unwrap_or_default()], schemas),
        (_, [only]) => resolve(only, schemas),
        _ => schema,
    }
}

fn kind(schema: &Value) -> String {
    let words =
        |key: &str| items(&schema[key]).map(text).filter(|word| *word != "null").collect::<Vec<_>>().join(" | ");
    [words("enum"), text(&schema["format"]).to_owned(), text(&schema["type"]).to_owned(), words("type")]
        .into_iter()
        .find(|found| !found.is_empty())
        .unwrap_or("object".to_owned())
}

fn fields(schema: &Value, schemas: &Value, depth: u8) -> Markup {
    const DEEPEST: u8 = 4;
    let schema = resolve(schema, schemas);
    html! { @if depth < DEEPEST {
        @for part in items(&schema["allOf"]).chain(items(&schema["oneOf"])).chain(schema.get("items")) { (fields(part, schemas, depth)) }
        @if schema["properties"].is_object() { ul.fields { @for (name, property) in entries(&schema["properties"]) {
            @let about = [property, &property["oneOf"][1], resolve(property, schemas)].map(|each| text(&each["description"])).into_iter().find(|found| !found.is_empty());
            (field(name, &kind(resolve(property, schemas)), items(&schema["required"]).any(|each| each == name), about.unwrap_or_default(), fields(property, schemas, depth + 1)))
        } } }
    } }
}
