//! What a file does not say about itself: the user's own mapping, and the layouts of systems that are known.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use jiff::tz::TimeZone;
use prorata_domain::calendar::Interval;
use prorata_domain::import::{AmountFor, AmountTax, AmountUnit, Standing};
use prorata_domain::{Invalid, input};
use serde::Deserialize;
use strum::IntoEnumIterator;

use crate::amounts::DecimalMark;
use crate::columns::Column;
use crate::dates::DateOrder;
use crate::spellings::{bare, named};

/// The keys of a mapping file. The first four are tables.
const KEYS: [&str; 13] = [
    "columns",
    "plans",
    "statuses",
    "set",
    "customer",
    "leave_out",
    "amount_for",
    "amount_unit",
    "amount_tax",
    "date_order",
    "decimal_mark",
    "timezone",
    "encoding",
];

/// Says what a file's columns, plans and statuses are, and answers what an import asks.
///
/// ```
/// let mut mapping = prorata_tables::Mapping::read(b"[columns]\nKunde = 'customer'").unwrap();
/// mapping.set("plans", "price_123=team/year").unwrap();
/// mapping.set("amount_for", "seat").unwrap();
/// ```
#[derive(Debug, Clone, Default)]
pub struct Mapping {
    /// By bare name, each with the name as it was written.
    pub(crate) columns: HashMap<String, (String, Column)>,
    /// By name in lower case.
    pub(crate) plans: HashMap<String, (String, Option<Interval>)>,
    pub(crate) statuses: HashMap<String, Standing>,
    /// What stands in every cell of a column that is blank or missing.
    pub(crate) defaults: HashMap<Column, String>,
    pub(crate) left_out: HashSet<String>,
    pub(crate) amount_for: Option<AmountFor>,
    pub(crate) amount_unit: Option<AmountUnit>,
    pub(crate) amount_tax: Option<AmountTax>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) timezone: Option<TimeZone>,
    pub(crate) encoding: Option<String>,
}

impl Mapping {
    /// Reads a mapping file, which is TOML. An error names its line.
    pub fn read(bytes: &[u8]) -> Result<Self, Invalid> {
        let mut mapping = Self::default();

        for (line, key, value) in input::toml_entries(bytes)? {
            let set = mapping.set_value(&key, &value);
            set.map_err(|invalid| Invalid::new(format!("line {line}"), invalid.to_string()))?;
        }

        Ok(mapping)
    }

    /// Sets one key of a mapping file. For a table, the value is one entry: `FROM=TO`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Invalid> {
        if !KEYS[..4].contains(&key) {
            return self.set_plain(key, value.trim());
        }

        // A column's name or a plan's may hold an equals sign, and so may a value that is set.
        let pair = if key == "set" { value.split_once('=') } else { value.rsplit_once('=') };
        let (from, to) =
            pair.ok_or_else(|| Invalid::new(key, format!("`{value}` has no `=`; write it like FROM=TO")))?;

        self.set_entry(key, from.trim(), to.trim())
    }

    fn set_value(&mut self, key: &str, value: &toml::Value) -> Result<(), Invalid> {
        let text = |value: &toml::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);

        match value {
            toml::Value::Table(entries) => {
                entries.iter().try_for_each(|(from, to)| self.set_entry(key, from, &text(to)))
            }
            toml::Value::Array(values) => values.iter().try_for_each(|each| self.set(key, &text(each))),
            single => self.set(key, &text(single)),
        }
    }

    fn set_entry(&mut self, table: &str, from: &str, to: &str) -> Result<(), Invalid> {
        match table {
            "columns" => drop(self.columns.insert(bare(from), (from.to_owned(), column(table, to)?))),
            "set" => drop(self.defaults.insert(column(table, from)?, to.to_owned())),
            "plans" => drop(self.plans.insert(from.to_lowercase(), plan(to)?)),
            "statuses" => {
                let all = "active, trialing, ending, past_due, paused, suspended, pending or canceled";
                let standing =
                    named(to).ok_or_else(|| Invalid::new(table, format!("`{to}` is no status; use {all}")))?;
                self.statuses.insert(bare(from), standing);
            }
            _ if KEYS.contains(&table) => return Err(Invalid::new(table, "is not a table; give it one value")),
            _ => return Err(unknown(table)),
        }

        Ok(())
    }

    fn set_plain(&mut self, key: &str, value: &str) -> Result<(), Invalid> {
        use AmountTax::{AsListed, Excluded, Included};

        match key {
            "customer" => self.set_entry("set", "customer", value)?,
            "leave_out" => drop(self.left_out.insert(value.to_owned())),
            "amount_for" => {
                self.amount_for = one_of(key, value, [("seat", AmountFor::Seat), ("total", AmountFor::Period)])?
            }
            "amount_unit" => {
                self.amount_unit = one_of(key, value, [("major", AmountUnit::Major), ("minor", AmountUnit::Minor)])?;
            }
            "amount_tax" => {
                self.amount_tax =
                    one_of(key, value, [("included", Included), ("excluded", Excluded), ("as_listed", AsListed)])?;
            }
            "date_order" => {
                self.date_order = one_of(key, value, [("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)])?;
            }
            "decimal_mark" => {
                self.decimal_mark = one_of(key, value, [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)])?;
            }
            "timezone" => {
                let unknown = |_| Invalid::new(key, "is not a time zone; use an IANA name such as Europe/Berlin");
                self.timezone = Some(TimeZone::get(value).map_err(unknown)?);
            }
            "encoding" => self.encoding = Some(value.to_owned()),
            _ => return Err(unknown(key)),
        }

        Ok(())
    }
}

fn unknown(key: &str) -> Invalid {
    let nearest = input::nearest(key, KEYS).unwrap_or_default();

    Invalid::new(key, format!("is not a key of a mapping; did you mean `{nearest}`?"))
}

fn one_of<T, const N: usize>(key: &str, value: &str, choices: [(&str, T); N]) -> Result<Option<T>, Invalid> {
    let names = choices.each_ref().map(|(name, _)| *name).join(" or ");
    let chosen = choices.into_iter().find(|(name, _)| *name == value);

    chosen.map(|(_, it)| Some(it)).ok_or_else(|| Invalid::new(key, format!("cannot be `{value}`; use {names}")))
}

fn column(table: &str, name: &str) -> Result<Column, Invalid> {
    name.to_lowercase().parse().map_err(|_| {
        let nearest = input::nearest(name, Column::iter().map(Column::name)).unwrap_or_default();

        Invalid::new(table, format!("`{name}` is not one of Prorata's columns; did you mean `{nearest}`?"))
    })
}

/// `team`, or `team/year`.
fn plan(written: &str) -> Result<(String, Option<Interval>), Invalid> {
    let Some((key, interval)) = written.split_once('/') else { return Ok((written.to_owned(), None)) };
    let unknown =
        |_| Invalid::new("plans", format!("`{interval}` is not an interval; use week, month, quarter or year"));

    Ok((key.to_owned(), Some(interval.parse().map_err(unknown)?)))
}

/// One system's export.
pub(crate) struct Layout {
    pub(crate) name: String,
    signs: Vec<Vec<String>>,
    /// Its customers' ids are their ids at Stripe too.
    pub(crate) ids_are_stripes: bool,
    pub(crate) lists_members: bool,
    /// It counts the periods that are left of a term, whether or not another term follows.
    pub(crate) counts_terms: bool,
    pub(crate) mapping: Mapping,
}

#[derive(Deserialize)]
struct WrittenLayout {
    name: String,
    signs: Vec<Vec<String>>,
    #[serde(default)]
    ids_are_stripes: bool,
    #[serde(default)]
    lists_members: bool,
    #[serde(default)]
    counts_terms: bool,
    #[serde(flatten)]
    mapping: toml::Table,
}

/// A test reads the file, so this cannot fail in a build that has passed it.
static LAYOUTS: LazyLock<Vec<Layout>> = LazyLock::new(|| {
    let file: HashMap<String, Vec<WrittenLayout>> =
        toml::from_str(include_str!("../spellings/layouts.toml")).expect("the built-in layouts are TOML");

    file.into_values().flatten().map(|each| Layout::of(each).expect("the built-in layouts are sound")).collect()
});

impl Layout {
    fn of(written: WrittenLayout) -> Result<Self, Invalid> {
        let WrittenLayout { name, signs, ids_are_stripes, lists_members, counts_terms, .. } = written;
        let signs = signs.iter().map(|set| set.iter().map(|sign| bare(sign)).collect()).collect();

        let mut mapping = Mapping::default();
        written.mapping.iter().try_for_each(|(key, value)| mapping.set_value(key, value))?;

        Ok(Self { name, signs, ids_are_stripes, lists_members, counts_terms, mapping })
    }

    /// The layout of a file whose header has a name for which `has` holds, given bare.
    pub(crate) fn shown_by(has: impl Fn(&str) -> bool) -> Option<&'static Self> {
        LAYOUTS.iter().find(|layout| layout.signs.iter().any(|set| set.iter().all(|sign| has(sign))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_is_found_by_each_set_of_its_own_signs() {
        for layout in LAYOUTS.iter() {
            for signs in &layout.signs {
                assert_eq!(Layout::shown_by(|name| signs.iter().any(|sign| sign == name)).unwrap().name, layout.name);
            }
        }
    }

    #[test]
    fn a_mistake_in_a_mapping_names_its_line_and_its_remedy() {
        let refusal = |text: &str| Mapping::read(text.as_bytes()).unwrap_err().to_string();

        assert_eq!(refusal("\namount_for = 'each'"), "line 2: amount_for: cannot be `each`; use seat or total");
        assert!(refusal("[columns]\nKunde = 'custmer'").ends_with("did you mean `customer`?"));
        assert!(refusal("\r\n[colums]\r\na = 'plan'").starts_with("line 2: colums:"));
        assert!(refusal("a = 1\n\nb = ").starts_with("line 3:"));
    }
}
