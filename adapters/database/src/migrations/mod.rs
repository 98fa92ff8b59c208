//! The schema. A released migration is never edited.

mod batch;
mod format_1;
mod format_10;
mod format_2;
mod format_3;

use async_trait::async_trait;
use prorata_domain::StoreError;
use sea_orm::{ConnectionTrait, DbBackend, DbErr};
use sea_orm_migration::{MigrationName, MigrationTrait, MigratorTrait, SchemaManager};

use crate::{
    Database,
    connection::Transaction,
    sql::{broken, failure, sql},
};

/// Tables whose rows are only ever added.
const APPEND_ONLY: [&str; 3] = ["ledger_entries", "credit_notes", "credit_entries"];

struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![
            Box::new(FirstSchema),
            Box::new(CHARGES),
            Box::new(DUNNING),
            Box::new(EVENT_TYPES),
            Box::new(SUBSCRIPTION_LIFE),
            Box::new(PRICE_MIGRATIONS),
            Box::new(TAX),
            Box::new(IMPORTS),
            Box::new(USAGE),
            Box::new(Members),
            Box::new(REPORTS),
            Box::new(RunningAudit),
        ]
    }
}

struct FirstSchema;

impl MigrationName for FirstSchema {
    fn name(&self) -> &str {
        "m0001_first_schema"
    }
}

#[async_trait]
impl MigrationTrait for FirstSchema {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let mut schema = include_str!("m0001_first_schema.sql").to_owned();
        if manager.get_database_backend() == DbBackend::Postgres {
            // Room on each page lets these rows be rewritten without touching their indexes.
            schema += "ALTER TABLE customers SET (fillfactor = 80); ALTER TABLE subscriptions SET (fillfactor = 80);";
            schema += "CREATE FUNCTION refuse_edit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''rows are only added here''; END';";
        }

        schema.extend(APPEND_ONLY.map(|table| refusing_edits(manager, table)));
        run_script(manager, &schema).await
    }
}

/// A migration that is the same SQL on both engines, but for the type of an id.
struct Plain {
    name: &'static str,
    sql: &'static str,
}

const CHARGES: Plain = Plain { name: "m0002_charges", sql: include_str!("m0002_charges.sql") };
const DUNNING: Plain = Plain { name: "m0003_dunning", sql: include_str!("m0003_dunning.sql") };
const EVENT_TYPES: Plain = Plain { name: "m0004_event_types", sql: include_str!("m0004_event_types.sql") };
const SUBSCRIPTION_LIFE: Plain =
    Plain { name: "m0005_subscription_life", sql: include_str!("m0005_subscription_life.sql") };
const PRICE_MIGRATIONS: Plain =
    Plain { name: "m0006_price_migrations", sql: include_str!("m0006_price_migrations.sql") };
const TAX: Plain = Plain { name: "m0007_tax", sql: include_str!("m0007_tax.sql") };
const IMPORTS: Plain = Plain { name: "m0008_imports", sql: include_str!("m0008_imports.sql") };
const USAGE: Plain = Plain { name: "m0009_usage", sql: include_str!("m0009_usage.sql") };
const REPORTS: Plain = Plain { name: "m0011_reports", sql: include_str!("m0011_reports.sql") };

impl MigrationName for Plain {
    fn name(&self) -> &str {
        self.name
    }
}

#[async_trait]
impl MigrationTrait for Plain {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        run_script(manager, self.sql).await
    }
}

struct Members;

impl MigrationName for Members {
    fn name(&self) -> &str {
        "m0010_members"
    }
}

#[async_trait]
impl MigrationTrait for Members {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        run_script(manager, include_str!("m0010_members.sql")).await?;
        run_script(manager, &refusing_edits(manager, "activity")).await
    }
}

struct RunningAudit;

/// These documents are long enough to be compressed, which Postgres's own method does slowly. A server that was built
/// without LZ4 goes on as before.
const QUICKER_COMPRESSION: &str = "DO $$ BEGIN
    EXECUTE 'ALTER TABLE changes ALTER doc SET COMPRESSION lz4';
    EXECUTE 'ALTER TABLE unsummed_entries ALTER doc SET COMPRESSION lz4';
EXCEPTION WHEN feature_not_supported OR syntax_error THEN NULL; END $$";

impl MigrationName for RunningAudit {
    fn name(&self) -> &str {
        "m0012_running_audit"
    }
}

#[async_trait]
impl MigrationTrait for RunningAudit {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        run_script(manager, include_str!("m0012_running_audit.sql")).await?;

        if manager.get_database_backend() == DbBackend::Postgres {
            run_script(manager, QUICKER_COMPRESSION).await?;
        }

        Ok(())
    }
}

async fn run_script(manager: &SchemaManager<'_>, script: &str) -> Result<(), DbErr> {
    let is_postgres = manager.get_database_backend() == DbBackend::Postgres;
    let script = if is_postgres { script.to_owned() } else { script.replace(" UUID", " BLOB") };

    manager.get_connection().execute_unprepared(&script).await.map(drop)
}

/// The triggers by which a table's rows can only be added.
fn refusing_edits(manager: &SchemaManager<'_>, table: &str) -> String {
    if manager.get_database_backend() == DbBackend::Postgres {
        return format!(
            "CREATE TRIGGER {table}_stay BEFORE UPDATE OR DELETE ON {table} FOR EACH ROW EXECUTE FUNCTION refuse_edit();"
        );
    }

    let trigger = |edit| {
        format!(
            "CREATE TRIGGER {table}_no_{edit} BEFORE {edit} ON {table} BEGIN SELECT RAISE(ABORT, 'rows are only added here'); END;"
        )
    };

    ["UPDATE", "DELETE"].map(trigger).concat()
}

/// On Postgres, waits for whoever else is changing the schema, however long that takes.
pub(crate) async fn take_turn_at_schema(on: &Transaction) -> Result<(), StoreError> {
    sql!("SET LOCAL lock_timeout = 0").run(on).await?;
    sql!("SELECT pg_advisory_xact_lock(hashtext('prorata migrations'))").rows_eventually(on).await?;

    Ok(())
}

/// Migrates under a lock, so that nodes which start together take turns.
pub(crate) async fn run(database: &Database) -> Result<(), StoreError> {
    let transaction = database.writer.begin_migrating().await?;
    let Transaction::Orm(orm) = &transaction else { return Err(broken("the migrator needs sea-orm's transaction")) };

    if database.is_postgres() {
        take_turn_at_schema(&transaction).await?;
    }

    Migrator::install(orm).await.map_err(failure)?;
    let mut applied = Vec::new();
    for row in sql!("SELECT version FROM seaql_migrations").rows(&transaction).await? {
        let version: String = row.get(0)?;

        if Migrator::migrations().iter().all(|known| known.name() != version) {
            return Err(broken(format!("it is from a newer Prorata (migration {version}); upgrade this binary")));
        }

        applied.push(version);
    }
    Migrator::up(orm, None).await.map_err(failure)?;

    // Accounts are written by today's code, so this follows every change of the schema.
    let is_new = |migration: Plain| applied.iter().all(|version| version != migration.name);
    if is_new(CHARGES) {
        format_1::upgrade(&transaction).await?;
    }
    if is_new(DUNNING) {
        format_2::upgrade(&transaction).await?;
    }
    if is_new(EVENT_TYPES) {
        format_3::upgrade(&transaction).await?;
    }
    if is_new(REPORTS) {
        format_10::upgrade(&transaction).await?;
    }

    transaction.commit().await
}
