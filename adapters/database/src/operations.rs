//! What an operator does to a database as a whole: watch it, prune it, copy it, change its key.

use std::path::Path;

use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    calendar::{after, days},
};
use sea_orm::{ActiveValue::Set, ColumnTrait, EntityTrait, QueryFilter};
use uuid::Uuid;

use crate::{
    Database, EncryptionKey,
    entities::idempotency_keys,
    sql::{broken, failure, ms, sql},
};

/// Rows deleted by one statement, so that pruning never holds a long lock.
pub(crate) const PRUNE_STEP: u64 = 1000;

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
        let counts =
            "SELECT (SELECT MIN(due_at) FROM jobs WHERE NOT on_sandbox_clock AND NOT parked AND kind <> 'vat_check'),
            (SELECT COUNT(*) FROM jobs WHERE parked),
            (SELECT COUNT(*) FROM payments WHERE needs_attention AND status = 'unknown')";
        let row = sql!(counts).counts(&self.reader).await?;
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
            ("sign_in_attempts", "name", "window_ends_at < ?", 0),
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
        let resealed = |owner: &[u8], sealed: &str| new.seal(owner, &self.key.unseal(owner, sealed)?);

        for (table, merchant) in [("merchants", "id"), ("members", "merchant_id")] {
            // This locks the rows. The new revision makes a node that still has the old key fail, rather than write with it.
            let revise = format!("UPDATE {table} SET revision = revision + 1 RETURNING {merchant}, id, secrets");
            let reseal = format!("UPDATE {table} SET secrets = ? WHERE {merchant} = ? AND id = ?");

            for row in sql!(revise).rows(&transaction).await? {
                let id: Uuid = row.get(1)?;
                let secrets = resealed(id.as_bytes(), &row.get::<String>(2)?)?;

                sql!(&reseal, secrets, row.get::<Uuid>(0)?, id).run(&transaction).await?;
            }
        }

        // Reading every reply takes as long as there are many, so it has no time limit.
        let answered = idempotency_keys::Entity::find().filter(idempotency_keys::Column::Reply.is_not_null());
        for row in answered.all(&transaction).await.map_err(failure)? {
            let reply = row.reply.as_deref().map(|sealed| resealed(row.digest.as_bytes(), sealed)).transpose()?;
            let this_key = idempotency_keys::Entity::update_many()
                .filter(idempotency_keys::Column::MerchantId.eq(row.merchant_id))
                .filter(idempotency_keys::Column::Digest.eq(row.digest));

            // Its holder may have freed the key meanwhile, in which case no row is changed.
            let fields = idempotency_keys::ActiveModel { reply: Set(reply), ..Default::default() };
            self.wait(this_key.set(fields).exec(&transaction)).await?;
        }

        transaction.commit().await
    }
}
