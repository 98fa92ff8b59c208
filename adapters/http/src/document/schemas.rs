//! Brings the schemas that utoipa derives into the shape that generators of clients need.

use std::collections::BTreeSet;

use serde_json::{Value, json};

const POINTER: &str = "#/components/schemas/";

pub(super) fn pointer_to(schema: &str) -> String {
    format!("{POINTER}{schema}")
}

pub(super) fn tidy(document: &mut Value) {
    name_lists(document);
    require_what_replies_always_hold(document);
    visit(document, &mut drop_object_default);
}

/// Keeps the schemas that an operation or an event leads to.
pub(super) fn drop_unused(document: &mut Value) {
    let any_event = json!({ "$ref": pointer_to("WebhookEvent") });
    let used = reached_from(document, [&document["paths"], &any_event]);

    if let Some(schemas) = document["components"]["schemas"].as_object_mut() {
        schemas.retain(|name, _| used.contains(name));
    }
}

/// utoipa copies a record's schema into `List_Invoice`. That becomes `InvoiceList`, which refers to `Invoice`.
fn name_lists(document: &mut Value) {
    let Some(schemas) = document["components"]["schemas"].as_object_mut() else { return };
    let records: Vec<_> = schemas.keys().filter_map(|name| name.strip_prefix("List_")).map(str::to_owned).collect();

    for record in records {
        let Some(mut list) = schemas.remove(&format!("List_{record}")) else { continue };
        let copy = std::mem::replace(&mut list["properties"]["data"]["items"], json!({ "$ref": pointer_to(&record) }));

        schemas.insert(format!("{record}List"), list);
        schemas.entry(record).or_insert(copy);
    }

    visit(document, &mut |schema| {
        if let Some(record) = named_by(schema).and_then(|name| name.strip_prefix("List_")) {
            schema["$ref"] = pointer_to(&format!("{record}List")).into();
        }
    });
}

/// A reply writes a missing value as null, and the few fields that it leaves out are marked as never null.
fn require_what_replies_always_hold(document: &mut Value) {
    let part_of_each_operation = |part: &'static str| {
        let operations = members(&document["paths"]).flat_map(members);

        reached_from(document, operations.map(|operation| &operation[part]))
    };
    let in_requests = part_of_each_operation("requestBody");
    let in_replies = part_of_each_operation("responses");

    for name in in_replies.difference(&in_requests) {
        visit(&mut document["components"]["schemas"][name], &mut require_nullable_fields);
    }
}

fn require_nullable_fields(schema: &mut Value) {
    let Some(fields) = schema.get("properties").and_then(Value::as_object) else { return };
    let is_nullable = |field: &Value| field["type"][1] == "null" || field["oneOf"][0]["type"] == "null";

    let mut required = schema["required"].as_array().cloned().unwrap_or_default();
    for name in fields.iter().filter(|(_, field)| is_nullable(field)).map(|(name, _)| json!(name)) {
        if !required.contains(&name) {
            required.push(name);
        }
    }

    schema["required"] = required.into();
}

/// Generators cannot write a whole object as a default. Its fields state their own.
fn drop_object_default(schema: &mut Value) {
    if schema["default"].is_object() && schema["oneOf"][0].is_object() && schema["oneOf"][1].is_null() {
        *schema = schema["oneOf"][0].take();
    }
}

/// The names of the schemas that these parts of a document refer to, directly or through others.
fn reached_from<'a>(document: &'a Value, parts: impl IntoIterator<Item = &'a Value>) -> BTreeSet<String> {
    let mut reached = BTreeSet::new();
    let mut to_search: Vec<_> = parts.into_iter().collect();

    while let Some(value) = to_search.pop() {
        if let Some(name) = named_by(value)
            && reached.insert(name.to_owned())
        {
            to_search.push(&document["components"]["schemas"][name]);
        }

        to_search.extend(members(value).chain(value.as_array().into_iter().flatten()));
    }

    reached
}

fn named_by(reference: &Value) -> Option<&str> {
    reference["$ref"].as_str()?.strip_prefix(POINTER)
}

fn members(object: &Value) -> impl Iterator<Item = &Value> {
    object.as_object().into_iter().flat_map(|members| members.values())
}

/// Edits every object within a value, the outer ones first.
fn visit(value: &mut Value, edit: &mut impl FnMut(&mut Value)) {
    if value.is_object() {
        edit(value);
    }

    match value {
        Value::Object(members) => members.values_mut().for_each(|member| visit(member, edit)),
        Value::Array(items) => items.iter_mut().for_each(|item| visit(item, edit)),
        _ => {}
    }
}
