//! What an operator does to a database as a whole: watch it, prune it, copy it, change its key.

use std::path::Path;

use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    calendar::{after, days},
};
use uuid::Uuid;

use crate::{
    Database, EncryptionKey,
    sql::{broken, finish, ms, sql},
};

/// Rows deleted by one statement, so that pruning never holds a long lock.
const PRUNE_STEP: u64 = 1000;

/// Work that is waiting, over all merchants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backlog {
    /// How long the oldest job that is due has waited, in seconds.
    pub job_lag: i64,
    pub parked_jobs: i64,
    pub unknown_payments: i64,
}

impl Database {
    pub async fn ping(&self) -> Result<(), StoreError> {
        sql!("SELECT 1").rows(&self.reader).await.map(drop)
    }

    pub async fn backlog(&self, now: Timestamp) -> Result<Backlog, StoreError> {
        let counts = "SELECT (SELECT MIN(due_at) FROM jobs WHERE NOT on_sandbox_clock AND NOT parked),
            (SELECT COUNT(*) FROM jobs WHERE parked),
            (SELECT COUNT(*) FROM payments WHERE needs_attention AND status = 'unknown')";
        let row = sql!(counts).row(&self.reader).await?.ok_or_else(|| broken("nothing was counted"))?;
        let job_lag = row.time(0)?.map_or(0, |due| now.duration_since(due).as_secs().max(0));
        Ok(Backlog { job_lag, parked_jobs: row.get(1)?, unknown_payments: row.get(2)? })
    }

    /// Deletes idempotency records after 7 days, finished deliveries after 30, and expired tokens. Returns how many.
    /// A job's row goes when its work is done; financial records never go.
    pub async fn prune(&self, now: Timestamp) -> Result<u64, StoreError> {
        let stale = [
            ("idempotency_keys", "merchant_id, digest", "leased_until < ?", 7),
            ("deliveries", "merchant_id, id", "status <> 'pending' AND next_at < ?", 30),
            ("access_keys", "hash", "expires_at < ?", 0),
        ];
        let mut pruned = 0;
        for (table, key, condition, age) in stale {
            let step = format!(
                "DELETE FROM {table} WHERE ({key}) IN (SELECT {key} FROM {table} WHERE {condition} LIMIT {PRUNE_STEP})"
            );
            loop {
                let deleted = sql!(&step, ms(after(now, -days(age)))).run(&self.writer).await?;
                pruned += deleted;
                if deleted < PRUNE_STEP {
                    break;
                }
            }
        }
        Ok(pruned)
    }

    /// Writes a consistent copy of a SQLite database, which may be in use, to a new file.
    pub async fn backup(&self, to: &Path) -> Result<(), StoreError> {
        if self.is_postgres() {
            return Err(broken("only SQLite is copied this way; for Postgres, run `pg_dump --format=custom`"));
        }
        sql!("VACUUM INTO ?", to.to_string_lossy().into_owned()).run(&self.reader).await.map(drop)
    }

    /// Encrypts every secret again under `new`, all or none. This handle is of no use afterwards.
    pub async fn change_key(&self, new: &EncryptionKey) -> Result<(), StoreError> {
        let transaction = self.begin().await?;
        let again = |owner: &[u8], sealed: String| new.seal(owner, &self.key.unseal(owner, &sealed)?);
        for row in sql!("SELECT id, secrets FROM merchants")
            .then(sql!(self.on_postgres("FOR UPDATE")))
            .rows(&transaction)
            .await?
        {
            let id: Uuid = row.get(0)?;
            // The new revision makes a node that still has the old key fail, rather than write with it.
            let update = "UPDATE merchants SET secrets = ?, revision = revision + 1 WHERE id = ?";
            sql!(update, again(id.as_bytes(), row.get(1)?)?, id).run(&transaction).await?;
        }
        for row in sql!("SELECT merchant_id, digest, reply FROM idempotency_keys WHERE reply IS NOT NULL")
            .rows_eventually(&transaction)
            .await?
        {
            let (merchant, digest): (Uuid, String) = (row.get(0)?, row.get(1)?);
            let update = "UPDATE idempotency_keys SET reply = ? WHERE merchant_id = ? AND digest = ?";
            sql!(update, again(digest.as_bytes(), row.get(2)?)?, merchant, digest).run(&transaction).await?;
        }
        finish(transaction).await
    }
}
