//! Use cases that run jobs: on the real clock for the worker, and on a sandbox's as it is moved.

use std::{collections::HashMap, sync::Arc};

use futures_util::{StreamExt, stream};
use jiff::{SignedDuration, Timestamp};

use super::{Job, JobKind, JobStore, Upkeep};
use crate::{
    Error, Invalid, Refusal, Result, StoreError,
    access::Caller,
    account::{Account, Locator},
    calendar::{after, days},
    event::Deliveries,
    id::{CustomerId, MerchantId},
    merchant::Merchants,
};

const LEASE: SignedDuration = SignedDuration::from_mins(3);
const BATCH: u32 = 64;
/// Customers in one transaction: few, since requests wait behind it for the invoice counter.
const TOGETHER: usize = 16;
const AT_ONCE: usize = 8;
const FAILURES_BEFORE_PARKING: u32 = 8;

/// Runs background work.
#[derive(Clone)]
pub struct Jobs {
    pub(crate) store: Arc<dyn JobStore>,
    pub(crate) upkeep: Upkeep,
    pub(crate) merchants: Merchants,
    pub(crate) deliveries: Deliveries,
    pub(crate) max_clock_jump_days: u32,
}

impl Jobs {
    /// Runs one batch of what is due on the real clock, and says how many jobs that was.
    pub async fn run_due(&self) -> Result<usize> {
        let now = self.upkeep.accounts.clock.now();
        let jobs = self.store.claim(now, after(now, LEASE), BATCH).await?;
        let count = jobs.len();
        let done = self.run(jobs, false, true).await?;
        self.store.release(&done).await?;
        Ok(count)
    }

    /// Moves a sandbox's clock, stopping wherever work falls due, and asks about every open payment.
    pub async fn advance_clock(&self, caller: &Caller, to: Timestamp) -> Result<()> {
        caller.require_merchant()?;
        let merchant = caller.merchant();
        let from = self.merchants.get(merchant).await?.clock.ok_or(Refusal::NotASandbox)?;
        if to < from {
            return Err(Invalid::new(
                "now",
                format!("is earlier than the clock, which never goes back; send {from} or later"),
            )
            .into());
        }
        if to > after(from, days(self.max_clock_jump_days)) {
            return Err(Invalid::new(
                "now",
                format!("is too far ahead; move at most {} days at a time", self.max_clock_jump_days),
            )
            .into());
        }
        self.ask_providers(merchant).await?;
        loop {
            let mut jobs = self.store.due_in_sandbox(merchant, to, BATCH).await?;
            let Some(due) = jobs.first().map(|job| job.due) else { break };
            jobs.retain(|job| job.due == due);
            self.merchants.store.advance_clock(merchant, due).await?;
            self.run(jobs, false, false).await?;
        }
        self.merchants.store.advance_clock(merchant, to).await?;
        self.ask_providers(merchant).await?;
        while self.deliveries.send_due(Some(merchant)).await? > 0 {}
        Ok(())
    }

    /// Jobs that kept failing, and wait for a person.
    pub async fn parked(&self, caller: &Caller) -> Result<Vec<Job>> {
        caller.require_merchant()?;
        Ok(self.store.parked(caller.merchant()).await?)
    }

    /// Tries every parked job again.
    pub async fn revive(&self, caller: &Caller) -> Result<u64> {
        caller.require_merchant()?;
        Ok(self.store.revive(caller.merchant()).await?)
    }

    async fn ask_providers(&self, merchant: MerchantId) -> Result<()> {
        self.run(self.store.on_real_clock(merchant).await?, true, true).await.map(drop)
    }

    /// The accounts that took their step. Where a group cannot be written, each of its jobs runs alone.
    async fn step_in_groups(&self, jobs: &[Job]) -> Result<HashMap<CustomerId, Account>> {
        let mut billing: Vec<_> = jobs.iter().filter(|job| job.kind == JobKind::Billing).collect();
        billing.sort_by_key(|job| (job.merchant, job.customer));
        let groups: Vec<(MerchantId, Vec<CustomerId>)> = billing
            .chunk_by(|one, next| one.merchant == next.merchant)
            .flat_map(|jobs| jobs.chunks(TOGETHER))
            .map(|group| (group[0].merchant, group.iter().map(|job| job.customer).collect()))
            .collect();
        let step = |(merchant, customers): (MerchantId, Vec<CustomerId>)| async move {
            self.upkeep.step_together(merchant, &customers).await
        };
        let mut stepped = HashMap::new();
        for result in stream::iter(groups).map(step).buffer_unordered(AT_ONCE).collect::<Vec<_>>().await {
            match result {
                Ok(accounts) => stepped.extend(accounts.into_iter().map(|account| (account.customer.id, account))),
                Err(outage @ Error::Store(StoreError::Unavailable(_))) => return Err(outage),
                Err(error) => tracing::warn!(%error, "a group of jobs failed, and is run one by one"),
            }
        }
        Ok(stepped)
    }

    /// Returns the jobs that ran. One that fails is put off or parked, and holds up no other.
    async fn run(&self, jobs: Vec<Job>, ask_all: bool, may_retry: bool) -> Result<Vec<Job>> {
        let mut stepped = if ask_all { HashMap::new() } else { self.step_in_groups(&jobs).await? };
        let attend = |job: Job| {
            let account = stepped.remove(&job.customer);
            async move {
                let result = match account {
                    Some(account) => self.upkeep.carry_on(account).await,
                    None => {
                        self.upkeep.attend(&Caller::of(job.merchant), &Locator::Customer(job.customer), ask_all).await
                    }
                };
                (job, result)
            }
        };
        let mut done = Vec::new();
        for (job, result) in stream::iter(jobs).map(attend).buffer_unordered(AT_ONCE).collect::<Vec<_>>().await {
            match result {
                Ok(()) => done.push(job),
                Err(outage @ Error::Store(StoreError::Unavailable(_))) => return Err(outage),
                Err(error) => {
                    tracing::error!(merchant = %job.merchant, customer = %job.customer, %error, "a job failed");
                    let pause = SignedDuration::from_secs(10 << job.failures.min(FAILURES_BEFORE_PARKING));
                    let retry_at = (may_retry && job.failures + 1 < FAILURES_BEFORE_PARKING)
                        .then(|| after(self.upkeep.accounts.clock.now(), pause));
                    self.store.fail(&job, &error.to_string(), retry_at).await?;
                }
            }
        }
        Ok(done)
    }
}
