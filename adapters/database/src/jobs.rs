//! Jobs, claimed under a lease.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    id::{CustomerId, MerchantId},
    job::{Job, JobStore},
};

use crate::{
    Database,
    sql::{Row, Sql, broken, ms, row, sql},
};

const COLUMNS: &str = "merchant_id, customer_id, kind, due_at, failures, error";

fn jobs(rows: Vec<Row>) -> Result<Vec<Job>, StoreError> {
    let job = |row: &Row| {
        Ok(Job {
            merchant: MerchantId(row.get(0)?),
            customer: CustomerId(row.get(1)?),
            kind: row.get::<String>(2)?.parse().map_err(broken)?,
            due: row.instant(3)?,
            failures: row.get::<i64>(4)?.try_into().map_err(broken)?,
            error: row.get(5)?,
        })
    };
    rows.iter().map(job).collect()
}

fn this(job: &Job) -> Sql {
    sql!("WHERE (merchant_id, customer_id, kind) =").then(Sql::tuples(vec![row![
        job.merchant.0,
        job.customer.0,
        <&str>::from(job.kind)
    ]]))
}

impl Database {
    async fn jobs_of(&self, merchant: MerchantId, condition: Sql) -> Result<Vec<Job>, StoreError> {
        jobs(
            sql!(format!("SELECT {COLUMNS} FROM jobs WHERE merchant_id = ? AND"), merchant.0)
                .then(condition)
                .rows(&self.reader)
                .await?,
        )
    }
}

#[async_trait]
impl JobStore for Database {
    async fn claim(&self, now: Timestamp, lease_until: Timestamp, limit: u32) -> Result<Vec<Job>, StoreError> {
        let claim = format!(
            "WITH due AS MATERIALIZED (SELECT merchant_id, customer_id, kind FROM jobs
               WHERE NOT on_sandbox_clock AND NOT parked AND due_at <= ? AND leased_until <= ? ORDER BY due_at LIMIT ? {})
             UPDATE jobs SET leased_until = ? WHERE (merchant_id, customer_id, kind) IN (SELECT * FROM due) RETURNING {COLUMNS}",
            self.on_postgres("FOR UPDATE SKIP LOCKED")
        );
        jobs(sql!(claim, ms(now), ms(now), i64::from(limit), ms(lease_until)).rows(&self.writer).await?)
    }

    async fn release(&self, jobs: &[Job]) -> Result<(), StoreError> {
        // One row at a time: a statement over many could deadlock with a commit that moves two.
        for job in jobs {
            sql!("UPDATE jobs SET leased_until = 0, failures = 0").then(this(job)).run(&self.writer).await?;
        }
        Ok(())
    }

    async fn fail(&self, job: &Job, error: &str, retry_at: Option<Timestamp>) -> Result<(), StoreError> {
        let fail = sql!(
            "UPDATE jobs SET failures = failures + 1, error = ?, leased_until = ?, parked = ?",
            error,
            retry_at.map_or(0, ms),
            retry_at.is_none()
        );
        fail.then(this(job)).run(&self.writer).await.map(drop)
    }

    async fn due_in_sandbox(&self, merchant: MerchantId, until: Timestamp, limit: u32) -> Result<Vec<Job>, StoreError> {
        self.jobs_of(
            merchant,
            sql!(
                "on_sandbox_clock AND NOT parked AND due_at <= ? ORDER BY due_at, customer_id LIMIT ?",
                ms(until),
                i64::from(limit)
            ),
        )
        .await
    }

    async fn on_real_clock(&self, merchant: MerchantId) -> Result<Vec<Job>, StoreError> {
        self.jobs_of(merchant, sql!("NOT on_sandbox_clock AND NOT parked")).await
    }

    async fn parked(&self, merchant: MerchantId) -> Result<Vec<Job>, StoreError> {
        self.jobs_of(merchant, sql!("parked ORDER BY due_at LIMIT 500")).await
    }

    async fn revive(&self, merchant: MerchantId) -> Result<u64, StoreError> {
        sql!(
            "UPDATE jobs SET parked = FALSE, failures = 0, leased_until = 0 WHERE merchant_id = ? AND parked",
            merchant.0
        )
        .run(&self.writer)
        .await
    }
}
