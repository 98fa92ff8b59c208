//! Prorata's stores, on Postgres and on SQLite.
//!
//! Each record is kept as a JSON document, beside the columns that constraints, indexes and the
//! audit need. The `entities` say what each table is, and serve the plain reads and writes. SQL is
//! written out where a lock or the number of statements is the point, and in the audit.

mod accounts;
mod activity;
mod audit;
mod cipher;
mod claims;
mod commit;
mod connection;
mod deliveries;
mod directory;
mod distribution;
mod entities;
mod erasure;
mod held;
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
mod shared_commits;
mod snapshots;
mod sql;
mod usage;

use std::sync::Arc;

use prorata_domain::{StoreError, Stores};
use sea_orm::{ConnectionTrait, DbErr, EntityTrait, QuerySelect, Select};
use serde::de::DeserializeOwned;

pub use audit::AuditProgress;
pub use cipher::EncryptionKey;
pub use distribution::Distribution;
pub use operations::Backlog;

use crate::connection::{Connection, Dialect, Pool, Reader, Transaction};
use crate::sql::{answered, broken, from_doc};

/// An open, migrated database.
pub struct Database {
    /// A pool; in a snapshot, the one transaction that holds it.
    reader: Reader,
    writer: Pool,
    key: EncryptionKey,
    merchants: merchants::Cache,
    keys: keys::Cache,
    reads: loading::Queue,
    turns: shared_commits::Turns,
}

impl Database {
    /// Opens `sqlite://FILE`, which is created if missing, or `postgres://…`, and migrates it. A Postgres URL may name several
    /// hosts, with commas between them; whichever takes writes is used.
    pub async fn open(url: &str, key: EncryptionKey, connections: u32) -> Result<Arc<Self>, StoreError> {
        let (reader, writer) = connection::open(url, connections).await?;
        let database = Self::over(Reader::Pool(reader), writer, key);

        migrations::run(&database).await?;

        Ok(Arc::new(database))
    }

    fn over(reader: Reader, writer: Pool, key: EncryptionKey) -> Self {
        Self {
            reader,
            writer,
            key,
            merchants: merchants::Cache::default(),
            keys: keys::Cache::default(),
            reads: loading::Queue::new(),
            turns: shared_commits::Turns::new(),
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

    async fn begin(&self) -> Result<Transaction, StoreError> {
        self.writer.begin().await
    }

    /// Begins a transaction that only reads, and so keeps no writer waiting.
    async fn begin_reading(&self) -> Result<Transaction, StoreError> {
        let Reader::Pool(pool) = &self.reader else { return Err(broken("a snapshot is a transaction already")) };

        pool.begin_reading().await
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

    fn dialect(&self) -> Dialect {
        self.writer.dialect()
    }

    /// SQL that only Postgres needs. SQLite's one writer already holds the whole file.
    fn on_postgres<'a>(&self, clause: &'a str) -> &'a str {
        if self.is_postgres() { clause } else { "" }
    }
}
