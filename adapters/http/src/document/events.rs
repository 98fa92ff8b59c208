//! The `webhooks` section: one entry and one schema for each type of event.

use prorata_domain::event::EventType;
use serde_json::{Map, Value, json};

use super::examples::Examples;
use super::outline::EVENT_TYPES;
use super::schemas::pointer_to;
use crate::wire::add_parameter;

pub(super) fn add_to(document: &mut Value, examples: &Examples) {
    let mut by_type = Map::new();

    for event in EventType::all() {
        let schema = add_schemas(&mut document["components"]["schemas"], event);
        let mut described = delivery_of(event, &schema);
        examples.add_to(&mut described, event.name());

        document["webhooks"][event.name()] = json!({ "post": described });
        by_type.insert(event.name().to_owned(), pointer_to(&schema).into());
    }

    document["components"]["schemas"]["WebhookEvent"] = json!({
        "description": "Any event, told apart by its `type`. A later release may add types.",
        "oneOf": by_type.values().map(|pointer| json!({ "$ref": pointer })).collect::<Value>(),
        "discriminator": { "propertyName": "type", "mapping": by_type },
    });
}

/// Adds the schemas of an event and its payload, and returns the name of the event's own.
fn add_schemas(schemas: &mut Value, event: EventType) -> String {
    let of_payload = event.schemas();
    let payload = of_payload.first().map(|(name, _)| pointer_to(name));
    for (name, schema) in of_payload {
        schemas[name] = json!(schema);
    }

    let mut schema = schemas["Event"].clone();
    schema["description"] = event.description().into();
    schema["properties"]["type"] = json!({ "type": "string", "const": event.name() });
    schema["properties"]["data"] = json!({ "$ref": payload });

    let name = format!("{}Event", pascal_case(event.name()));
    schemas[&name] = schema;

    name
}

fn delivery_of(event: EventType, schema: &str) -> Value {
    let mut described = json!({
        "operationId": format!("on{}", pascal_case(event.name())),
        "tags": [EVENT_TYPES],
        "summary": event.name(),
        "description": event.description(),
        "security": [],
        "requestBody": {
            "required": true,
            "content": { "application/json": { "schema": { "$ref": pointer_to(schema) } } },
        },
        "responses": { "2XX": { "description": "It has arrived. After any other answer it is sent again." } },
    });

    for header in ["webhook-id", "webhook-timestamp", "webhook-signature"] {
        add_parameter(&mut described, header, "header", true);
    }

    described
}

/// `credit_note.issued` becomes `CreditNoteIssued`.
fn pascal_case(name: &str) -> String {
    let capitalized = |word: &str| word.split_at_checked(1).map(|(first, rest)| first.to_uppercase() + rest);

    name.split(['.', '_']).filter_map(capitalized).collect()
}
