//! Reads every document that a release stored, and finds all of it there when it is written again.
//! The samples in `documents/` are recorded with each release, one a line, and are never edited.

use std::path::Path;

use prorata_domain::access::Key;
use prorata_domain::change::Change;
use prorata_domain::credit::CreditEntry;
use prorata_domain::customer::Customer;
use prorata_domain::event::{Delivery, Event};
use prorata_domain::invoice::{CreditNote, Invoice};
use prorata_domain::merchant::{Merchant, Secrets};
use prorata_domain::payment::Payment;
use prorata_domain::seat::Seat;
use prorata_domain::subscription::Subscription;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// Holds each release's samples of one table to the type that reads them today.
fn assert_reads_whole<T: Serialize + DeserializeOwned>(table: &str) {
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/domain/documents");
    let mut read = 0;

    for release in std::fs::read_dir(releases).unwrap() {
        let file = release.unwrap().path().join(format!("{table}.jsonl"));

        for (index, stored) in std::fs::read_to_string(&file).unwrap().lines().enumerate() {
            let place = format!("{}:{}", file.display(), index + 1);
            let record: T = serde_json::from_str(stored).unwrap_or_else(|error| panic!("{place}: {error}"));

            let mut stored = serde_json::from_str(stored).unwrap();
            drop_totals_of_format_1(table, &mut stored);
            let lost = first_loss(&stored, &json!(record));
            assert_eq!(lost, None, "{place}");
            read += 1;
        }
    }

    assert!(read > 0, "there is no sample of {table}");
}

/// Format 2 works these out from charges, which its migration rebuilds from invoices, payments and the ledger.
fn drop_totals_of_format_1(table: &str, stored: &mut Value) {
    let totals = [
        ("invoices", "", &["corrections", "noted_to_balance"][..]),
        ("subscriptions", "", &["credited_periods"]),
        ("subscriptions", "/current", &["creditable", "returned", "invoices", "tax"]),
    ];

    for (_, path, fields) in totals.into_iter().filter(|(holder, ..)| *holder == table) {
        if let Some(Value::Object(record)) = stored.pointer_mut(path) {
            record.retain(|field, _| !fields.contains(&field.as_str()));
        }
    }
}

/// The path of the first stored value that is now missing or different. New fields may have joined them.
fn first_loss(stored: &Value, written: &Value) -> Option<String> {
    let below = |key: &str, stored: &Value, written: Option<&Value>| {
        let rest = written.map_or(Some(String::new()), |written| first_loss(stored, written))?;
        Some(format!("/{key}{rest}"))
    };

    match (stored, written) {
        (Value::Object(fields), Value::Object(_)) => {
            fields.iter().find_map(|(name, value)| below(name, value, written.get(name)))
        }
        (Value::Array(items), Value::Array(again)) if items.len() == again.len() => {
            items.iter().enumerate().find_map(|(index, item)| below(&index.to_string(), item, again.get(index)))
        }
        _ => (stored != written).then(String::new),
    }
}

macro_rules! tables {
    ($($table:ident: $record:ty,)*) => {$(
        #[test]
        fn $table() {
            assert_reads_whole::<$record>(stringify!($table));
        }
    )*};
}

tables! {
    access_keys: Key,
    changes: Change,
    credit_entries: CreditEntry,
    credit_notes: CreditNote,
    customers: Customer,
    deliveries: Delivery,
    events: Event,
    invoices: Invoice,
    merchants: Merchant,
    payments: Payment,
    seats: Seat,
    secrets: Secrets,
    subscriptions: Subscription,
}

#[test]
fn a_value_that_is_dropped_or_changed_is_a_loss_and_a_new_field_is_not() {
    let stored = json!({ "lines": [{ "amount": 5, "tax": null }] });

    assert_eq!(first_loss(&stored, &json!({ "lines": [{ "amount": 5 }] })).unwrap(), "/lines/0/tax");
    assert_eq!(first_loss(&stored, &json!({ "lines": [{ "amount": 6, "tax": null }] })).unwrap(), "/lines/0/amount");
    assert_eq!(first_loss(&stored, &json!({ "lines": [] })).unwrap(), "/lines");
    assert_eq!(first_loss(&stored, &json!({ "lines": [{ "amount": 5, "tax": null, "note": "" }] })), None);
}
