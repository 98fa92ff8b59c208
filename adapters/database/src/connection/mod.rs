//! What statements are sent through: a pool or a transaction, on either engine.
//!
//! SQLite is reached through sea-orm's own pool. Postgres has ours, which also works through a pooler and follows a
//! failover. Sea-orm's entities run on both.

mod postgres;
mod sqlite;

use async_trait::async_trait;
use prorata_domain::StoreError;
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseTransaction, DbBackend, DbErr, ExecResult, QueryResult,
    SqliteTransactionMode, Statement, TransactionOptions, TransactionTrait,
};

use crate::sql::{answered, broken};

/// Which SQL a database takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Sqlite,
    Postgres,
    /// Postgres, with its tables spread over a cluster by merchant.
    Citus,
}

/// Anything that statements can be sent through.
pub(crate) trait Connection: ConnectionTrait {
    fn dialect(&self) -> Dialect;
}

/// Each statement that is sent through it commits by itself.
#[derive(Clone)]
pub(crate) enum Pool {
    Sqlite(DatabaseConnection),
    Postgres(postgres::Pool),
}

/// Dropping it undoes everything.
pub(crate) enum Transaction {
    /// On SQLite, and for the migrations.
    Orm(DatabaseTransaction),
    Postgres(Box<postgres::Transaction>),
}

/// What reads go through.
pub(crate) enum Reader {
    Pool(Pool),
    Snapshot(Transaction),
}

/// Opens the pools that reads and writes go through. On Postgres they share their connections.
pub(crate) async fn open(url: &str, connections: u32) -> Result<(Pool, Pool), StoreError> {
    let url = url.trim_start();

    if url.starts_with("postgres://") || url.starts_with("postgresql://") {
        let pool = postgres::Pool::open(url, connections).await?;
        let writer = pool.for_writing();

        return Ok((Pool::Postgres(pool), Pool::Postgres(writer)));
    }

    if !url.starts_with("sqlite:") || url.contains(":memory:") {
        return Err(broken("the database URL must be sqlite://FILE or postgres://HOST/NAME"));
    }

    // Writers queue for this one connection, and not on the file's lock.
    let writer = sqlite::connect(url, 1).await?;
    let reader = sqlite::connect(url, connections).await?;

    Ok((Pool::Sqlite(reader), Pool::Sqlite(writer)))
}

impl Pool {
    /// Begins a transaction that will write.
    pub(crate) async fn begin(&self) -> Result<Transaction, StoreError> {
        let Self::Sqlite(pool) = self else { return self.begin_reading().await };

        let at_once = Some(SqliteTransactionMode::Immediate);
        let options = TransactionOptions { sqlite_transaction_mode: at_once, ..TransactionOptions::default() };

        answered(DbBackend::Sqlite, pool.begin_with_options(options)).await.map(Transaction::Orm)
    }

    /// Begins a transaction that keeps no writer waiting.
    pub(crate) async fn begin_reading(&self) -> Result<Transaction, StoreError> {
        match self {
            Self::Sqlite(pool) => answered(DbBackend::Sqlite, pool.begin()).await.map(Transaction::Orm),
            Self::Postgres(pool) => {
                answered(DbBackend::Postgres, pool.begin()).await.map(Box::new).map(Transaction::Postgres)
            }
        }
    }

    /// Begins a transaction of sea-orm's own, since its migrator takes no other.
    pub(crate) async fn begin_migrating(&self) -> Result<Transaction, StoreError> {
        match self {
            Self::Sqlite(_) => self.begin().await,
            Self::Postgres(pool) => answered(DbBackend::Postgres, pool.begin_with_orm()).await.map(Transaction::Orm),
        }
    }

    /// From now on, statements are written for Citus.
    pub(crate) fn mark_distributed(&self) {
        if let Self::Postgres(pool) = self {
            pool.mark_distributed();
        }
    }
}

impl Transaction {
    /// Whether rows can be inserted from arrays. Sea-orm sends no array that holds a null, and Citus could not tell
    /// such rows' shard.
    pub(crate) fn takes_rows_as_arrays(&self) -> bool {
        matches!(self, Self::Postgres(_)) && self.dialect() == Dialect::Postgres
    }

    pub(crate) async fn commit(self) -> Result<(), StoreError> {
        let engine = self.get_database_backend();

        match self {
            Self::Orm(transaction) => answered(engine, transaction.commit()).await,
            Self::Postgres(transaction) => answered(engine, transaction.commit()).await,
        }
    }
}

impl Connection for DatabaseConnection {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }
}

impl Connection for DatabaseTransaction {
    fn dialect(&self) -> Dialect {
        if self.get_database_backend() == DbBackend::Sqlite { Dialect::Sqlite } else { Dialect::Postgres }
    }
}

/// Makes a connection of an enum that holds one in each variant.
macro_rules! connection_by_variant {
    ($name:ident: $($variant:ident),+) => {
        impl Connection for $name {
            fn dialect(&self) -> Dialect {
                match self { $(Self::$variant(inner) => inner.dialect(),)+ }
            }
        }

        #[async_trait]
        impl ConnectionTrait for $name {
            fn get_database_backend(&self) -> DbBackend {
                match self { $(Self::$variant(inner) => inner.get_database_backend(),)+ }
            }

            async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
                match self { $(Self::$variant(inner) => inner.execute_raw(statement).await,)+ }
            }

            async fn execute_unprepared(&self, script: &str) -> Result<ExecResult, DbErr> {
                match self { $(Self::$variant(inner) => inner.execute_unprepared(script).await,)+ }
            }

            async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
                match self { $(Self::$variant(inner) => inner.query_one_raw(statement).await,)+ }
            }

            async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
                match self { $(Self::$variant(inner) => inner.query_all_raw(statement).await,)+ }
            }
        }
    };
}

connection_by_variant!(Pool: Sqlite, Postgres);
connection_by_variant!(Transaction: Orm, Postgres);
connection_by_variant!(Reader: Pool, Snapshot);
