//! The database as it stood at one instant: the same stores, reading through one transaction.

use std::sync::Arc;

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::account::SubscriptionStore;
use prorata_domain::history::{HistoryStore, SnapshotStore};

use crate::Database;
use crate::connection::{Dialect, Reader};
use crate::sql::sql;

#[async_trait]
impl SnapshotStore for Database {
    async fn snapshot(&self) -> Result<(Arc<dyn HistoryStore>, Arc<dyn SubscriptionStore>), StoreError> {
        let transaction = self.begin_reading().await?;

        if self.is_postgres() {
            sql!("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY").run(&transaction).await?;
            // It holds no lock that anybody waits for, and whoever reads an export through a pipe may be slow.
            sql!("SET LOCAL idle_in_transaction_session_timeout = 0").run(&transaction).await?;
        }

        // A second connection to the same worker would see another instant.
        if self.dialect() == Dialect::Citus {
            sql!("SET LOCAL citus.multi_shard_modify_mode = 'sequential'").run(&transaction).await?;
        }

        // What a transaction sees is fixed at its first read. On Citus this one reaches every worker.
        sql!("SELECT COUNT(*) FROM merchants").rows(&transaction).await?;

        let frozen = Arc::new(Self::over(Reader::Snapshot(transaction), self.writer.clone(), self.key.clone()));
        Ok((frozen.clone(), frozen))
    }
}
