//! The pool of connections to Postgres, and its transactions.
//!
//! Sea-orm's pool does not serve here. It knows one address, cannot keep a statement's steps together through a pooler,
//! and spends a round trip on each connection that comes back, for which it waits without limit.

mod address;
mod dialer;
mod loan;
mod values;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use prorata_domain::StoreError;
use sea_orm::sqlx::postgres::{PgPoolOptions, PgQueryResult, PgRow};
use sea_orm::{
    ConnectionTrait, DatabaseTransaction, DbBackend, DbErr, ExecResult, QueryResult, SqlxPostgresConnector, Statement,
    TransactionTrait,
};
use tokio::sync::Mutex;

use self::dialer::Dialer;
use self::loan::{Lender, Loan, not_connected};
use super::{Connection, Dialect};
use crate::sql::failure;

#[derive(Clone)]
pub(crate) struct Pool {
    lender: Lender,
    is_distributed: Arc<AtomicBool>,
    is_for_writing: bool,
}

pub(crate) struct Transaction {
    loan: Mutex<Loan>,
    dialect: Dialect,
}

impl Pool {
    /// Connects once, so that a wrong address is reported at the start.
    pub(super) async fn open(url: &str, connections: u32) -> Result<Self, StoreError> {
        let is_distributed = Arc::<AtomicBool>::default();
        let dialer = Dialer::new(address::servers(url)?, is_distributed.clone());

        let lender = Lender::new(dialer, connections)?;
        lender.lend().await.map_err(failure)?;

        Ok(Self { lender, is_distributed, is_for_writing: false })
    }

    /// The same connections, for statements that may wait for a lock.
    pub(super) fn for_writing(&self) -> Self {
        Self { is_for_writing: true, ..self.clone() }
    }

    pub(super) async fn begin(&self) -> Result<Transaction, DbErr> {
        let mut loan = self.lender.lend().await?;

        let dialect = self.dialect();
        loan.begin(dialect).await?;

        Ok(Transaction { loan: Mutex::new(loan), dialect })
    }

    /// It has a connection of its own, which closes when it ends.
    pub(super) async fn begin_with_orm(&self) -> Result<DatabaseTransaction, DbErr> {
        let options = self.lender.lend().await?.options().clone();
        let pool = PgPoolOptions::new().max_connections(1).connect_with(options).await;

        let connection = SqlxPostgresConnector::from_sqlx_postgres_pool(pool.map_err(not_connected)?);
        let transaction = connection.begin().await?;
        transaction.execute_unprepared(&dialer::settings_for_transaction()).await?;

        Ok(transaction)
    }

    pub(super) fn mark_distributed(&self) {
        self.is_distributed.store(true, Ordering::Relaxed);
    }

    /// Runs one statement, in a transaction of its own where that is needed. A pooler keeps us on one connection to the
    /// server only within a transaction, and only within one does Citus pass our time-outs on to its workers.
    async fn with_loan<T>(&self, work: impl AsyncFnOnce(&mut Loan) -> Result<T, DbErr>) -> Result<T, DbErr> {
        let mut loan = self.lender.lend().await?;

        let needs_transaction = loan.is_through_pooler() || (self.is_for_writing && self.dialect() == Dialect::Citus);
        if !needs_transaction {
            return work(&mut loan).await;
        }

        loan.begin(self.dialect()).await?;
        let outcome = work(&mut loan).await?;
        loan.commit().await?;

        Ok(outcome)
    }
}

impl Transaction {
    pub(super) async fn commit(self) -> Result<(), DbErr> {
        self.loan.into_inner().commit().await
    }

    async fn with_loan<T>(&self, work: impl AsyncFnOnce(&mut Loan) -> Result<T, DbErr>) -> Result<T, DbErr> {
        work(&mut *self.loan.lock().await).await
    }
}

impl Connection for Pool {
    fn dialect(&self) -> Dialect {
        if self.is_distributed.load(Ordering::Relaxed) { Dialect::Citus } else { Dialect::Postgres }
    }
}

impl Connection for Transaction {
    fn dialect(&self) -> Dialect {
        self.dialect
    }
}

/// Makes a connection of a type that has `with_loan`.
macro_rules! connection_by_loan {
    ($name:ident) => {
        #[async_trait]
        impl ConnectionTrait for $name {
            fn get_database_backend(&self) -> DbBackend {
                DbBackend::Postgres
            }

            async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
                self.with_loan(async move |loan| loan.execute(statement).await).await.map(PgQueryResult::into)
            }

            async fn execute_unprepared(&self, script: &str) -> Result<ExecResult, DbErr> {
                let script = script.to_owned();

                self.with_loan(async move |loan| loan.run_script(script).await).await.map(PgQueryResult::into)
            }

            async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
                Ok(self.query_all_raw(statement).await?.into_iter().next())
            }

            async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
                let rows = self.with_loan(async move |loan| loan.fetch(statement).await).await?;

                Ok(rows.into_iter().map(PgRow::into).collect())
            }
        }
    };
}

connection_by_loan!(Pool);
connection_by_loan!(Transaction);
