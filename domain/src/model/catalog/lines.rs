//! The line on which each field of a catalog file stands.

use std::collections::{BTreeMap, HashMap};

use serde_json::value::RawValue;
use toml::de::{DeTable, DeValue};

/// No key of a catalog lies deeper than this.
const DEEPEST: usize = 8;

/// Fields are named as in a refusal: `plans[0].prices[1].base`.
pub(super) struct Lines<'a> {
    text: &'a str,
    offsets: HashMap<String, usize>,
}

pub(super) fn key_of(record: &str, key: &str) -> String {
    if record.is_empty() { key.to_owned() } else { format!("{record}.{key}") }
}

/// The record or the list that holds a field. It is empty for the catalog itself.
pub(super) fn holder_of(field: &str) -> &str {
    &field[..field.rfind(['.', '[']).unwrap_or(0)]
}

pub(super) fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1
}

impl<'a> Lines<'a> {
    pub(super) fn of_toml(text: &'a str) -> Self {
        let mut lines = Self { text, offsets: HashMap::new() };
        lines.add_toml("", &DeValue::Table(DeTable::parse_recoverable(text).0.into_inner()), 0);

        lines
    }

    pub(super) fn of_json(text: &'a str) -> Self {
        let mut lines = Self { text, offsets: HashMap::new() };
        lines.add_json("", text, 0);

        lines
    }

    /// A field that is left out is placed where its record begins.
    pub(super) fn line_of(&self, mut field: &str) -> Option<usize> {
        while !field.is_empty() && !self.offsets.contains_key(field) {
            field = holder_of(field);
        }

        self.offsets.get(field).map(|offset| line_at(self.text, *offset))
    }

    fn add_toml(&mut self, at: &str, value: &DeValue<'_>, depth: usize) {
        let members = value.as_table().into_iter().flatten();
        let members = members.map(|(key, inner)| (key_of(at, key.get_ref()), key.span().start, inner));
        let items = value.as_array().into_iter().flat_map(|items| items.iter().enumerate());
        let items = items.map(|(index, inner)| (format!("{at}[{index}]"), inner.span().start, inner));

        for (field, offset, inner) in members.chain(items).filter(|_| depth < DEEPEST) {
            self.add_toml(&field, inner.get_ref(), depth + 1);
            self.offsets.insert(field, offset);
        }
    }

    /// A raw value is a slice of the file's text, so its address tells where it stands.
    fn add_json(&mut self, at: &str, json: &'a str, depth: usize) {
        let members: BTreeMap<String, &RawValue> = serde_json::from_str(json).unwrap_or_default();
        let members = members.into_iter().map(|(key, inner)| (key_of(at, &key), inner));
        let items: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
        let items = items.into_iter().enumerate().map(|(index, inner)| (format!("{at}[{index}]"), inner));

        for (field, inner) in members.chain(items).filter(|_| depth < DEEPEST) {
            self.add_json(&field, inner.get(), depth + 1);
            self.offsets.insert(field, inner.get().as_ptr().addr() - self.text.as_ptr().addr());
        }
    }
}
