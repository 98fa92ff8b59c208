//! The running audit: it follows each merchant's events, and checks the whole books of the customers that they name.
//!
//! Every change of state has its event, so a commit needs to write nothing more for this.

use std::time::Instant;

use jiff::{SignedDuration, Timestamp};
use prorata_domain::StoreError;
use prorata_domain::audit::Invariant;
use prorata_domain::calendar::after;
use prorata_domain::id::{CustomerId, MerchantId};
use sea_orm::{ActiveValue::Set, ColumnTrait, EntityTrait, QueryFilter, QueryOrder, QuerySelect};
use strum::VariantArray;
use uuid::{Builder, Uuid};

use super::scope::Scope;
use crate::Database;
use crate::entities::{audit_marks, failing_customers};
use crate::sql::{ms, sql};

/// An event gets its id before it is committed. By this age it is there, or never will be.
const SETTLING: SignedDuration = SignedDuration::from_mins(2);
const LEASE: SignedDuration = SignedDuration::from_mins(3);

const EVENTS_TOGETHER: i64 = 1000;
const RECHECKED_AFTER: SignedDuration = SignedDuration::from_secs(25);
const MOST_RECHECKED: u64 = 100;
/// It rests this many times as long as it has worked, so that billing hardly feels it.
const REST: u32 = 19;

/// Their rows cannot be found by customer, or grow with each event of use. They are left to the whole audit.
const LEFT_OUT: [Invariant; 2] = [Invariant::UseBilledOnce, Invariant::ReportsMatchBooks];

/// Where the running audit stands, over all merchants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditProgress {
    /// How long the oldest change that could be audited has waited for it, in seconds.
    pub lag: i64,
    /// How many customers' books broke an invariant when they were last looked at.
    pub failing_customers: i64,
}

impl Database {
    /// Audits, for each merchant, the next few customers that have changed, and returns how many that was. It also
    /// looks again at those that have failed. Any number of nodes may do it at once. It is slow on purpose.
    pub async fn audit_changes(&self, now: Timestamp) -> Result<usize, StoreError> {
        let failing = failing_customers::Entity::find()
            .filter(failing_customers::Column::CheckedAt.lte(ms(after(now, -RECHECKED_AFTER))))
            .order_by_asc(failing_customers::Column::CheckedAt)
            .limit(MOST_RECHECKED);

        for row in self.wait(failing.all(&self.reader)).await? {
            then_rest(self.audit_alone(MerchantId(row.merchant_id), CustomerId(row.customer_id), now)).await?;
        }

        let mut audited = 0;
        for (merchant, _) in self.first_unaudited_events(now).await? {
            audited += then_rest(self.audit_next(merchant, now)).await?;
        }

        Ok(audited)
    }

    pub async fn audit_progress(&self, now: Timestamp) -> Result<AuditProgress, StoreError> {
        let oldest = self.first_unaudited_events(now).await?.into_iter().map(|(_, event)| event).min();
        let minted_at = oldest.and_then(|event| event.get_timestamp()).map(|at| at.to_unix().0.cast_signed());

        let counted = sql!("SELECT COUNT(*) FROM failing_customers").counts(&self.reader).await?;

        Ok(AuditProgress {
            lag: minted_at.map_or(0, |second| after(now, -SETTLING).as_second() - second),
            failing_customers: counted.get(0)?,
        })
    }

    /// For each merchant that has one, the first settled event that the audit has not reached.
    async fn first_unaudited_events(&self, now: Timestamp) -> Result<Vec<(MerchantId, Uuid)>, StoreError> {
        let firsts = "SELECT id, first FROM (
            SELECT m.id, (SELECT e.id FROM events e WHERE e.merchant_id = m.id AND e.id > COALESCE(a.audited_to, ?) ORDER BY e.id LIMIT 1) AS first
            FROM merchants m LEFT JOIN audit_marks a ON a.merchant_id = m.id
        ) waiting WHERE first < ?";
        let rows = sql!(firsts, Uuid::nil(), first_unsettled_id(now)).rows(&self.reader).await?;

        rows.iter().map(|row| Ok((MerchantId(row.get(0)?), row.get(1)?))).collect()
    }

    /// Returns how many customers it has audited, which is none if another node is at it.
    async fn audit_next(&self, merchant: MerchantId, now: Timestamp) -> Result<usize, StoreError> {
        let lease = "INSERT INTO audit_marks AS a VALUES (?, ?, ?) ON CONFLICT (merchant_id)
            DO UPDATE SET leased_until = excluded.leased_until WHERE a.leased_until <= ? RETURNING audited_to";
        let leased = sql!(lease, merchant.0, Uuid::nil(), ms(after(now, LEASE)), ms(now)).row(&self.writer).await?;
        let Some(mut audited_to) = leased.map(|row| row.get::<Uuid>(0)).transpose()? else { return Ok(0) };

        let next = "SELECT id, customer_id FROM events WHERE merchant_id = ? AND id > ? AND id < ? ORDER BY id LIMIT ?";
        let mut customers = Vec::new();
        for row in
            sql!(next, merchant.0, audited_to, first_unsettled_id(now), EVENTS_TOGETHER).rows(&self.reader).await?
        {
            audited_to = row.get(0)?;
            customers.push(CustomerId(row.get(1)?));
        }

        customers.sort();
        customers.dedup();
        self.audit_together(merchant, &customers, now).await?;

        let moved =
            audit_marks::ActiveModel { audited_to: Set(audited_to), leased_until: Set(0), ..Default::default() };
        let update =
            audit_marks::Entity::update_many().set(moved).filter(audit_marks::Column::MerchantId.eq(merchant.0));
        self.wait(update.exec(&self.writer)).await?;

        Ok(customers.len())
    }

    /// A violation names a record and not its customer, so a group that has any is halved until they are found.
    async fn audit_together(
        &self,
        merchant: MerchantId,
        customers: &[CustomerId],
        now: Timestamp,
    ) -> Result<(), StoreError> {
        let mut groups = vec![customers];

        while let Some(group) = groups.pop() {
            match group {
                [] => {}
                [customer] => self.audit_alone(merchant, *customer, now).await?,
                _ if self.faults_of(merchant, group).await?.is_empty() => {}
                _ => groups.extend(group.chunks(group.len().div_ceil(2))),
            }
        }

        Ok(())
    }

    /// Notes whether the customer fails, and logs why when they first do.
    async fn audit_alone(&self, merchant: MerchantId, customer: CustomerId, now: Timestamp) -> Result<(), StoreError> {
        let faults = self.faults_of(merchant, &[customer]).await?;
        let key = (merchant.0, customer.0);

        if faults.is_empty() {
            return self.wait(failing_customers::Entity::delete_by_id(key).exec(&self.writer)).await.map(drop);
        }

        if self.wait(failing_customers::Entity::find_by_id(key).one(&self.reader)).await?.is_none() {
            tracing::error!(%merchant, %customer, ?faults, "a customer's books break an invariant; run `prorata audit`");
        }

        let note = "INSERT INTO failing_customers VALUES (?, ?, ?)
            ON CONFLICT (merchant_id, customer_id) DO UPDATE SET checked_at = excluded.checked_at";
        sql!(note, merchant.0, customer.0, ms(now)).run(&self.writer).await.map(drop)
    }

    /// What is wrong with these customers' books. A record that is too damaged to be checked is a fault too.
    async fn faults_of(&self, merchant: MerchantId, customers: &[CustomerId]) -> Result<Vec<String>, StoreError> {
        let scope = Scope { merchant, customers: Some(customers) };
        let invariants: Vec<_> = Invariant::VARIANTS.iter().copied().filter(|it| !LEFT_OUT.contains(it)).collect();

        match self.check(scope, &invariants).await {
            Ok(violations) => Ok(violations.iter().map(|it| format!("{}: {}", it.subject, it.detail)).collect()),
            Err(StoreError::Broken(cause)) => Ok(vec![cause]),
            Err(outage) => Err(outage),
        }
    }
}

/// Ids begin with their time, so every settled event's is below this one.
fn first_unsettled_id(now: Timestamp) -> Uuid {
    Builder::from_unix_timestamp_millis(ms(after(now, -SETTLING)).unsigned_abs(), &[0; 10]).into_uuid()
}

async fn then_rest<T>(work: impl Future<Output = T>) -> T {
    let began = Instant::now();
    let outcome = work.await;
    tokio::time::sleep(began.elapsed() * REST).await;

    outcome
}
