//! Writes a catalog as a file that a person can edit.

use serde_json::{Value, json};
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table};

use super::price_list::Catalog;

/// The keys that Prorata sets, and ignores in a file.
const SET_BY_PRORATA: [&str; 6] = ["revision", "id", "version", "created_at", "updated_at", "includes_tax"];
/// The order of keys in a table. Those that are not here follow, by name.
const FIRST: [&str; 12] =
    ["billing", "meters", "plans", "key", "code", "country", "name", "family", "rank", "currency", "interval", "base"];
/// Keys of which `false` or 0 is the default, and so goes without saying.
const QUIET: [&str; 12] = [
    "archived",
    "base",
    "editable",
    "included_seats",
    "min",
    "new_customers_only",
    "pausable",
    "quantity",
    "rollover",
    "soft",
    "trial_days",
    "trial_needs_card",
];

impl Catalog {
    /// Its keys and values as a file would have them: without what Prorata sets, and without most defaults.
    pub fn as_written(&self) -> Value {
        let mut file = json!(self);
        tidy(&mut file);

        file
    }

    /// What [`Catalog::as_written`] gives, or an edited copy of that, as TOML.
    pub fn toml_of(file: &Value) -> String {
        DocumentMut::from(table(file)).to_string().trim_start().to_owned()
    }
}

fn tidy(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(tidy),
        Value::Object(fields) => {
            fields.retain(|key, value| !SET_BY_PRORATA.contains(&key.as_str()) && !goes_without_saying(key, value));

            // The keys of limits are the merchant's own.
            fields.iter_mut().filter(|(key, _)| *key != "limits").for_each(|(_, value)| tidy(value));
        }
        _ => {}
    }
}

fn goes_without_saying(key: &str, value: &Value) -> bool {
    let defaults = [("min_seats", json!(1)), ("switch_credit", json!("pro_rata")), ("limits", json!({}))];
    let is_quiet = QUIET.contains(&key) && [json!(false), json!(0), json!("0")].contains(value);

    // No retries at all is a choice.
    let is_empty_list = *value == json!([]) && !["retry_days", "plans", "intervals"].contains(&key);

    value.is_null() || is_quiet || is_empty_list || defaults.iter().any(|(name, usual)| *name == key && usual == value)
}

fn in_order(object: &Value) -> Vec<(&String, &Value)> {
    let mut fields: Vec<_> = object.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()).collect();
    fields.sort_by_key(|(key, _)| (FIRST.iter().position(|first| first == key).unwrap_or(FIRST.len()), *key));

    fields
}

/// Each list of the file's own becomes a run of tables, and so do a plan's prices. What lies deeper stays on one line.
fn table(object: &Value) -> Table {
    let runs = ["meters", "plans", "prices", "coupons", "tax_rates", "credit_packs"];

    let item = |(key, value): (&String, &Value)| {
        let item = match value {
            Value::Array(all) if runs.contains(&key.as_str()) && all.first().is_some_and(Value::is_object) => {
                Item::ArrayOfTables(all.iter().map(table).collect::<ArrayOfTables>())
            }
            Value::Object(_) if key == "billing" => Item::Table(table(value)),
            _ => Item::Value(inline(value)),
        };

        (key.clone(), item)
    };

    in_order(object).into_iter().map(item).collect()
}

fn inline(value: &Value) -> toml_edit::Value {
    match value {
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => number.as_i64().unwrap_or(i64::MAX).into(),
        Value::Array(items) => items.iter().map(inline).collect::<Array>().into(),
        Value::Object(_) => {
            in_order(value).into_iter().map(|(key, it)| (key, inline(it))).collect::<InlineTable>().into()
        }
        Value::String(text) => text.into(),
        Value::Null => "".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::merchant;
    use crate::value::builders::day;

    #[test]
    fn a_catalog_that_is_written_and_applied_again_changes_nothing() {
        let merchant = merchant();
        let mut wanted = merchant.catalog.clone();
        wanted.billing.retry_days.clear();
        wanted.plans[0].limits.insert("version".to_owned(), 0);
        let (present, _) = Catalog::default().revised(wanted, merchant.id, day("2027-04-01"), false).unwrap();

        let text = Catalog::toml_of(&present.as_written());
        let read = Catalog::read(text.as_bytes()).unwrap();

        assert_eq!(present.revised(read, merchant.id, day("2027-04-02"), true).unwrap().1, []);
        assert!(text.contains("[[plans.prices]]\ncurrency = \"USD\"\ninterval = \"month\"\n"), "{text}");
        assert!(!text.contains("created_at"));
    }
}
