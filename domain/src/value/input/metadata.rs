//! The merchant's own JSON, kept exactly as it was given.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::value::invalid::Invalid;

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
            Ok(object @ Value::Object(_)) => {
                check_value(&object, 0, limits.depth).map_err(|problem| Invalid::new(field, problem))?;
                Ok(Self(raw.to_owned()))
            }
            _ => Err(Invalid::new(field, "is not a JSON object; send one such as {\"key\": \"value\"}")),
        }
    }

    pub fn as_json(&self) -> &str {
        self.0.get()
    }
}

fn check_value(value: &Value, depth: usize, max_depth: usize) -> Result<(), String> {
    if depth > max_depth {
        return Err(format!("is nested too deeply; use at most {max_depth} levels"));
    }

    match value {
        Value::String(text) => check_text(text),
        Value::Array(items) => items.iter().try_for_each(|item| check_value(item, depth + 1, max_depth)),
        Value::Object(fields) => fields.iter().try_for_each(|(key, item)| {
            check_text(key)?;
            check_value(item, depth + 1, max_depth)
        }),
        _ => Ok(()),
    }
}

/// Postgres cannot read JSON that holds a NUL, even an escaped one.
fn check_text(text: &str) -> Result<(), String> {
    if text.contains('\0') { Err("holds a NUL character; remove it".to_owned()) } else { Ok(()) }
}

impl Default for Metadata {
    fn default() -> Self {
        Self(RawValue::from_string("{}".to_owned()).expect("an empty object is JSON"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(json: &str) -> Result<String, String> {
        let raw = RawValue::from_string(json.to_owned()).unwrap();
        let parsed = Metadata::parse("metadata", &raw, MetadataLimits { bytes: 40, depth: 2 });

        parsed.map(|metadata| metadata.as_json().to_owned()).map_err(|invalid| invalid.problem)
    }

    #[test]
    fn numbers_keep_every_digit() {
        assert_eq!(read(r#"{"n":0.10000000000000000001}"#).unwrap(), r#"{"n":0.10000000000000000001}"#);
    }

    #[test]
    fn an_empty_array_is_an_empty_object_and_no_other_array_is() {
        assert_eq!(read("[]").unwrap(), "{}");
        assert!(read("[1]").is_err());
    }

    #[test]
    fn size_depth_and_nul_are_refused() {
        assert!(read(&format!(r#"{{"a":"{}"}}"#, "x".repeat(40))).unwrap_err().starts_with("is too large"));
        assert!(read(r#"{"a":{"b":[1]}}"#).unwrap_err().starts_with("is nested too deeply"));
        assert!(read(r#"{"\u0000":1}"#).unwrap_err().starts_with("holds a NUL"));
    }
}
