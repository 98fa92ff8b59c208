//! The merchant's own JSON, kept exactly as it was given.

use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use crate::Invalid;

/// How large and how deeply nested one object may be.
#[derive(Debug, Clone, Copy)]
pub struct MetadataLimits {
    pub bytes: usize,
    pub depth: usize,
}

impl Default for MetadataLimits {
    fn default() -> Self {
        Self { bytes: 16 * 1024, depth: 16 }
    }
}

/// A JSON object held as its text, so that no number passes through a float.
#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(transparent)]
#[schema(value_type = Object)]
pub struct Metadata(Box<RawValue>);

impl Metadata {
    /// Accepts an object within the size limits. PHP writes an empty one as `[]`.
    pub fn parse(field: &str, raw: &RawValue, limits: MetadataLimits) -> Result<Self, Invalid> {
        if raw.get().len() > limits.bytes {
            return Err(Invalid::new(field, format!("is too large; send at most {} bytes", limits.bytes)));
        }
        match serde_json::from_str(raw.get()) {
            Ok(Value::Array(items)) if items.is_empty() => Ok(Self::default()),
            Ok(object @ Value::Object(_)) => check(&object, 0, limits.depth)
                .map(|()| Self(raw.to_owned()))
                .map_err(|problem| Invalid::new(field, problem)),
            _ => Err(Invalid::new(field, "is not a JSON object; send one such as {\"key\": \"value\"}")),
        }
    }

    pub fn as_json(&self) -> &str {
        self.0.get()
    }
}

fn check(value: &Value, depth: usize, most: usize) -> Result<(), String> {
    let plain =
        |text: &str| if text.contains('\0') { Err("holds a NUL character; remove it".to_owned()) } else { Ok(()) };
    match value {
        _ if depth > most => Err(format!("is nested too deeply; use at most {most} levels")),
        Value::String(text) => plain(text),
        Value::Array(items) => items.iter().try_for_each(|item| check(item, depth + 1, most)),
        Value::Object(map) => {
            map.iter().try_for_each(|(key, item)| plain(key).and_then(|()| check(item, depth + 1, most)))
        }
        _ => Ok(()),
    }
}

impl Default for Metadata {
    fn default() -> Self {
        Self(RawValue::from_string("{}".to_owned()).expect("an empty object is JSON"))
    }
}
