//! Jobs, claimed under a lease.

use std::collections::BTreeMap;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use prorata_domain::{
    StoreError,
    id::{CustomerId, MerchantId},
    job::{Job, JobStore},
};
use sea_orm::{
    ActiveValue::Set, ColumnTrait, EntityTrait, ExprTrait, QueryFilter, QueryOrder, QuerySelect, Select, UpdateMany,
    sea_query::Expr,
};

use crate::{
    Database,
    claims::{Claim, Only},
    connection::Dialect,
    entities::jobs::{ActiveModel, Column, Entity, Model},
    rows,
    sql::{Row, Sql, broken, from_ms, ms, row, sql},
};

const KEY: &str = "merchant_id, customer_id, kind";
const MOST_PARKED_LISTED: u64 = 500;

fn job(row: Model) -> Result<Job, StoreError> {
    Ok(Job {
        merchant: MerchantId(row.merchant_id),
        customer: CustomerId(row.customer_id),
        kind: row.kind.parse().map_err(broken)?,
        due: from_ms(row.due_at)?,
        failures: row.failures.try_into().map_err(broken)?,
        error: row.error,
    })
}

fn jobs_in(rows: &[Row]) -> Result<Vec<Job>, StoreError> {
    rows.iter().map(|row| job(row.model()?)).collect()
}

/// A flag is tested bare, as the partial indexes test it. Compared with a bound value, it would not open them.
fn is(flag: Column) -> Expr {
    Expr::col(flag)
}

fn jobs_of(merchant: MerchantId) -> Select<Entity> {
    Entity::find().filter(Column::MerchantId.eq(merchant.0))
}

fn update(job: &Job, fields: ActiveModel) -> UpdateMany<Entity> {
    Entity::update_many()
        .set(fields)
        .filter(Column::MerchantId.eq(job.merchant.0))
        .filter(Column::CustomerId.eq(job.customer.0))
        .filter(Column::Kind.eq(rows::name(job.kind)))
}

fn afresh() -> ActiveModel {
    ActiveModel { leased_until: Set(0), failures: Set(0), ..ActiveModel::default() }
}

impl Database {
    async fn jobs(&self, query: Select<Entity>) -> Result<Vec<Job>, StoreError> {
        self.wait(query.all(&self.reader)).await?.into_iter().map(job).collect()
    }

    /// `kind` is a condition on the job's kind. It must be spelled as in one of the two partial indexes of due jobs, or
    /// the database does not use that index.
    async fn claim_where(
        &self,
        kind: &str,
        now: Timestamp,
        until: Timestamp,
        limit: u32,
    ) -> Result<Vec<Job>, StoreError> {
        let is_due = format!("NOT on_sandbox_clock AND NOT parked AND {kind} AND due_at <= ? AND leased_until <= ?");
        let claim = Claim {
            table: "jobs",
            key: KEY,
            is_due: &|_| sql!(&is_due, ms(now), ms(now)),
            order: "due_at",
            lease: ("leased_until", ms(until)),
            returning: &|_| sql!("*"),
        };

        jobs_in(&self.claim_rows(&claim, Only(None), limit).await?)
    }

    /// Ends the leases of those of these jobs whose rows nobody has locked, and returns them.
    async fn release_unlocked(&self, jobs: &[&Job], only: Only) -> Result<Vec<Job>, StoreError> {
        let keys = jobs.iter().map(|job| row![job.merchant.0, job.customer.0, rows::name(job.kind)]).collect();
        let free = format!("), free AS MATERIALIZED (SELECT {KEY} FROM jobs WHERE ({KEY}) IN (SELECT * FROM given)");
        let update = format!(") UPDATE jobs SET leased_until = 0, failures = 0 WHERE ({KEY}) IN (SELECT * FROM free)");

        let release = sql!(format!("WITH given ({KEY}) AS (VALUES"))
            .then(Sql::tuples(keys))
            .then(sql!(free))
            .then(only.and("jobs"))
            .then(sql!(self.on_postgres("FOR UPDATE SKIP LOCKED")))
            .then(sql!(update))
            .then(only.and("jobs"))
            .then(sql!("RETURNING *"));

        jobs_in(&release.rows(&self.writer).await?)
    }
}

#[async_trait]
impl JobStore for Database {
    async fn claim(&self, now: Timestamp, lease_until: Timestamp, limit: u32) -> Result<Vec<Job>, StoreError> {
        self.claim_where("kind <> 'vat_check'", now, lease_until, limit).await
    }

    async fn claim_vat_checks(
        &self,
        now: Timestamp,
        lease_until: Timestamp,
        limit: u32,
    ) -> Result<Vec<Job>, StoreError> {
        self.claim_where("kind = 'vat_check'", now, lease_until, limit).await
    }

    async fn release(&self, jobs: &[Job]) -> Result<(), StoreError> {
        let mut together: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for job in jobs {
            together.entry((self.dialect() == Dialect::Citus).then_some(job.merchant)).or_default().push(job);
        }

        let mut released = Vec::new();
        for (merchant, jobs) in together {
            released.extend(self.release_unlocked(&jobs, Only(merchant)).await?);
        }

        let is_released =
            |job: &Job| released.iter().any(|done| done.customer == job.customer && done.kind == job.kind);

        // The rest go one at a time, since waiting for many rows could deadlock with a commit that moves two.
        for job in jobs.iter().filter(|job| !is_released(job)) {
            self.wait(update(job, afresh()).exec(&self.writer)).await?;
        }

        Ok(())
    }

    async fn fail(&self, job: &Job, error: &str, retry_at: Option<Timestamp>) -> Result<(), StoreError> {
        let failed = ActiveModel {
            error: Set(Some(error.to_owned())),
            leased_until: Set(retry_at.map_or(0, ms)),
            parked: Set(retry_at.is_none()),
            ..ActiveModel::default()
        };

        let counted = update(job, failed).col_expr(Column::Failures, Expr::col(Column::Failures).add(1_i64));
        self.wait(counted.exec(&self.writer)).await?;

        Ok(())
    }

    async fn due_in_sandbox(&self, merchant: MerchantId, until: Timestamp, limit: u32) -> Result<Vec<Job>, StoreError> {
        let due = jobs_of(merchant)
            .filter(is(Column::OnSandboxClock))
            .filter(is(Column::Parked).not())
            .filter(Column::DueAt.lte(ms(until)))
            .order_by_asc(Column::DueAt)
            .order_by_asc(Column::CustomerId);

        self.jobs(due.limit(u64::from(limit))).await
    }

    async fn on_real_clock(&self, merchant: MerchantId) -> Result<Vec<Job>, StoreError> {
        self.jobs(jobs_of(merchant).filter(is(Column::OnSandboxClock).not()).filter(is(Column::Parked).not())).await
    }

    async fn parked(&self, merchant: MerchantId) -> Result<Vec<Job>, StoreError> {
        self.jobs(jobs_of(merchant).filter(is(Column::Parked)).order_by_asc(Column::DueAt).limit(MOST_PARKED_LISTED))
            .await
    }

    async fn revive(&self, merchant: MerchantId) -> Result<u64, StoreError> {
        let unparked = ActiveModel { parked: Set(false), ..afresh() };
        let revive =
            Entity::update_many().set(unparked).filter(Column::MerchantId.eq(merchant.0)).filter(is(Column::Parked));

        Ok(self.wait(revive.exec(&self.writer)).await?.rows_affected)
    }

    async fn bring_forward(&self, merchant: MerchantId, by: SignedDuration, now: Timestamp) -> Result<(), StoreError> {
        let by = i64::try_from(by.as_millis()).map_err(broken)?;
        let bring_forward = format!(
            "WITH later AS MATERIALIZED (SELECT {KEY} FROM jobs WHERE merchant_id = ? AND kind = 'billing' AND due_at > ? {})
             UPDATE jobs SET due_at = CASE WHEN due_at - ? > ? THEN due_at - ? ELSE ? END
             WHERE merchant_id = ? AND ({KEY}) IN (SELECT * FROM later)",
            self.on_postgres("FOR UPDATE SKIP LOCKED")
        );

        let statement = sql!(bring_forward, merchant.0, ms(now), by, ms(now), by, ms(now), merchant.0);
        statement.rows_eventually(&self.writer).await.map(drop)
    }
}
