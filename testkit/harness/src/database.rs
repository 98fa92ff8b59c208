//! An empty database for one test: a SQLite file, or a schema of its own in Postgres.

use prorata_database::{Database, EncryptionKey};
use sea_orm::{ConnectionTrait, DbErr};

use crate::postgres;

/// Each test makes every shard of every table, so Citus's usual 32 would take long.
const FEW_SHARDS: &str = "%20-c%20citus.shard_count%3D6";

/// Which database a test runs on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Sqlite,
    Postgres,
}

impl Engine {
    /// False for Postgres where there is none, which is said once. With `CI` set, that panics.
    pub fn is_available(self) -> bool {
        self == Self::Sqlite || postgres::shared().is_some()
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
            (postgres::shared().expect("Postgres is available"), format!("test_{}", uuid::Uuid::now_v7().simple()));
        execute(server, &format!("CREATE SCHEMA {schema}")).await.expect("Postgres takes a new schema");

        let shards = if postgres::citus().is_some() { FEW_SHARDS } else { "" };
        let url = postgres::with_parameter(server, &format!("options=-c%20search_path%3D{schema}{shards}"));

        Self { url, home: Home::Schema(schema) }
    }

    /// Whether it is on the Citus cluster that `TEST_CITUS_URL` names.
    fn is_on_citus(&self) -> bool {
        matches!(self.home, Home::Schema(_)) && postgres::citus().is_some()
    }

    /// As [`TestDatabase::new`], but on a Citus cluster it has Prorata's tables, spread over the workers.
    pub async fn for_server(engine: Engine) -> Self {
        let database = Self::new(engine).await;

        if database.is_on_citus() {
            let key = EncryptionKey::parse(&EncryptionKey::generate()).expect("a new key is sound");
            let opened = Database::open(database.url(), key, 1).await.expect("the coordinator takes the schema");

            opened.distribute().await.expect("the schema is distributed");
        }

        database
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
