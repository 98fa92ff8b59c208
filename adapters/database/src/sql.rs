//! Statements with their values, written once for both engines, and the reading of rows.

use std::time::Duration;

use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    money::{Currency, Money},
};
use sea_orm::{
    ConnectionTrait, DbBackend, DbErr, FromQueryResult, QueryResult, RuntimeErr, SqlErr, Statement, TryGetable, Value,
    sqlx,
};
use serde::{Serialize, de::DeserializeOwned};

/// `sql!("… ?", value)`: each `?` takes the next value.
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => {
        $crate::sql::Sql { text: String::from($text), values: vec![$(sea_orm::Value::from($value)),*] }
    };
}

/// The values of one row.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$(sea_orm::Value::from($value)),*] };
}

pub(crate) use {row, sql};

/// Longer than any wait for a lock. Only a server that is frozen, or cut off, stays silent for this long.
const LONGEST_SILENCE: Duration = Duration::from_secs(40);

/// SQLite's for a busy file; Postgres's for a server that takes no writes, and for our two time-outs.
const PASSING_CODES: [&str; 4] = ["5", READ_ONLY, "25P03", "55P03"];
/// Postgres's classes of error for connections, rollbacks, resources and shutdowns.
const PASSING_CLASSES: [&str; 4] = ["08", "40", "53", "57"];
pub(crate) const READ_ONLY: &str = "25006";
const NO_SUCH_DATABASE: &str = "3D000";

#[derive(Debug, Default)]
pub(crate) struct Sql {
    pub(crate) text: String,
    pub(crate) values: Vec<Value>,
}

impl Sql {
    pub(crate) fn then(mut self, more: Self) -> Self {
        self.text.push(' ');
        self.text.push_str(&more.text);
        self.values.extend(more.values);
        self
    }

    /// `(?, ?), (?, ?)`
    pub(crate) fn tuples(rows: Vec<Vec<Value>>) -> Self {
        let tuples: Vec<_> = rows.iter().map(|row| format!("({})", vec!["?"; row.len()].join(", "))).collect();
        Self { text: tuples.join(", "), values: rows.into_iter().flatten().collect() }
    }

    /// `VALUES (?, ?), (?, ?)`
    pub(crate) fn values(rows: Vec<Vec<Value>>) -> Self {
        sql!("VALUES").then(Self::tuples(rows))
    }

    /// A `SELECT` of these rows, of which there is at least one, in their order. Its columns are `column1` and so on.
    ///
    /// Postgres takes each column as an array, so the statement is prepared once for any number of rows.
    pub(crate) fn select_rows(engine: DbBackend, rows: Vec<Vec<Value>>) -> Self {
        if engine != DbBackend::Postgres {
            return sql!("SELECT * FROM (").then(Self::values(rows)).then(sql!(") given"));
        }

        let arrays = as_arrays(rows);
        let names: Vec<_> = (1..=arrays.len()).map(|place| format!("column{place}")).collect();

        // A subquery hides an array's length. Postgres would otherwise plan the statement anew for each short one.
        let parameters = vec!["(SELECT ?)"; names.len()].join(", ");

        Self { text: format!("SELECT * FROM unnest({parameters}) given ({})", names.join(", ")), values: arrays }
    }

    /// On Postgres, the cheapest `SELECT` of these rows for an insert. Its columns have no names.
    pub(crate) fn unnested(rows: Vec<Vec<Value>>) -> Self {
        let arrays = as_arrays(rows);

        Self { text: format!("SELECT {}", vec!["unnest(?)"; arrays.len()].join(", ")), values: arrays }
    }

    fn statement(self, on: &impl ConnectionTrait) -> Statement {
        // SQLite looks each numbered value up among all the others, which is slow for a batch of thousands.
        if on.get_database_backend() == DbBackend::Sqlite && !self.text.contains('$') {
            return Statement::from_sql_and_values(DbBackend::Sqlite, self.text, self.values);
        }

        let mut parts = self.text.split('?');
        let mut numbered = parts.next().unwrap_or_default().to_owned();
        for (index, part) in parts.enumerate() {
            numbered.extend(["$", &(index + 1).to_string(), part]);
        }
        Statement::from_sql_and_values(on.get_database_backend(), numbered, self.values)
    }

    /// How many rows it changed.
    pub(crate) async fn run(self, on: &impl ConnectionTrait) -> Result<u64, StoreError> {
        Ok(answered(on.get_database_backend(), on.execute_raw(self.statement(on))).await?.rows_affected())
    }

    pub(crate) async fn rows(self, on: &impl ConnectionTrait) -> Result<Vec<Row>, StoreError> {
        let rows = answered(on.get_database_backend(), on.query_all_raw(self.statement(on))).await?;
        Ok(rows.into_iter().map(Row).collect())
    }

    /// For a statement whose time grows with the database, and so has no limit.
    pub(crate) async fn rows_eventually(self, on: &impl ConnectionTrait) -> Result<Vec<Row>, StoreError> {
        Ok(on.query_all_raw(self.statement(on)).await.map_err(failure)?.into_iter().map(Row).collect())
    }

    pub(crate) async fn row(self, on: &impl ConnectionTrait) -> Result<Option<Row>, StoreError> {
        Ok(self.rows(on).await?.pop())
    }

    /// The one row of a statement that counts.
    pub(crate) async fn counts(self, on: &impl ConnectionTrait) -> Result<Row, StoreError> {
        self.row(on).await?.ok_or_else(|| broken("nothing was counted"))
    }

    /// The documents in the first column.
    pub(crate) async fn docs<T: DeserializeOwned>(self, on: &impl ConnectionTrait) -> Result<Vec<T>, StoreError> {
        self.rows(on).await?.iter().map(|row| row.doc(0)).collect()
    }
}

/// One array for each column of these rows.
fn as_arrays(rows: Vec<Vec<Value>>) -> Vec<Value> {
    let kinds: Vec<_> = rows.first().into_iter().flatten().map(Value::array_type).collect();
    let mut columns: Vec<_> = kinds.iter().map(|_| Vec::with_capacity(rows.len())).collect();

    for row in rows {
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
    }

    kinds.into_iter().zip(columns).map(|(kind, column)| Value::Array(kind, Some(Box::new(column)))).collect()
}

/// Waits for Postgres, but not for ever. SQLite is in this process, and cannot go silent.
pub(crate) async fn answered<T>(
    engine: DbBackend,
    answer: impl Future<Output = Result<T, DbErr>>,
) -> Result<T, StoreError> {
    if engine != DbBackend::Postgres {
        return answer.await.map_err(failure);
    }
    let silent = |_| StoreError::Unavailable(format!("it did not answer in {} seconds", LONGEST_SILENCE.as_secs()));
    tokio::time::timeout(LONGEST_SILENCE, answer).await.map_err(silent)?.map_err(failure)
}

pub(crate) struct Row(QueryResult);

impl Row {
    pub(crate) fn get<T: TryGetable>(&self, column: usize) -> Result<T, StoreError> {
        self.0.try_get_by_index(column).map_err(failure)
    }

    pub(crate) fn doc<T: DeserializeOwned>(&self, column: usize) -> Result<T, StoreError> {
        from_doc(&self.get::<String>(column)?)
    }

    /// The row of a statement that returns all of a table's columns.
    pub(crate) fn model<Model: FromQueryResult>(&self) -> Result<Model, StoreError> {
        Model::from_query_result(&self.0, "").map_err(failure)
    }

    /// From a currency's column, and the amount's after it.
    pub(crate) fn money(&self, column: usize) -> Result<Money, StoreError> {
        let currency = Currency::parse("currency", &self.get::<String>(column)?).map_err(broken)?;
        Money::from_minor(self.get(column + 1)?, currency).map_err(broken)
    }

    pub(crate) fn instant(&self, column: usize) -> Result<Timestamp, StoreError> {
        self.time(column)?.ok_or_else(|| broken("a time is missing"))
    }

    pub(crate) fn time(&self, column: usize) -> Result<Option<Timestamp>, StoreError> {
        self.get::<Option<i64>>(column)?.map(from_ms).transpose()
    }
}

pub(crate) fn doc(record: &impl Serialize) -> Result<String, StoreError> {
    serde_json::to_string(record).map_err(broken)
}

pub(crate) fn from_doc<T: DeserializeOwned>(doc: &str) -> Result<T, StoreError> {
    serde_json::from_str(doc).map_err(broken)
}

/// Times are stored as milliseconds since 1970.
pub(crate) fn ms(at: Timestamp) -> i64 {
    at.as_millisecond()
}

pub(crate) fn from_ms(at: i64) -> Result<Timestamp, StoreError> {
    Timestamp::from_millisecond(at).map_err(broken)
}

pub(crate) fn broken(error: impl std::fmt::Display) -> StoreError {
    StoreError::Broken(error.to_string())
}

/// Postgres adds the line of its own source that raised an error, which only misleads.
fn without_source_line(error: &DbErr) -> String {
    let text = error.to_string();
    text.split(" at line ").next().unwrap_or(&text).replace("Connection Error: error returned from database: ", "")
}

pub(crate) fn failure(error: DbErr) -> StoreError {
    if let Some(SqlErr::UniqueConstraintViolation(detail)) = error.sql_err() {
        return StoreError::Duplicate(detail);
    }

    let may_pass = match &error {
        DbErr::ConnectionAcquire(_) => true,
        DbErr::Conn(RuntimeErr::SqlxError(cause))
        | DbErr::Exec(RuntimeErr::SqlxError(cause))
        | DbErr::Query(RuntimeErr::SqlxError(cause)) => is_passing(cause),
        _ => false,
    };
    let is_missing = matches!(&error, DbErr::Conn(RuntimeErr::SqlxError(cause)) if has_code(cause, NO_SUCH_DATABASE));
    let remedy = if is_missing { "; make it with `createdb`" } else { "" };

    let text = without_source_line(&error) + remedy;
    if may_pass { StoreError::Unavailable(text) } else { broken(text) }
}

pub(crate) fn has_code(error: &sqlx::Error, code: &str) -> bool {
    error.as_database_error().and_then(|refusal| refusal.code()).is_some_and(|found| found == code)
}

/// Whether the same statement may well succeed later.
pub(crate) fn is_passing(error: &sqlx::Error) -> bool {
    use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol};

    let Database(refusal) = error else { return matches!(error, Io(_) | Protocol(_) | PoolTimedOut | PoolClosed) };
    let Some(code) = refusal.code() else { return false };

    PASSING_CODES.contains(&&*code) || (code.len() == 5 && PASSING_CLASSES.contains(&&code[..2]))
}
