//! How a mended copy of a catalog file differs from the file, and so which of its mistakes are the file's own.

use std::collections::HashMap;

use super::lines::holder_of;

/// The keys by which the records of one list are told apart, or put in order.
const COMPARED: [&str; 7] = ["key", "meter", "code", "country", "currency", "interval", "up_to"];

#[derive(Default)]
pub(super) struct Mends {
    /// The fields that no longer hold what the file has, each with how many stand-ins it has been given.
    lost: HashMap<String, usize>,
    /// The fields whose keys are mistyped in the file, each with its name there.
    renamed: HashMap<String, String>,
}

impl Mends {
    pub(super) fn rename(&mut self, field: &str, meant: String) {
        self.renamed.insert(meant, self.as_written(field));
    }

    pub(super) fn lose(&mut self, field: String) {
        self.lost.insert(field, 0);
    }

    /// Returns how many stand-ins the field has had, with this one.
    pub(super) fn count_stand_in(&mut self, field: String) -> usize {
        let tried = self.lost.entry(field).or_default();
        *tried += 1;

        *tried
    }

    pub(super) fn is_lost(&self, field: &str) -> bool {
        self.lost.contains_key(field)
    }

    pub(super) fn is_within_lost(&self, field: &str) -> bool {
        with_holders(field).any(|outer| self.is_lost(outer))
    }

    /// A field's name with the file's own spelling, by which its line is found.
    pub(super) fn as_written(&self, field: &str) -> String {
        let mistyped = with_holders(field).find_map(|outer| Some((self.renamed.get(outer)?, &field[outer.len()..])));

        mistyped.map_or_else(|| field.to_owned(), |(outer, rest)| format!("{outer}{rest}"))
    }

    /// Whether a rule about this field looks at nothing that was lost.
    pub(super) fn can_judge(&self, field: &str) -> bool {
        let is_needed = |lost: &str| is_beside(field, lost) || is_compared(field, lost) || is_referred_to(field, lost);

        !self.is_within_lost(field) && !self.lost.keys().any(|lost| is_needed(lost))
    }
}

/// A field, and each record or list that it lies in, from the inside out.
fn with_holders(field: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(field), |inner| Some(holder_of(inner))).take_while(|outer| !outer.is_empty())
}

fn key_in(field: &str) -> &str {
    field[holder_of(field).len()..].trim_start_matches('.')
}

/// The keys of a price, a coupon or a tier depend on each other. Those of a plan or a tax rate do not.
fn is_beside(field: &str, lost: &str) -> bool {
    let record = holder_of(lost);
    let is_interdependent = record.ends_with(']') && !["plans", "tax_rates"].contains(&holder_of(record));

    is_interdependent && (record == field || record == holder_of(field))
}

fn is_compared(field: &str, lost: &str) -> bool {
    let list = holder_of(holder_of(field));
    let is_whole_record = lost.ends_with(']') && holder_of(lost) == list;
    let tells_rates_apart = list == "tax_rates" && ["name", "region", "from"].contains(&key_in(lost));
    let is_compared_key = (COMPARED.contains(&key_in(lost)) || tells_rates_apart) && holder_of(holder_of(lost)) == list;

    COMPARED.contains(&key_in(field)) && (is_whole_record || is_compared_key)
}

/// A coupon names plans, a pack names a pool of one, and a price names meters of its family.
fn is_referred_to(field: &str, lost: &str) -> bool {
    let is_whole_plan = lost == "plans" || holder_of(lost) == "plans";

    match key_in(field) {
        "plans" => is_whole_plan || (key_in(lost) == "key" && holder_of(holder_of(lost)) == "plans"),
        "meter" => lost.starts_with("meters") || key_in(lost) == "family",
        "pool" => is_whole_plan || lost.contains(".credit_pools"),
        _ => false,
    }
}
