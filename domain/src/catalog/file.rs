//! Reads a catalog file, and says where it is wrong.

use super::Catalog;
use crate::{Invalid, input};

const MAX_BYTES: usize = 1024 * 1024;

impl Catalog {
    /// Decodes, parses and validates a file. It is JSON if it begins with `{`, and otherwise TOML.
    pub fn read(bytes: &[u8]) -> Result<Self, Invalid> {
        if bytes.len() > MAX_BYTES {
            return Err(Invalid::new("catalog", "is larger than 1 MB; remove plans that are no longer sold"));
        }
        let (text, guessed) = input::decode(bytes, None)?;
        // A few names are too little to tell the East Asian code pages apart.
        if guessed
            .and_then(|name| encoding_rs::Encoding::for_label(name.as_bytes()))
            .is_some_and(|page| !page.is_single_byte())
        {
            return Err(Invalid::new("catalog", "is in a code page that cannot be told for certain; save it as UTF-8"));
        }
        let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
        let catalog = if text.trim_start().starts_with('{') { from_json(&text) } else { from_toml(&text) };
        catalog?.validated()
    }
}

fn from_toml(text: &str) -> Result<Catalog, Invalid> {
    let explain = |path: &str, error: &toml::de::Error| {
        let line = error.span().map(|span| text.bytes().take(span.start).filter(|byte| *byte == b'\n').count() + 1);
        located(path, line.unwrap_or(1), error.message())
    };
    let document = toml::Deserializer::parse(text).map_err(|error| explain(".", &error))?;
    serde_path_to_error::deserialize(document).map_err(|error| explain(&error.path().to_string(), error.inner()))
}

fn from_json(text: &str) -> Result<Catalog, Invalid> {
    let explain = |path: &str, error: &serde_json::Error| {
        let message = error.to_string();
        located(path, error.line(), message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause))
    };

    let mut document = serde_json::Deserializer::from_str(text);
    let catalog = serde_path_to_error::deserialize(&mut document)
        .map_err(|error| explain(&error.path().to_string(), error.inner()))?;
    document.end().map(|()| catalog).map_err(|error| explain(".", &error))
}

fn located(path: &str, line: usize, message: &str) -> Invalid {
    let field = if matches!(path, "." | "?") { "catalog" } else { path };
    // serde writes: unknown field `x`, expected one of `a`, `b`
    let mut quoted = message.split('`').skip(1).step_by(2);
    let mistyped = quoted.next().filter(|_| message.starts_with("unknown field"));
    match mistyped.and_then(|key| Some((key, input::nearest(key, quoted)?))) {
        Some((key, nearest)) => {
            Invalid::new(field, format!("line {line}: unknown key `{key}`; did you mean `{nearest}`?"))
        }
        None => Invalid::new(field, format!("line {line}: {message}")),
    }
}
