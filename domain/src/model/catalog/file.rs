//! Reads a catalog file, and says where it is wrong.

use encoding_rs::Encoding;

use super::price_list::Catalog;
use super::validate::validated;
use crate::value::{Invalid, input};

const MAX_BYTES: usize = 1024 * 1024;

impl Catalog {
    /// Decodes, parses and validates a file. It is JSON if it begins with `{`, and otherwise TOML.
    pub fn read(bytes: &[u8]) -> Result<Self, Invalid> {
        if bytes.len() > MAX_BYTES {
            return Err(Invalid::new("catalog", "is larger than 1 MB; remove plans that are no longer sold"));
        }

        let text = text_of(bytes)?;
        let catalog = if text.trim_start().starts_with('{') { from_json(&text)? } else { from_toml(&text)? };

        validated(catalog)
    }
}

fn text_of(bytes: &[u8]) -> Result<String, Invalid> {
    let (text, detected) = input::decode(bytes, None)?;

    // A few names are too little to tell the East Asian code pages apart.
    let detected = detected.and_then(|name| Encoding::for_label(name.as_bytes()));
    if detected.is_some_and(|page| !page.is_single_byte()) {
        return Err(Invalid::new("catalog", "is in a code page that cannot be told for certain; save it as UTF-8"));
    }

    Ok(text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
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
    document.end().map_err(|error| explain(".", &error))?;

    Ok(catalog)
}

fn located(path: &str, line: usize, message: &str) -> Invalid {
    let field = if matches!(path, "." | "?") { "catalog" } else { path };

    // serde's message has the form: unknown field `x`, expected one of `a`, `b`.
    let mut quoted = message.split('`').skip(1).step_by(2);
    if message.starts_with("unknown field")
        && let Some(key) = quoted.next()
        && let Some(nearest) = input::nearest(key, quoted)
    {
        return Invalid::new(field, format!("line {line}: unknown key `{key}`; did you mean `{nearest}`?"));
    }

    Invalid::new(field, format!("line {line}: {message}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::CATALOG;

    #[test]
    fn a_file_from_windows_reads_like_a_clean_one() {
        let saved = format!("\u{feff}{}\u{1a}", CATALOG.replace('\n', "\r\n"));

        assert_eq!(Catalog::read(saved.as_bytes()), Catalog::read(CATALOG.as_bytes()));
    }

    #[test]
    fn a_mistyped_key_is_named_with_its_line_and_the_nearest_one() {
        let refused = Catalog::read(b"[[plans]]\nkey = \"a\"\ntrail_days = 3").unwrap_err();

        assert_eq!(refused.problem, "line 3: unknown key `trail_days`; did you mean `trial_days`?");
    }
}
