//! A small file of settings, read so that a mistake in it can name its line.

use std::collections::BTreeMap;

use toml::{Spanned, Value};

use super::encoding::decode;
use crate::value::invalid::Invalid;

/// The keys at the top of a TOML file, in its order, each with its line and its value. An error's field is its line.
#[doc(hidden)]
pub fn toml_entries(bytes: &[u8]) -> Result<Vec<(usize, String, Value)>, Invalid> {
    let text = decode(bytes, None)?.0.replace("\r\n", "\n").replace('\r', "\n");
    let line_at = |offset: usize| text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;

    let table: BTreeMap<Spanned<String>, Value> = toml::from_str(&text).map_err(|error| {
        let line = line_at(error.span().map_or(0, |span| span.start));
        Invalid::new(format!("line {line}"), format!("{}; correct its TOML", error.message()))
    })?;

    let numbered = table.into_iter().map(|(key, value)| (line_at(key.span().start), key.into_inner(), value));
    let mut entries: Vec<_> = numbered.collect();
    entries.sort_by_key(|(line, ..)| *line);

    Ok(entries)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_key_and_each_mistake_has_its_line() {
        let keys: Vec<_> = toml_entries(b"# A note\r\nz = 1\r\n\r\n[a]\r\nb = 2").unwrap();

        assert_eq!(keys.iter().map(|(line, key, _)| (*line, key.as_str())).collect::<Vec<_>>(), [(2, "z"), (4, "a")]);
        assert_eq!(toml_entries(b"a = 1\n\nb = ").unwrap_err().field, "line 3");
    }
}
