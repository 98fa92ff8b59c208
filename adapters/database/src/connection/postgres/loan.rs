//! Lends connections, and takes one back only when it is known to be outside any statement and transaction.

use std::time::{Duration, Instant};

use deadpool::managed::{Object, Pool, PoolError, QueueMode};
use prorata_domain::StoreError;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgQueryResult, PgRow};
use sea_orm::sqlx::{self, AssertSqlSafe, Connection, PgConnection};
use sea_orm::{ConnAcquireErr, DbErr, RuntimeErr, Statement};
use tokio::runtime::Handle;
use tokio::time::{sleep, timeout};

use super::dialer::{Dialer, settings_for_transaction, unreachable};
use super::values;
use crate::connection::Dialect;
use crate::sql::{READ_ONLY, broken, has_code, is_passing};

/// How long a request waits for a connection, so that an outage is reported promptly.
const WAIT: Duration = Duration::from_secs(3);
const BETWEEN_TRIES: Duration = Duration::from_millis(100);

/// What Citus answers to a statement that was written for tables that are not distributed.
const NOT_SUPPORTED: &str = "0A000";

#[derive(Clone)]
pub(super) struct Lender(Pool<Dialer>);

impl Lender {
    pub(super) fn new(dialer: Dialer, connections: u32) -> Result<Self, StoreError> {
        // The connection that was used last has its statements prepared, and needs no test.
        let pool = Pool::builder(dialer).max_size(connections as usize).queue_mode(QueueMode::Lifo);

        pool.build().map(Self).map_err(broken)
    }

    /// Tries for a while, so that a request outlasts a quick restart or failover.
    pub(super) async fn lend(&self) -> Result<Loan, DbErr> {
        let mut reason = DbErr::ConnectionAcquire(ConnAcquireErr::Timeout);

        let trying = async {
            loop {
                match self.0.get().await {
                    Ok(session) => return Ok(Loan { session: Some(session), state: State::Idle }),
                    Err(PoolError::Backend(error)) if is_passing(&error) => reason = not_connected(error),
                    Err(PoolError::Backend(error)) => return Err(not_connected(error)),
                    Err(_) => return Err(DbErr::ConnectionAcquire(ConnAcquireErr::ConnectionClosed)),
                }

                sleep(BETWEEN_TRIES).await;
            }
        };

        let outcome = timeout(WAIT, trying).await;
        outcome.unwrap_or(Err(reason))
    }
}

pub(super) fn not_connected(error: sqlx::Error) -> DbErr {
    DbErr::Conn(RuntimeErr::SqlxError(error.into()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    /// A statement has failed, or was given up on before its answer.
    Unsure,
    InTransaction,
    /// A statement has failed or was given up on in a transaction, which can now only be rolled back.
    Aborted,
}

pub(super) struct Loan {
    /// It is there until the loan is dropped.
    session: Option<Object<Dialer>>,
    state: State,
}

impl Loan {
    pub(super) fn is_through_pooler(&self) -> bool {
        self.session().is_through_pooler
    }

    pub(super) fn options(&self) -> &PgConnectOptions {
        &self.session().options
    }

    pub(super) async fn begin(&mut self, dialect: Dialect) -> Result<(), DbErr> {
        self.state = State::InTransaction;

        let script = if dialect == Dialect::Citus {
            // A lock is waited for on a worker, which knows only the settings that are passed on to it. Citus passes
            // on the whole script that holds them, so that must not begin a transaction.
            self.run_script("BEGIN; SET LOCAL citus.propagate_set_commands = 'local'".to_owned()).await?;
            settings_for_transaction()
        } else if self.is_through_pooler() {
            format!("BEGIN; {}", settings_for_transaction())
        } else {
            "BEGIN".to_owned()
        };

        self.run_script(script).await.map(drop)
    }

    pub(super) async fn commit(&mut self) -> Result<(), DbErr> {
        // Postgres would roll it back, and report no error.
        if self.state == State::Aborted {
            return Err(DbErr::Custom("a transaction cannot be committed after a statement in it failed".to_owned()));
        }

        // Whatever the error says, the commit may have been made: Citus can lose the worker that has just made it.
        let unconfirmed = |error| unreachable(format!("a commit was not confirmed: {error}"));
        self.run_script("COMMIT".to_owned()).await.map_err(|error| not_connected(unconfirmed(error)))?;
        self.state = State::Idle;

        Ok(())
    }

    pub(super) async fn run_script(&mut self, script: String) -> Result<PgQueryResult, DbErr> {
        let before = self.start();
        let outcome = sqlx::raw_sql(AssertSqlSafe(script)).execute(self.connection()).await;

        self.finish(before, outcome)
    }

    pub(super) async fn execute(&mut self, statement: Statement) -> Result<PgQueryResult, DbErr> {
        let query = values::query(statement)?;

        let before = self.start();
        let outcome = query.execute(self.connection()).await;

        self.finish(before, outcome)
    }

    pub(super) async fn fetch(&mut self, statement: Statement) -> Result<Vec<PgRow>, DbErr> {
        let query = values::query(statement)?;

        let before = self.start();
        let outcome = query.fetch_all(self.connection()).await;

        self.finish(before, outcome)
    }

    /// Returns the state to go back to if the statement succeeds.
    fn start(&mut self) -> State {
        let before = self.state;
        self.state = match before {
            State::Idle | State::Unsure => State::Unsure,
            State::InTransaction | State::Aborted => State::Aborted,
        };

        before
    }

    fn finish<T>(&mut self, before: State, outcome: Result<T, sqlx::Error>) -> Result<T, DbErr> {
        if outcome.as_ref().is_err_and(|error| has_code(error, READ_ONLY) || has_code(error, NOT_SUPPORTED)) {
            self.session_mut().is_outdated = true;
        }

        let answer = outcome.map_err(|error| DbErr::Query(RuntimeErr::SqlxError(error.into())))?;
        self.state = before;

        Ok(answer)
    }

    fn session(&self) -> &Object<Dialer> {
        self.session.as_ref().expect("a loan has its session until it is dropped")
    }

    fn session_mut(&mut self) -> &mut Object<Dialer> {
        self.session.as_mut().expect("a loan has its session until it is dropped")
    }

    fn connection(&mut self) -> &mut PgConnection {
        &mut self.session_mut().connection
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let Some(mut session) = self.session.take() else { return };
        session.used_at = Instant::now();
        if self.state == State::Idle {
            return;
        }

        let doubtful = Doubtful(Some(session));
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(doubtful.restore(self.state));
        }
    }
}

/// A connection that is closed, and not given back, unless it is brought to rest.
struct Doubtful(Option<Object<Dialer>>);

impl Doubtful {
    async fn restore(mut self, state: State) {
        let Some(session) = &mut self.0 else { return };
        let connection = &mut session.connection;

        let to_rest = async {
            match state {
                State::InTransaction | State::Aborted => sqlx::raw_sql("ROLLBACK").execute(connection).await.map(drop),
                State::Idle | State::Unsure => connection.ping().await,
            }
        };

        if matches!(timeout(WAIT, to_rest).await, Ok(Ok(()))) {
            drop(self.0.take());
        }
    }
}

impl Drop for Doubtful {
    fn drop(&mut self) {
        drop(self.0.take().map(Object::take));
    }
}
