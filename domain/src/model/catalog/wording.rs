//! Puts serde's complaints about a catalog file in words for the person who wrote it.

use crate::value::input;

pub(super) enum Complaint {
    UnknownKey { key: String, nearest: Option<String> },
    Missing(String),
    Other(String),
}

impl Complaint {
    pub(super) fn of(message: &str) -> Self {
        // serde quotes names in backticks: first the one at fault, then those that it expected.
        let mut quoted = message.split('`').skip(1).step_by(2);
        let first = quoted.next().unwrap_or_default();

        if message.starts_with("unknown field") {
            return Self::UnknownKey {
                key: first.to_owned(),
                nearest: input::nearest(first, quoted).map(str::to_owned),
            };
        }
        if message.starts_with("missing field") {
            return Self::Missing(first.to_owned());
        }
        if message.starts_with("unknown variant") {
            return Self::Other(format!("`{first}` is not known; write one of {}", Vec::from_iter(quoted).join(", ")));
        }

        let mismatch = message.strip_prefix("invalid type: ").or(message.strip_prefix("invalid value: "));
        Self::Other(match mismatch.and_then(|mismatch| mismatch.rsplit_once(", expected ")) {
            Some((found, expected)) => {
                let found = found.trim_end_matches(" as i128").trim_end_matches(" as u128");

                format!("{} does not fit here; write {}", plainly(found), plainly(expected))
            }
            None => message.to_owned(),
        })
    }
}

fn plainly(kind: &str) -> &str {
    match kind {
        "u32" => "a whole number from 0 to 4294967295, without quotes",
        "u64" => "a whole number, zero or more, without quotes",
        "any valid TOML value" => "a smaller number",
        "i32" => "a whole number, without quotes",
        "a boolean" => "true or false, without quotes",
        "a string" | "string or map" => "text in quotes",
        "sequence" | "a sequence" => "a list",
        _ if kind.starts_with("struct ") || kind.ends_with("map") => "a table",
        _ => ["string ", "integer ", "floating point ", "boolean "]
            .into_iter()
            .find_map(|name| kind.strip_prefix(name))
            .unwrap_or(kind),
    }
}

impl std::fmt::Display for Complaint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::UnknownKey { key, nearest: Some(nearest) } => {
                write!(f, "unknown key `{key}`; did you mean `{nearest}`?")
            }
            Self::UnknownKey { key, nearest: None } => write!(f, "unknown key `{key}`; remove it"),
            Self::Missing(_) => f.write_str("is missing; add it"),
            Self::Other(problem) => f.write_str(problem),
        }
    }
}
