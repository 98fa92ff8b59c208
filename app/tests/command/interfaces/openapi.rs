//! Finds what a client written against one OpenAPI document could no longer do under another.

use serde_json::Value;

use super::schema::{Comparison, Flow, items, members};

pub(super) fn breaks(released: &Value, present: &Value) -> Vec<String> {
    let mut found = Vec::new();

    for (path, methods) in members(&released["paths"]) {
        for (method, old) in members(methods) {
            let operation = Operation { released, present, old, new: &present["paths"][path][method] };
            let name = format!("{} {path}", method.to_uppercase());

            found.extend(operation.breaks().into_iter().map(|problem| format!("{name}: {problem}")));
        }
    }

    for (name, old) in members(&released["components"]["securitySchemes"]) {
        let new = &present["components"]["securitySchemes"][name];

        if ["type", "scheme", "in", "name"].iter().any(|key| old[key] != new[key]) {
            found.push(format!("the `{name}` key is sent in another way"));
        }
    }

    found
}

/// One operation as released and as it is now, with the two documents that its schemas refer into.
struct Operation<'a> {
    released: &'a Value,
    present: &'a Value,
    old: &'a Value,
    new: &'a Value,
}

impl Operation<'_> {
    fn breaks(&self) -> Vec<String> {
        if self.new.is_null() {
            return vec!["the operation is gone".to_owned()];
        }

        [self.keys(), self.parameters(), self.body(), self.replies()].concat()
    }

    fn keys(&self) -> Vec<String> {
        let old = items(&self.old["security"]);
        let new = items(&self.new["security"]);

        if old.is_empty() && !new.is_empty() {
            return vec!["a key is now required".to_owned()];
        }

        let refused = old.iter().filter(|key| !new.is_empty() && !new.contains(key));
        refused.map(|key| format!("the key {key} is no longer taken")).collect()
    }

    fn parameters(&self) -> Vec<String> {
        let label = |parameter: &Value| format!("{} {}", text(&parameter["in"]), text(&parameter["name"]));
        let old = items(&self.old["parameters"]);
        let new = items(&self.new["parameters"]);
        let mut found = Vec::new();

        for released in old {
            let name = label(released);

            match new.iter().find(|present| label(present) == name) {
                Some(present) => found.extend(self.schema(Flow::Request, &name, released, present)),
                None => found.push(format!("{name} is gone")),
            }
        }

        for required in new.iter().filter(|parameter| parameter["required"] == true).map(label) {
            if !old.iter().any(|parameter| label(parameter) == required && parameter["required"] == true) {
                found.push(format!("{required} is now required"));
            }
        }

        found
    }

    fn body(&self) -> Vec<String> {
        let old = &self.old["requestBody"];
        let new = &self.new["requestBody"];
        let mut found = self.content(Flow::Request, "body", old, new);

        if new["required"] == true && old["required"] != true {
            found.push("a body is now required".to_owned());
        }

        found
    }

    fn replies(&self) -> Vec<String> {
        let mut found = Vec::new();

        for (status, old) in members(&self.old["responses"]) {
            let name = format!("reply {status}");

            match self.new["responses"].get(status) {
                Some(new) => found.extend(self.content(Flow::Reply, &name, old, new)),
                None => found.push(format!("{name} is gone")),
            }
        }

        found
    }

    fn content(&self, flow: Flow, name: &str, old: &Value, new: &Value) -> Vec<String> {
        let mut found = Vec::new();

        for (media, released) in members(&old["content"]) {
            match new["content"].get(media) {
                Some(present) => found.extend(self.schema(flow, name, released, present)),
                None => found.push(format!("{name} is no longer {media}")),
            }
        }

        found
    }

    fn schema(&self, flow: Flow, name: &str, old: &Value, new: &Value) -> Vec<String> {
        Comparison::new(self.released, self.present, flow).breaks(name, &old["schema"], &new["schema"])
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

mod tests {
    use serde_json::{Value, json};

    use super::breaks;

    const QUOTE: &str = "/api/v1/subscriptions/{id}/quotes";

    fn after(edit: impl FnOnce(&mut Value)) -> Vec<String> {
        let released: Value = serde_json::from_str(include_str!("../released/0.1/openapi.json")).unwrap();
        let mut present = released.clone();

        edit(&mut present);
        assert_ne!(present, released);

        breaks(&released, &present)
    }

    fn after_operation(edit: impl FnOnce(&mut Value)) -> Vec<String> {
        let found = after(|document| edit(&mut document["paths"][QUOTE]["post"]));
        found.iter().map(|problem| problem.replace(&format!("POST {QUOTE}: "), "")).collect()
    }

    #[test]
    fn an_operation_a_reply_or_a_media_type_cannot_go() {
        assert_eq!(after_operation(|quote| *quote = Value::Null), ["the operation is gone"]);
        assert_eq!(after_operation(|quote| quote["responses"] = json!({})).last().unwrap(), "reply default is gone");
        assert_eq!(
            after_operation(|quote| quote["requestBody"]["content"] = json!({})),
            ["body is no longer application/json"]
        );
    }

    #[test]
    fn a_parameter_cannot_go_or_become_required() {
        assert_eq!(
            after_operation(|quote| quote["parameters"][1]["required"] = true.into()),
            ["header Idempotency-Key is now required"]
        );
        assert_eq!(
            after_operation(|quote| quote["parameters"][1]["name"] = "Request-Key".into()),
            ["header Idempotency-Key is gone"]
        );
    }

    #[test]
    fn a_key_that_was_taken_stays_taken() {
        assert_eq!(
            after_operation(|quote| quote["security"] = json!([{ "service": [] }])),
            [r#"the key {"bearer":[]} is no longer taken"#]
        );
        assert_eq!(
            after(|document| document["components"]["securitySchemes"]["service"]["name"] = "x-key".into()),
            ["the `service` key is sent in another way"]
        );
    }

    #[test]
    fn a_change_in_a_shared_schema_is_found_through_its_references() {
        let found = after(|document| document["components"]["schemas"]["Dec"]["type"] = "number".into());

        assert!(found.contains(&format!("POST {QUOTE}: reply 200.due_now has another type")), "{found:?}");
    }

    #[test]
    fn new_operations_and_optional_parameters_break_nothing() {
        let found = after(|document| {
            document["paths"]["/api/v1/novelties"] = document["paths"][QUOTE].clone();

            let parameters = document["paths"][QUOTE]["post"]["parameters"].as_array_mut().unwrap();
            parameters.push(json!({ "name": "expand", "in": "query", "schema": { "type": "string" } }));
        });

        assert_eq!(found, [""; 0]);
    }
}
