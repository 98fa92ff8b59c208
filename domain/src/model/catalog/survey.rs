//! Finds every mistake in a file that cannot be read as a catalog.
//!
//! serde stops at the first key or value that it cannot read. So that one is noted and mended in a copy of the file,
//! and the copy is read again, until all of it reads. The rules are then checked on the copy, which is never applied.

use std::collections::HashMap;

use serde_json::{Value, json};
use serde_path_to_error::{Path, Segment};

use super::lines::{holder_of, key_of};
use super::mistakes::Mistakes;
use super::price_list::Catalog;
use super::validate::validate;
use super::wording::Complaint;

pub(super) fn survey(file: Value) -> Mistakes {
    let mut survey = Survey { copy: file, mistakes: Mistakes::none(), mended: HashMap::new() };

    while !survey.mistakes.is_full() {
        match serde_path_to_error::deserialize::<_, Catalog>(&survey.copy) {
            Ok(catalog) => return survey.with_rules_checked(catalog),
            Err(error) if survey.mend(error.path(), Complaint::of(&error.inner().to_string())).is_some() => {}
            Err(_) => break,
        }
    }

    survey.mistakes
}

struct Survey {
    copy: Value,
    mistakes: Mistakes,
    /// The fields that no longer hold what the file has, each with how many stand-ins it has been given.
    mended: HashMap<String, usize>,
}

impl Survey {
    /// There is no answer if the copy cannot be mended.
    fn mend(&mut self, path: &Path, complaint: Complaint) -> Option<()> {
        let mut steps: Vec<_> = path.iter().cloned().collect();
        if let Complaint::Missing(key) = &complaint {
            steps.push(Segment::Map { key: key.clone() });
        }

        let field = name_of(&steps);
        if !self.is_within_mended(&field) {
            self.mistakes.add(if field.is_empty() { "catalog" } else { &field }, &complaint.to_string());
        }

        let (last, outer) = steps.split_last()?;
        let holder = outer.iter().try_fold(&mut self.copy, step_into)?;

        if let (Segment::Map { key }, Some(record)) = (last, holder.as_object_mut())
            && !self.mended.contains_key(&field)
            && let Some(value) = record.remove(key)
        {
            // A mistyped key was most likely meant as the nearest. Any other is left out, which is often allowed.
            if let Complaint::UnknownKey { nearest: Some(meant), .. } = complaint
                && !record.contains_key(&meant)
            {
                self.mended.insert(key_of(holder_of(&field), &meant), 0);
                record.insert(meant, value);
            }

            self.mended.insert(field, 0);
            return Some(());
        }

        let tried = self.mended.entry(field).or_default();
        *tried += 1;

        put(holder, last, stand_in(*tried))
    }

    fn is_within_mended(&self, mut field: &str) -> bool {
        while !field.is_empty() && !self.mended.contains_key(field) {
            field = holder_of(field);
        }

        !field.is_empty()
    }

    /// The keys of a price, a coupon or a tier depend on each other, so one that was mended leaves the others unjudged.
    fn has_mended_neighbour(&self, field: &str) -> bool {
        let is_interdependent = |record: &&str| record.ends_with(']') && holder_of(record) != "plans";

        let mut records = self.mended.keys().map(|mended| holder_of(mended)).filter(is_interdependent);
        records.any(|record| record == field || record == holder_of(field))
    }

    fn with_rules_checked(mut self, mut catalog: Catalog) -> Mistakes {
        for broken in validate(&mut catalog).0 {
            if !self.is_within_mended(&broken.field) && !self.has_mended_neighbour(&broken.field) {
                self.mistakes.add(&broken.field, &broken.problem);
            }
        }

        self.mistakes
    }
}

/// One of these suits each key that cannot be left out. Few catalogs have that currency or that interval.
fn stand_in(tried: usize) -> Option<Value> {
    [json!("CHF"), json!(1), json!("week"), json!([]), json!({})].get(tried - 1).cloned()
}

/// Without a stand-in, the key is left out after all, once.
fn put(holder: &mut Value, at: &Segment, stand_in: Option<Value>) -> Option<()> {
    match (at, stand_in) {
        (Segment::Map { key }, Some(value)) => drop(holder.as_object_mut()?.insert(key.clone(), value)),
        (Segment::Map { key }, None) => drop(holder.as_object_mut()?.remove(key)?),
        (_, stand_in) => *step_into(holder, at)? = stand_in?,
    }

    Some(())
}

fn step_into<'a>(value: &'a mut Value, step: &Segment) -> Option<&'a mut Value> {
    match step {
        Segment::Map { key } => value.get_mut(key),
        Segment::Seq { index } => value.get_mut(index),
        _ => None,
    }
}

fn name_of(steps: &[Segment]) -> String {
    steps.iter().fold(String::new(), |name, step| match step {
        Segment::Seq { index } => format!("{name}[{index}]"),
        other => key_of(&name, &other.to_string()),
    })
}
