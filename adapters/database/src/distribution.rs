//! Spreads the tables over a Citus cluster, so that all of a merchant's rows lie on one worker.

use prorata_domain::StoreError;
use sea_orm::ConnectionTrait;

use crate::Database;
use crate::connection::{Connection, Transaction};
use crate::migrations::take_turn_at_schema;
use crate::sql::{broken, failure, sql};

/// The tables that are divided by `merchant_id`. Each comes after those that it refers to.
///
/// Keys and attempts to sign in are looked up before any merchant is known, and are joined to nothing. They stay on
/// the coordinator, where reading and writing them involves no worker.
const BY_MERCHANT: [&str; 34] = [
    "customers",
    "subscriptions",
    "periods",
    "changes",
    "invoices",
    "credit_notes",
    "payments",
    "activity",
    "audit_marks",
    "charges",
    "counters",
    "credit_entries",
    "customer_names",
    "deliveries",
    "events",
    "excused_renewals",
    "failing_customers",
    "idempotency_keys",
    "jobs",
    "ledger_entries",
    "members",
    "new_use",
    "price_migrations",
    "redemptions",
    "report_entries",
    "report_totals",
    "revenue_moves",
    "seats",
    "skipped_numbers",
    "unsummed_entries",
    "usage_events",
    "usage_spans",
    "usage_texts",
    "usage_totals",
];

/// Citus calls a trigger unsafe if it might reach another shard. Ours only refuse an edit.
///
/// One connection to each worker lets a table refer to one that this same transaction has made there.
const SETTINGS: &str = "SET LOCAL citus.enable_unsafe_triggers = on;
    SET LOCAL citus.multi_shard_modify_mode = 'sequential';
    SET LOCAL client_min_messages = warning";

/// The condition that the database has the extension.
pub(crate) const HAS_CITUS: &str = "to_regclass('pg_dist_partition') IS NOT NULL";

/// How a database is spread over a Citus cluster.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Distribution {
    /// How many parts the merchants are divided into.
    pub shards: i64,
    /// How many servers hold any of them.
    pub workers: i64,
}

impl Database {
    /// Spreads a Postgres database over its Citus cluster, with all that it holds, or else changes nothing. It can be
    /// repeated. Other nodes should be stopped: one that runs learns of it only when a statement of its own fails.
    pub async fn distribute(&self) -> Result<Distribution, StoreError> {
        if !self.is_postgres() {
            return Err(broken("SQLite cannot be distributed; name the coordinator of a Citus cluster"));
        }
        if !has_citus(&self.reader).await? {
            return Err(broken("this database has no Citus; run `CREATE EXTENSION citus` in it, and add its workers"));
        }
        if !has_workers(&self.reader).await? {
            return Err(broken(
                "this database has no Citus workers; add each with `SELECT citus_add_node(HOST, PORT)`",
            ));
        }

        let transaction = self.writer.begin_migrating().await?;
        take_turn_at_schema(&transaction).await?;
        distribute_the_rest(&transaction).await?;
        transaction.commit().await?;
        self.writer.mark_distributed();

        let placed = "SELECT COUNT(DISTINCT shardid), COUNT(DISTINCT groupid)
            FROM pg_dist_shard JOIN pg_dist_placement USING (shardid) WHERE logicalrelid = 'merchants'::regclass";
        let row = sql!(placed).counts(&self.reader).await?;

        Ok(Distribution { shards: row.get(0)?, workers: row.get(1)? })
    }
}

async fn has_citus(on: &impl Connection) -> Result<bool, StoreError> {
    Ok(sql!(format!("SELECT 1 WHERE {HAS_CITUS}")).row(on).await?.is_some())
}

/// Without any, Citus would put every shard on the coordinator, and leave them there when workers are added.
async fn has_workers(on: &impl Connection) -> Result<bool, StoreError> {
    let workers = "SELECT 1 FROM pg_dist_node WHERE groupid <> 0 AND isactive AND shouldhaveshards LIMIT 1";

    Ok(sql!(workers).row(on).await?.is_some())
}

async fn is_table_distributed(on: &impl Connection, table: &str) -> Result<bool, StoreError> {
    let found = "SELECT 1 FROM pg_dist_partition WHERE logicalrelid = to_regclass(?) AND partmethod = 'h'";

    Ok(sql!(found, table).row(on).await?.is_some())
}

/// Distributes each table that is still whole.
async fn distribute_the_rest(on: &Transaction) -> Result<(), StoreError> {
    on.execute_unprepared(SETTINGS).await.map_err(failure)?;

    let others = BY_MERCHANT.map(|table| (table, "merchant_id", "merchants"));
    let mut copied = Vec::new();

    for (table, column, beside) in [("merchants", "id", "none")].into_iter().chain(others) {
        if is_table_distributed(on, table).await? {
            continue;
        }

        let distribute = "SELECT create_distributed_table(to_regclass(?), ?, colocate_with => ?)";
        sql!(distribute, table, column, beside).rows_eventually(on).await?;
        copied.push(table);
    }

    // Citus leaves the coordinator's copy of the rows on its disk, where an erasure would never reach it.
    for table in copied {
        sql!("SELECT truncate_local_data_after_distributing_table(to_regclass(?))", table).rows_eventually(on).await?;
    }

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::EncryptionKey;

    const ON_COORDINATOR: [&str; 3] = ["access_keys", "seaql_migrations", "sign_in_attempts"];

    /// What Citus would refuse in the schema, after these statements. Both engines have the same tables and keys.
    async fn misfits_after(statements: &str) -> Vec<String> {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("sqlite://{}", folder.path().join("test.db").display());
        let key = EncryptionKey::parse(&EncryptionKey::generate()).unwrap();
        let database = Database::open(&url, key, 2).await.unwrap();
        database.writer.execute_unprepared(statements).await.unwrap();

        let pairs = async |query: &str| -> Vec<(String, String)> {
            let rows = sql!(query).rows(&database.writer).await.unwrap();
            rows.iter().map(|row| (row.get(0).unwrap(), row.get(1).unwrap())).collect()
        };
        let place = |table: &str| ["merchants"].iter().chain(&BY_MERCHANT).position(|listed| *listed == table);
        let column = "IIF(t.name = 'merchants', 'id', 'merchant_id')";
        let mut misfits = Vec::new();

        let tables = pairs("SELECT name, '' FROM sqlite_schema WHERE type = 'table'").await;
        assert!(BY_MERCHANT.iter().all(|listed| tables.iter().any(|(table, _)| table == listed)));
        let unplaced = tables.iter().filter(|(table, _)| place(table).is_none() && !ON_COORDINATOR.contains(&&**table));
        misfits.extend(unplaced.map(|(table, _)| format!("{table} has no place")));

        let without_merchant = format!(
            "SELECT t.name, i.name FROM sqlite_schema t, pragma_index_list(t.name) i WHERE t.type = 'table' AND i.\"unique\"
             AND {column} NOT IN (SELECT name FROM pragma_index_info(i.name))"
        );
        let spanning = pairs(&without_merchant).await.into_iter().filter(|(table, _)| place(table).is_some());
        misfits.extend(spanning.map(|(_, index)| format!("{index} is unique across merchants")));

        // Moving a shard while it is written needs a primary key.
        let keyless = "SELECT t.name, '' FROM sqlite_schema t WHERE t.type = 'table'
            AND NOT EXISTS (SELECT 1 FROM pragma_table_info(t.name) WHERE pk > 0)";
        misfits.extend(pairs(keyless).await.into_iter().map(|(table, _)| format!("{table} has no primary key")));

        let references = "SELECT t.name, IIF(f.\"from\" = 'merchant_id', f.\"table\", '')
            FROM sqlite_schema t, pragma_foreign_key_list(t.name) f WHERE t.type = 'table' AND f.seq = 0";
        for (table, target) in pairs(references).await {
            if place(&target).is_none_or(|earlier| Some(earlier) >= place(&table)) {
                misfits.push(format!("{table} refers to what is not beside it"));
            }
        }

        misfits
    }

    #[tokio::test]
    async fn every_table_and_key_fits_the_distribution() {
        assert_eq!(misfits_after("SELECT 1").await, [""; 0]);
    }

    #[tokio::test]
    async fn a_table_or_a_key_that_does_not_fit_is_found() {
        let faults = [
            ("CREATE TABLE notes (merchant_id BLOB PRIMARY KEY)", "notes has no place"),
            ("CREATE UNIQUE INDEX one_slug ON customers (slug)", "one_slug is unique across merchants"),
            ("DROP TABLE counters; CREATE TABLE counters (merchant_id BLOB)", "counters has no primary key"),
            ("ALTER TABLE jobs ADD COLUMN other BLOB REFERENCES merchants", "jobs refers to what is not beside it"),
        ];

        for (fault, found) in faults {
            assert_eq!(misfits_after(fault).await, [found]);
        }
    }
}
