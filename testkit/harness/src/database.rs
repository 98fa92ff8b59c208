//! An empty database for one test: a SQLite file, or a schema of its own in Postgres.

use sea_orm::{ConnectionTrait, DbErr};

use crate::postgres::SHARED;

/// Which database a test runs on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Sqlite,
    Postgres,
}

impl Engine {
    /// False for Postgres where there is none, which is said once. With `CI` set, that panics.
    pub fn is_available(self) -> bool {
        self == Self::Sqlite || SHARED.is_some()
    }
}

/// It is removed when dropped.
pub struct TestDatabase {
    url: String,
    home: Home,
}

enum Home {
    Folder { _kept: tempfile::TempDir },
    Schema(String),
}

impl TestDatabase {
    pub async fn new(engine: Engine) -> Self {
        if engine == Engine::Sqlite {
            let folder = tempfile::tempdir().expect("a temporary folder can be made");
            return Self {
                url: format!("sqlite://{}", folder.path().join("test.db").display()),
                home: Home::Folder { _kept: folder },
            };
        }
        let (server, schema) =
            (SHARED.as_deref().expect("Postgres is available"), format!("test_{}", uuid::Uuid::now_v7().simple()));
        execute(server, &format!("CREATE SCHEMA {schema}")).await.expect("Postgres takes a new schema");
        Self {
            url: format!("{server}{}options=-c%20search_path%3D{schema}", if server.contains('?') { '&' } else { '?' }),
            home: Home::Schema(schema),
        }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Runs SQL behind the server's back, and says how many rows it changed.
    pub async fn execute(&self, sql: &str) -> Result<u64, String> {
        execute(&self.url, sql).await.map_err(|error| error.to_string())
    }
}

async fn execute(url: &str, sql: &str) -> Result<u64, DbErr> {
    let mut options = sea_orm::ConnectOptions::new(url);
    options.max_connections(1).sqlx_logging(false).map_sqlx_sqlite_opts(|sqlite| sqlite.create_if_missing(true));
    let connection = sea_orm::Database::connect(options).await?;
    let changed = connection.execute_unprepared(sql).await.map(|done| done.rows_affected());
    connection.close().await.and(changed)
}

impl Drop for TestDatabase {
    fn drop(&mut self) {
        if let Home::Schema(schema) = &self.home {
            let (url, sql) = (self.url.clone(), format!("SET lock_timeout = '2s'; DROP SCHEMA {schema} CASCADE"));
            let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build();
            std::thread::spawn(move || runtime().map(|runtime| runtime.block_on(execute(&url, &sql)))).join().ok();
        }
    }
}
