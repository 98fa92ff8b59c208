//! The examples of the document. Each was recorded from a real server, and a test holds the server to it.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

/// One call of an operation, or one event.
#[derive(Deserialize)]
struct Example {
    /// An operation's id, or an event's type.
    of: String,
    #[serde(default)]
    parameters: HashMap<String, Value>,
    request: Option<Value>,
    status: Option<u16>,
    reply: Option<Value>,
}

pub(super) struct Examples(HashMap<String, Example>);

impl Examples {
    pub(super) fn recorded() -> Self {
        // A line that cannot be read leaves its operation without an example, which a test refuses.
        let all = include_str!("examples.jsonl").lines().filter_map(|line| serde_json::from_str::<Example>(line).ok());

        Self(all.map(|example| (example.of.clone(), example)).collect())
    }

    pub(super) fn add_to(&self, described: &mut Value, name: &str) {
        let Some(example) = self.0.get(name) else { return };

        for parameter in described.get_mut("parameters").and_then(Value::as_array_mut).into_iter().flatten() {
            if let Some(value) = parameter["name"].as_str().and_then(|name| example.parameters.get(name)) {
                parameter["example"] = value.clone();
            }
        }

        show(described.get_mut("requestBody"), &example.request);
        show(example.status.and_then(|status| described["responses"].get_mut(status.to_string())), &example.reply);
    }
}

fn show(carrier: Option<&mut Value>, body: &Option<Value>) {
    let content = carrier.and_then(|carrier| carrier.pointer_mut("/content/application~1json"));

    if let (Some(content), Some(body)) = (content, body) {
        content["example"] = body.clone();
    }
}
