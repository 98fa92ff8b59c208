//! Jobs, claimed under a lease.

use async_trait::async_trait;
use jiff::Timestamp;
use prorata_domain::{
    StoreError,
    id::{CustomerId, MerchantId},
    job::{Job, JobStore},
};
use sea_orm::Value;

use crate::{
    Database,
    sql::{Row, Sql, broken, ms, row, sql},
};

const KEY: &str = "merchant_id, customer_id, kind";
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

fn key(job: &Job) -> Vec<Value> {
    row![job.merchant.0, job.customer.0, <&str>::from(job.kind)]
}

fn this(job: &Job) -> Sql {
    sql!(format!("WHERE ({KEY}) =")).then(Sql::tuples(vec![key(job)]))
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
            "WITH due AS MATERIALIZED (SELECT {KEY} FROM jobs
               WHERE NOT on_sandbox_clock AND NOT parked AND due_at <= ? AND leased_until <= ? ORDER BY due_at LIMIT ? {})
             UPDATE jobs SET leased_until = ? WHERE ({KEY}) IN (SELECT * FROM due) RETURNING {COLUMNS}",
            self.on_postgres("FOR UPDATE SKIP LOCKED")
        );
        jobs(sql!(claim, ms(now), ms(now), i64::from(limit), ms(lease_until)).rows(&self.writer).await?)
    }

    async fn release(&self, jobs: &[Job]) -> Result<(), StoreError> {
        const RELEASE: &str = "UPDATE jobs SET leased_until = 0, failures = 0";
        if jobs.is_empty() {
            return Ok(());
        }
        let free = sql!(format!("WITH given ({KEY}) AS (VALUES"))
            .then(Sql::tuples(jobs.iter().map(key).collect()))
            .then(sql!(format!(
                "), free AS MATERIALIZED (SELECT {KEY} FROM jobs WHERE ({KEY}) IN (SELECT * FROM given) {})
                 {RELEASE} WHERE ({KEY}) IN (SELECT * FROM free) RETURNING {COLUMNS}",
                self.on_postgres("FOR UPDATE SKIP LOCKED")
            )));
        let released = self::jobs(free.rows(&self.writer).await?)?;
        // The rest go one at a time: waiting for many rows could deadlock with a commit that moves two.
        for job in
            jobs.iter().filter(|job| !released.iter().any(|it| (it.customer, it.kind) == (job.customer, job.kind)))
        {
            sql!(RELEASE).then(this(job)).run(&self.writer).await?;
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
