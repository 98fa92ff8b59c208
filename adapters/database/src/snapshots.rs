//! The database as it stood at one instant: the same stores, reading through one transaction.

use std::sync::Arc;

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::account::SubscriptionStore;
use prorata_domain::history::{HistoryStore, SnapshotStore};
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseExecutor, DatabaseTransaction, DbBackend, DbErr, ExecResult,
    QueryResult, Statement, TransactionTrait,
};

use crate::Database;
use crate::sql::{broken, sql};

/// What reads go through.
pub(crate) enum Reader {
    Pool(DatabaseConnection),
    Snapshot(DatabaseTransaction),
}

impl Reader {
    fn executor(&self) -> DatabaseExecutor<'_> {
        match self {
            Self::Pool(pool) => DatabaseExecutor::Connection(pool),
            Self::Snapshot(transaction) => DatabaseExecutor::Transaction(transaction),
        }
    }
}

#[async_trait]
impl ConnectionTrait for Reader {
    fn get_database_backend(&self) -> DbBackend {
        self.executor().get_database_backend()
    }

    async fn execute_raw(&self, statement: Statement) -> Result<ExecResult, DbErr> {
        self.executor().execute_raw(statement).await
    }

    async fn execute_unprepared(&self, sql: &str) -> Result<ExecResult, DbErr> {
        self.executor().execute_unprepared(sql).await
    }

    async fn query_one_raw(&self, statement: Statement) -> Result<Option<QueryResult>, DbErr> {
        self.executor().query_one_raw(statement).await
    }

    async fn query_all_raw(&self, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
        self.executor().query_all_raw(statement).await
    }
}

#[async_trait]
impl SnapshotStore for Database {
    async fn snapshot(&self) -> Result<(Arc<dyn HistoryStore>, Arc<dyn SubscriptionStore>), StoreError> {
        let Reader::Pool(pool) = &self.reader else { return Err(broken("a snapshot has no snapshots")) };
        let transaction = self.wait(pool.begin()).await?;

        if self.is_postgres() {
            sql!("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY").run(&transaction).await?;
            // It holds no lock that anybody waits for, and whoever reads an export through a pipe may be slow.
            sql!("SET LOCAL idle_in_transaction_session_timeout = 0").run(&transaction).await?;
        }

        // Both engines fix what a transaction sees at its first read.
        sql!("SELECT 1 FROM merchants LIMIT 1").rows(&transaction).await?;

        let frozen = Arc::new(Self::over(Reader::Snapshot(transaction), self.writer.clone(), self.key.clone()));
        Ok((frozen.clone(), frozen))
    }
}
