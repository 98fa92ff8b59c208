//! The tables, as sea-orm entities. The migrations create them, with their indexes and constraints.
//!
//! Times are milliseconds since 1970, and amounts are whole minor units. `doc` is the record as JSON, and the
//! other columns are what constraints, indexes and the audit need of it. `is_open` marks the rows that are
//! loaded with their customer.

// sea-orm's derives need their types to be `pub`, though nothing here leaves the crate.
#![allow(unreachable_pub)]

pub(crate) mod access_keys;
pub(crate) mod activity;
pub(crate) mod audit_marks;
pub(crate) mod changes;
pub(crate) mod charges;
pub(crate) mod counters;
pub(crate) mod credit_entries;
pub(crate) mod credit_notes;
pub(crate) mod customer_names;
pub(crate) mod customers;
pub(crate) mod deliveries;
pub(crate) mod events;
pub(crate) mod failing_customers;
pub(crate) mod members;
pub(crate) mod report_entries;
pub(crate) mod report_totals;
pub(crate) mod sign_in_attempts;
pub(crate) mod unsummed_entries;
// Only written-out SQL reaches this table, so its entity serves just the test below.
#[cfg(test)]
mod excused_renewals;
pub(crate) mod idempotency_keys;
pub(crate) mod invoices;
pub(crate) mod jobs;
pub(crate) mod ledger_entries;
pub(crate) mod merchants;
pub(crate) mod new_use;
pub(crate) mod payments;
pub(crate) mod periods;
pub(crate) mod price_migrations;
pub(crate) mod redemptions;
pub(crate) mod revenue_moves;
pub(crate) mod seats;
pub(crate) mod skipped_numbers;
pub(crate) mod subscriptions;
pub(crate) mod usage_events;
pub(crate) mod usage_spans;
pub(crate) mod usage_texts;
pub(crate) mod usage_totals;

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use sea_orm::{ColumnTrait, ColumnType, EntityTrait, IdenStatic, Iterable, PrimaryKeyToColumn};

    use crate::sql::sql;
    use crate::{Database, EncryptionKey};

    /// One line for each column, in the words of SQLite's own description.
    fn described<E: EntityTrait>(entity: E) -> Vec<String> {
        let describe = |column: E::Column| {
            let kind = match column.def().get_column_type() {
                ColumnType::Uuid => "BLOB",
                ColumnType::BigInteger => "BIGINT",
                ColumnType::Boolean => "BOOLEAN",
                ColumnType::String(_) => "TEXT",
                other => panic!("no table has a column of {other:?}"),
            };
            let is_key = E::PrimaryKey::from_column(column).is_some();
            let role = if is_key {
                "key"
            } else if column.def().is_null() {
                "optional"
            } else {
                "required"
            };

            format!("{}.{} {kind} {role}", entity.table_name(), column.as_str())
        };

        E::Column::iter().map(describe).collect()
    }

    #[tokio::test]
    async fn the_entities_are_exactly_what_the_migrations_create() {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("sqlite://{}", folder.path().join("test.db").display());
        let database =
            Database::open(&url, EncryptionKey::parse(&EncryptionKey::generate()).unwrap(), 2).await.unwrap();

        let columns = sql!(
            "SELECT t.name || '.' || c.name || ' ' || c.type || ' ' ||
               CASE WHEN c.pk > 0 THEN 'key' WHEN c.\"notnull\" THEN 'required' ELSE 'optional' END
             FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' AND t.name <> 'seaql_migrations'"
        );
        let rows = columns.rows(&database.reader).await.unwrap();
        let created: BTreeSet<String> = rows.iter().map(|row| row.get(0).unwrap()).collect();

        let entities = [
            described(super::access_keys::Entity),
            described(super::members::Entity),
            described(super::sign_in_attempts::Entity),
            described(super::activity::Entity),
            described(super::report_entries::Entity),
            described(super::report_totals::Entity),
            described(super::unsummed_entries::Entity),
            described(super::customer_names::Entity),
            described(super::audit_marks::Entity),
            described(super::failing_customers::Entity),
            described(super::changes::Entity),
            described(super::charges::Entity),
            described(super::counters::Entity),
            described(super::credit_entries::Entity),
            described(super::credit_notes::Entity),
            described(super::customers::Entity),
            described(super::deliveries::Entity),
            described(super::events::Entity),
            described(super::excused_renewals::Entity),
            described(super::idempotency_keys::Entity),
            described(super::invoices::Entity),
            described(super::jobs::Entity),
            described(super::ledger_entries::Entity),
            described(super::merchants::Entity),
            described(super::payments::Entity),
            described(super::periods::Entity),
            described(super::price_migrations::Entity),
            described(super::redemptions::Entity),
            described(super::revenue_moves::Entity),
            described(super::seats::Entity),
            described(super::skipped_numbers::Entity),
            described(super::subscriptions::Entity),
            described(super::new_use::Entity),
            described(super::usage_events::Entity),
            described(super::usage_spans::Entity),
            described(super::usage_texts::Entity),
            described(super::usage_totals::Entity),
        ];
        assert_eq!(BTreeSet::from_iter(entities.concat()), created);
    }
}
