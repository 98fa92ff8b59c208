//! The keys of a plan, a price, a coupon, a tax rate and a pack as fields of a form, and reading those back.
//!
//! A key that has no field here is left as it is, and is edited as text.

use maud::Markup;
use prorata_domain::Invalid;
use serde_json::{Value, json};

use crate::form::Fields;

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Amount,
    Whole,
    Flag,
    Date,
    /// Words with commas between them.
    Words,
    Interval,
}

/// One key of the file, with its label and its hint.
#[derive(Clone, Copy)]
pub(super) struct Key(pub(super) &'static str, Kind, &'static str, &'static str);

/// One of the file's lists. Its keys come in the rows of the form.
pub(super) struct List {
    pub(super) name: &'static str,
    pub(super) noun: &'static str,
    pub(super) rows: &'static [&'static [Key]],
}

pub(super) const LISTS: [List; 4] = [
    List {
        name: "plans",
        noun: "plan",
        rows: &[
            &[
                Key("name", Kind::Text, "Name", "As customers see it"),
                Key("key", Kind::Text, "Key", "As the API names it"),
            ],
            &[
                Key("family", Kind::Text, "Family", "Customers move within one"),
                Key("rank", Kind::Whole, "Rank", "Higher is an upgrade"),
            ],
            &[
                Key("included_seats", Kind::Whole, "Included seats", ""),
                Key("min_seats", Kind::Whole, "Fewest seats", ""),
                Key("max_seats", Kind::Whole, "Most seats", ""),
                Key("trial_days", Kind::Whole, "Days of trial", ""),
            ],
            &[Key("features", Kind::Words, "Features", "With commas between them")],
            &[
                Key("pausable", Kind::Flag, "Customers may pause it", ""),
                Key("archived", Kind::Flag, "No longer on sale", ""),
            ],
        ],
    },
    List {
        name: "coupons",
        noun: "coupon",
        rows: &[
            &[Key("code", Kind::Text, "Code", "")],
            &[
                Key("percent_off", Kind::Amount, "Percent off", ""),
                Key("amount_off", Kind::Amount, "Or amount off", ""),
                Key("currency", Kind::Text, "Its currency", ""),
            ],
            &[
                Key("months", Kind::Whole, "Lasts for months", ""),
                Key("periods", Kind::Whole, "Or for periods", ""),
                Key("max_redemptions", Kind::Whole, "Most redemptions", ""),
            ],
            &[Key("plans", Kind::Words, "Plans", "Their keys, with commas between them. Leave it empty for all")],
            &[Key("new_customers_only", Kind::Flag, "Only for new customers", "")],
        ],
    },
    List {
        name: "tax_rates",
        noun: "tax rate",
        rows: &[
            &[
                Key("country", Kind::Text, "Country", "Such as DE"),
                Key("region", Kind::Text, "Region", "Such as BC, or none"),
            ],
            &[
                Key("name", Kind::Text, "Name", ""),
                Key("percent", Kind::Amount, "Percent", ""),
                Key("from", Kind::Date, "From", ""),
            ],
        ],
    },
    List {
        name: "credit_packs",
        noun: "credit pack",
        rows: &[
            &[Key("name", Kind::Text, "Name", ""), Key("key", Kind::Text, "Key", "")],
            &[Key("pool", Kind::Text, "Pool", ""), Key("credits", Kind::Whole, "Credits", "")],
            &[Key("currency", Kind::Text, "Currency", ""), Key("amount", Kind::Amount, "Price", "")],
        ],
    },
];

pub(super) const PRICE: [Key; 4] = [
    Key("currency", Kind::Text, "Currency", ""),
    Key("interval", Kind::Interval, "Billed", ""),
    Key("base", Kind::Amount, "Base price", ""),
    Key("per_seat", Kind::Amount, "Seat price", ""),
];

const INTERVALS: [(&str, &str); 4] =
    [("month", "Monthly"), ("year", "Yearly"), ("quarter", "Quarterly"), ("week", "Weekly")];

/// In each of these, a field is named by `prefix` and then its key.
impl Key {
    pub(super) fn input(self, prefix: &str, fields: &Fields) -> Markup {
        let Self(key, kind, label, hint) = self;
        let name = format!("{prefix}{key}");

        match kind {
            Kind::Text | Kind::Words => fields.text_input(&name, label, hint),
            Kind::Amount => fields.amount_input(&name, label, hint),
            Kind::Whole => fields.count_input(&name, label, hint),
            Kind::Date => fields.date_input(&name, label, hint),
            Kind::Flag => fields.checkbox(&name, label),
            Kind::Interval => fields.select(&name, label, INTERVALS),
        }
    }

    /// Fills its field in from an entry of the file.
    pub(super) fn fill(self, prefix: &str, entry: &Value, fields: Fields) -> Fields {
        let text = match &entry[self.0] {
            Value::Null | Value::Bool(false) => String::new(),
            Value::String(text) => text.clone(),
            Value::Array(words) => words.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(", "),
            other => other.to_string(),
        };

        fields.with(&format!("{prefix}{}", self.0), text)
    }

    /// Writes its field into an entry of the file. A blank one leaves the key out.
    pub(super) fn write(self, prefix: &str, fields: &Fields, entry: &mut Value) -> Result<(), Invalid> {
        let Self(key, kind, label, _) = self;
        let typed = fields.raw(&format!("{prefix}{key}"));

        entry[key] = match kind {
            _ if typed.is_empty() => Value::Null,
            Kind::Flag => json!(true),
            Kind::Words => typed.split(',').map(str::trim).filter(|word| !word.is_empty()).collect(),
            Kind::Whole => {
                json!(typed.parse::<i64>().map_err(|_| Invalid::new(label, "is not a whole number; type one"))?)
            }
            Kind::Text | Kind::Amount | Kind::Date | Kind::Interval => json!(typed),
        };

        Ok(())
    }
}
