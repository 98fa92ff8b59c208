//! Prorata's stores, on Postgres and on SQLite.
//!
//! Each record is kept as a JSON document, beside the columns that constraints, indexes and the
//! audit need. The `entities` say what each table is, and serve the plain reads and writes. SQL is
//! written out where a lock or the number of statements is the point, and in the audit.

mod accounts;
mod activity;
mod audit;
mod cipher;
mod commit;
mod deliveries;
mod directory;
mod entities;
mod erasure;
mod history;
mod idempotency;
mod jobs;
mod keys;
mod loading;
mod members;
mod merchants;
mod migrations;
mod names;
mod numbers;
mod operations;
mod price_migrations;
mod redemptions;
mod reports;
mod rows;
mod snapshots;
mod sql;
mod usage;

use std::{sync::Arc, time::Duration};

use prorata_domain::{StoreError, Stores};
use sea_orm::{
    ConnectOptions, DatabaseConnection, DatabaseTransaction, DbErr, EntityTrait, QuerySelect, Select,
    SqliteTransactionMode, TransactionOptions, TransactionTrait,
    sqlx::sqlite::{SqliteJournalMode, SqliteSynchronous},
};
use serde::de::DeserializeOwned;

pub use cipher::EncryptionKey;
pub use operations::Backlog;

use crate::snapshots::Reader;
use crate::sql::{answered, failure, from_doc};

/// How long a request waits for SQLite's one writer.
const WAIT: Duration = Duration::from_secs(30);
/// How long it waits for a connection to Postgres, so that an outage is reported promptly.
const POSTGRES_WAIT: Duration = Duration::from_secs(3);

/// An open, migrated database.
pub struct Database {
    /// A pool; in a snapshot, the one transaction that holds it.
    reader: Reader,
    /// On SQLite, one connection: writers queue here rather than on the file's lock.
    writer: DatabaseConnection,
    key: EncryptionKey,
    merchants: merchants::Cache,
    keys: keys::Cache,
    reads: loading::Queue,
}

impl Database {
    /// Opens `sqlite://FILE`, which is created if missing, or `postgres://…`, and migrates it.
    pub async fn open(url: &str, key: EncryptionKey, connections: u32) -> Result<Arc<Self>, StoreError> {
        let sqlite = url.starts_with("sqlite:");
        if !(sqlite || url.starts_with("postgres://") || url.starts_with("postgresql://")) || url.contains(":memory:") {
            return Err(StoreError::Broken(
                "the database URL must be sqlite://FILE or postgres://HOST/NAME".to_owned(),
            ));
        }
        let writer = connect(url, if sqlite { 1 } else { connections }).await?;
        let reader = if sqlite { connect(url, connections).await? } else { writer.clone() };
        let database = Self::over(Reader::Pool(reader), writer, key);

        migrations::run(&database).await?;
        Ok(Arc::new(database))
    }

    fn over(reader: Reader, writer: DatabaseConnection, key: EncryptionKey) -> Self {
        Self {
            reader,
            writer,
            key,
            merchants: merchants::Cache::default(),
            keys: keys::Cache::default(),
            reads: loading::Queue::new(),
        }
    }

    /// This database behind every storage port.
    pub fn stores(self: &Arc<Self>) -> Stores {
        Stores::all(self.clone())
            .with_price_migrations(self.clone())
            .with_snapshots(self.clone())
            .with_usage(self.clone())
            .with_activity(self.clone())
            .with_members(self.clone())
            .with_reports(self.clone())
            .with_directory(self.clone())
    }

    async fn begin(&self) -> Result<DatabaseTransaction, StoreError> {
        let mode = (!self.is_postgres()).then_some(SqliteTransactionMode::Immediate);
        let options = TransactionOptions { sqlite_transaction_mode: mode, ..Default::default() };
        answered(self.writer.get_database_backend(), self.writer.begin_with_options(options)).await
    }

    /// Waits for a statement that an entity has built, as [`sql::answered`] does.
    async fn wait<T>(&self, answer: impl Future<Output = Result<T, DbErr>>) -> Result<T, StoreError> {
        answered(self.writer.get_database_backend(), answer).await
    }

    /// The records in the `doc` column of the rows that a query finds.
    async fn documents<E: EntityTrait, T: DeserializeOwned>(
        &self,
        rows: Select<E>,
        doc: E::Column,
    ) -> Result<Vec<T>, StoreError> {
        let docs: Vec<String> = self.wait(rows.select_only().column(doc).into_tuple().all(&self.reader)).await?;

        docs.iter().map(|doc| from_doc(doc)).collect()
    }

    fn is_postgres(&self) -> bool {
        self.writer.get_database_backend() == sea_orm::DbBackend::Postgres
    }

    /// SQL that only Postgres needs. SQLite's one writer already holds the whole file.
    fn on_postgres<'a>(&self, clause: &'a str) -> &'a str {
        if self.is_postgres() { clause } else { "" }
    }
}

async fn connect(url: &str, connections: u32) -> Result<DatabaseConnection, StoreError> {
    let mut options = ConnectOptions::new(url);
    let wait = if url.starts_with("sqlite:") { WAIT } else { POSTGRES_WAIT };
    options.max_connections(connections).acquire_timeout(wait).sqlx_logging(false).test_before_acquire(false);
    options.test_before_acquire_if_idle_for(Duration::from_secs(1));
    options.map_sqlx_sqlite_opts(|sqlite| {
        sqlite
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(WAIT)
    });
    // A node that vanishes in mid-transaction must not keep its customer, or its merchant's counter, from the others.
    options.map_sqlx_postgres_opts(|postgres| {
        postgres.options([
            ("idle_in_transaction_session_timeout", "20s"),
            ("lock_timeout", "25s"),
            ("default_transaction_isolation", "read committed"),
        ])
    });
    sea_orm::Database::connect(options).await.map_err(failure)
}
