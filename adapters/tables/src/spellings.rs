//! The spellings that are built in. They are data, in the folder `spellings`.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::sync::LazyLock;

use prorata_domain::import::Standing;
use serde::Deserialize;
use strum::IntoEnumIterator;

use crate::columns::Column;

/// A test reads the file, so this cannot fail in a build that has passed it.
pub(crate) static COMMON: LazyLock<Spellings> = LazyLock::new(|| {
    Spellings::of(toml::from_str(include_str!("../spellings/common.toml")).expect("the built-in spellings are sound"))
});

/// A name without its case, spaces and punctuation.
pub(crate) fn bare(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Words that are compared bare.
#[derive(Deserialize)]
#[serde(from = "Vec<String>")]
pub(crate) struct Words(Vec<String>);

impl From<Vec<String>> for Words {
    fn from(written: Vec<String>) -> Self {
        Self(written.iter().map(|word| bare(word)).collect())
    }
}

impl Words {
    pub(crate) fn has(&self, word: &str) -> bool {
        self.0.contains(&bare(word))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

#[derive(Deserialize)]
pub(crate) struct Prefixes {
    pub(crate) customer: Words,
    pub(crate) subscription: Words,
    pub(crate) harmless: Words,
}

#[derive(Deserialize)]
pub(crate) struct QualifierWords {
    pub(crate) minor: Words,
    pub(crate) with_tax: Words,
    pub(crate) without_tax: Words,
    pub(crate) per_seat: Words,
    pub(crate) last_day: Words,
}

#[derive(Deserialize)]
pub(crate) struct Suspect {
    pub(crate) billing: Words,
    pub(crate) even_if_no: Words,
    pub(crate) members: Words,
}

#[derive(Deserialize)]
pub(crate) struct CellWords {
    pub(crate) yes: Words,
    pub(crate) no: Words,
    pub(crate) automatic: Words,
    pub(crate) by_hand: Words,
    pub(crate) totals: Words,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    columns: BTreeMap<Column, Words>,
    numbered: BTreeMap<Column, Words>,
    prefixes: Prefixes,
    qualifiers: QualifierWords,
    suspect: Suspect,
    statuses: BTreeMap<String, Words>,
    members: BTreeMap<String, Words>,
    words: CellWords,
    intervals: BTreeMap<String, Words>,
    countries: BTreeMap<String, Words>,
    months: BTreeMap<String, Words>,
    zones: HashMap<String, i32>,
}

/// What a list of members can say of somebody.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Membership {
    Admin,
    Member,
    Guest,
    Absent,
}

/// What another system counts a period in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TimeUnit {
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

/// The maps are by bare spelling.
pub(crate) struct Spellings {
    /// Each with its rank among the spellings of its column.
    pub(crate) columns: HashMap<String, (Column, usize)>,
    pub(crate) numbered: HashMap<String, Column>,
    pub(crate) prefixes: Prefixes,
    pub(crate) qualifiers: QualifierWords,
    pub(crate) suspect: Suspect,
    pub(crate) statuses: HashMap<String, Standing>,
    pub(crate) members: HashMap<String, Membership>,
    pub(crate) words: CellWords,
    pub(crate) intervals: HashMap<String, TimeUnit>,
    pub(crate) countries: HashMap<String, String>,
    pub(crate) months: Vec<(i16, Words)>,
    /// Minutes east of UTC, by abbreviation.
    pub(crate) zones: HashMap<String, i32>,
}

impl Spellings {
    fn of(written: Written) -> Self {
        let mut columns: HashMap<_, _> = Column::iter().map(|column| (bare(column.name()), (column, 0))).collect();
        for (column, words) in &written.columns {
            columns.extend(words.iter().zip(1..).map(|(word, rank)| (word.to_owned(), (*column, rank))));
        }

        let mut countries = HashMap::new();
        for country in rust_iso3166::ALL {
            countries
                .extend([country.alpha2, country.alpha3, country.name].map(|name| (bare(name), country.alpha2.into())));
        }
        countries.extend(inverted(&written.countries));

        Self {
            columns,
            numbered: inverted(&written.numbered).collect(),
            prefixes: written.prefixes,
            qualifiers: written.qualifiers,
            suspect: written.suspect,
            statuses: by_name(&written.statuses),
            members: by_name(&written.members),
            words: written.words,
            intervals: by_name(&written.intervals),
            countries,
            months: written
                .months
                .into_iter()
                .filter_map(|(number, names)| Some((number.parse().ok()?, names)))
                .collect(),
            zones: written.zones,
        }
    }
}

fn inverted<Key: Clone + Hash>(lists: &BTreeMap<Key, Words>) -> impl Iterator<Item = (String, Key)> {
    lists.iter().flat_map(|(key, words)| words.iter().map(|word| (word.to_owned(), key.clone())))
}

/// Each list is named for the value that its words mean, and that name is one of them.
fn by_name<Value: for<'de> Deserialize<'de>>(lists: &BTreeMap<String, Words>) -> HashMap<String, Value> {
    let own_names = lists.keys().map(|name| (bare(name), name.clone()));

    own_names.chain(inverted(lists)).filter_map(|(word, name)| Some((word, named(&name)?))).collect()
}

/// The value of an enum that has this name.
pub(crate) fn named<Value: for<'de> Deserialize<'de>>(name: &str) -> Option<Value> {
    serde_json::from_value(name.into()).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_has_two_meanings_and_every_list_has_one() {
        let written: Written = toml::from_str(include_str!("../spellings/common.toml")).unwrap();

        for (column, words) in &written.columns {
            assert!(words.iter().all(|word| COMMON.columns[word].0 == *column), "{column:?}");
        }
        assert!(written.statuses.keys().all(|name| named::<Standing>(name).is_some()));
        assert!(written.members.keys().all(|name| named::<Membership>(name).is_some()));
        assert!(written.intervals.keys().all(|name| named::<TimeUnit>(name).is_some()));
        assert_eq!(COMMON.months.len(), 12);
    }
}
