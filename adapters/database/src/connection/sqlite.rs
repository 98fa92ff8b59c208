//! Opens a SQLite file, with commits that are durable.

use std::time::Duration;

use prorata_domain::StoreError;
use sea_orm::sqlx::sqlite::{SqliteJournalMode, SqliteSynchronous};
use sea_orm::{ConnectOptions, DatabaseConnection};

use crate::sql::failure;

/// How long a request waits for SQLite's one writer.
const WAIT: Duration = Duration::from_secs(30);

pub(super) async fn connect(url: &str, connections: u32) -> Result<DatabaseConnection, StoreError> {
    let mut options = ConnectOptions::new(url);
    options.max_connections(connections).acquire_timeout(WAIT).sqlx_logging(false).test_before_acquire(false);

    options.map_sqlx_sqlite_opts(|sqlite| {
        sqlite
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(WAIT)
    });

    sea_orm::Database::connect(options).await.map_err(failure)
}
