//! Finds every mistake in a file that cannot be read as a catalog.
//!
//! serde stops at the first key or value that it cannot read. So that one is noted and mended in a copy of the file,
//! and the copy is read again, until all of it reads. The rules are then checked on the copy, which is never applied.

use serde_json::{Value, json};
use serde_path_to_error::{Path, Segment};

use super::lines::{holder_of, key_of};
use super::mends::Mends;
use super::mistakes::Mistakes;
use super::price_list::Catalog;
use super::validate::validate;
use super::wording::Complaint;
use crate::value::input;

/// Each round reads the whole file again, so a large one gets fewer rounds.
const MOST_BYTES_READ: usize = 8 * 1024 * 1024;

const MOST_ROUNDS: usize = 400;

pub(super) fn survey(file: Value, length: usize) -> Mistakes {
    let mut survey = Survey { copy: file, mistakes: Mistakes::none(), mends: Mends::default() };

    for _ in 0..MOST_ROUNDS.min(MOST_BYTES_READ / length.max(1)) {
        let error = match serde_path_to_error::deserialize::<_, Catalog>(&survey.copy) {
            Ok(catalog) => return survey.with_rules_checked(catalog),
            Err(error) => error,
        };

        let mended = survey.mend(error.path(), Complaint::of(&error.inner().to_string()));
        if mended.is_none() || survey.mistakes.is_full() {
            break;
        }
    }

    survey.mistakes
}

struct Survey {
    copy: Value,
    mistakes: Mistakes,
    mends: Mends,
}

impl Survey {
    /// There is no answer if the copy cannot be mended.
    fn mend(&mut self, path: &Path, complaint: Complaint) -> Option<()> {
        let mut steps: Vec<_> = path.iter().cloned().collect();
        if let Complaint::Missing(key) = &complaint {
            steps.push(Segment::Map { key: key.clone() });
        }

        let field = name_of(&steps);
        if !self.mends.is_within_lost(&field) {
            self.note(&field, &complaint.to_string());
        }

        let (last, outer) = steps.split_last()?;
        let holder = outer.iter().try_fold(&mut self.copy, step_into)?;

        if let Complaint::UnknownKey { key, nearest } = complaint {
            let record = holder.as_object_mut()?;
            let value = record.remove(&key)?;

            // A mistyped key was most likely meant as the nearest. Any other is left out.
            if let Some(meant) = nearest.filter(|meant| input::is_near(&key, meant) && !record.contains_key(meant)) {
                self.mends.rename(&field, key_of(holder_of(&field), &meant));
                record.insert(meant, value);
            }

            return Some(());
        }

        // A value that cannot be read is first left out, which is often allowed.
        if let (Segment::Map { key }, Some(record)) = (last, holder.as_object_mut())
            && !self.mends.is_lost(&field)
            && record.remove(key).is_some()
        {
            self.mends.lose(field);
            return Some(());
        }

        put(holder, last, stand_in(self.mends.count_stand_in(field)))
    }

    fn with_rules_checked(mut self, mut catalog: Catalog) -> Mistakes {
        for broken in validate(&mut catalog).0 {
            if self.mends.can_judge(&broken.field) {
                self.note(&broken.field, &broken.problem);
            }
        }

        self.mistakes
    }

    fn note(&mut self, field: &str, problem: &str) {
        let written = self.mends.as_written(field);

        self.mistakes.add(if written.is_empty() { "catalog" } else { &written }, problem);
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
