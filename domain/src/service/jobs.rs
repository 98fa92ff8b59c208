//! Use cases that run jobs: on the real clock for the worker, and on a sandbox's as it is moved.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use jiff::{SignedDuration, Timestamp};

use super::deliveries::Deliveries;
use super::merchants::Merchants;
use super::price_migrations::PriceMigrations;
use super::upkeep::Upkeep;
use super::usage::Meters;
use super::vat_checks::VatChecks;
use crate::model::{Action, Caller, Job, JobKind};
use crate::port::{JobStore, Locator};
use crate::value::{CustomerId, Error, Invalid, MerchantId, Refusal, Result, StoreError, after, days};
use crate::workflow::Account;
use crate::workflow::upkeep::Asking;

const LEASE: SignedDuration = SignedDuration::from_mins(3);

const BATCH: u32 = 64;

/// The registry is asked only a few things at once, and all that waits for it must be done within its lease.
const VAT_CHECK_BATCH: u32 = 2;

/// Few customers share one transaction, since requests wait behind it for the invoice counter.
const TOGETHER: usize = 32;
const AT_ONCE: usize = 8;

/// Runs background work.
#[derive(Clone)]
pub struct Jobs {
    pub(super) store: Arc<dyn JobStore>,
    pub(super) upkeep: Upkeep,
    pub(super) merchants: Merchants,
    pub(super) deliveries: Deliveries,
    pub(super) price_migrations: PriceMigrations,
    pub(super) meters: Meters,
    pub(super) vat_checks: VatChecks,
    pub(super) max_clock_jump_days: u32,
}

/// Why jobs are being run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Run {
    /// They are due on the real clock.
    Due,
    /// They are due on a sandbox's clock. That clock moves on and will not wait for a retry, so a failure parks the job.
    DueInSandbox,
    /// Every open payment, and every VAT id without an answer, is to be asked about, due or not.
    AskingProviders,
}

impl Jobs {
    /// Runs one batch of what is due on the real clock, and says how many jobs that was.
    pub async fn run_due(&self) -> Result<usize> {
        let now = self.upkeep.accounts.clock.now();
        let jobs = self.store.claim(now, after(now, LEASE), BATCH).await?;

        self.run_leased(jobs).await
    }

    /// Runs one batch of the checks of VAT ids that are due, and says how many that was.
    pub async fn run_due_vat_checks(&self) -> Result<usize> {
        let now = self.upkeep.accounts.clock.now();
        let jobs = self.store.claim_vat_checks(now, after(now, LEASE), VAT_CHECK_BATCH).await?;

        self.run_leased(jobs).await
    }

    async fn run_leased(&self, jobs: Vec<Job>) -> Result<usize> {
        let count = jobs.len();

        let done = self.run(jobs, Run::Due).await?;
        self.store.release(&done).await?;

        Ok(count)
    }

    /// Moves a sandbox's clock, stopping wherever work falls due, and asks about every open payment.
    pub async fn advance_clock(&self, caller: &Caller, to: Timestamp) -> Result<()> {
        caller.require_merchant()?;
        let merchant = caller.merchant();
        let from = self.merchants.get(merchant).await?.clock.ok_or(Refusal::NotASandbox)?;
        self.check_jump(from, to)?;

        // Their notice counts from when subscribers are told, so they are told before any time passes.
        self.price_migrations.finish(merchant).await?;
        self.meters.catch_up(merchant).await?;

        self.ask_providers(merchant).await?;
        while self.run_earliest_in_sandbox(merchant, to).await? {}
        self.merchants.store.advance_clock(merchant, to).await?;

        // A test suite moves its clock all the time, which would bury all else in the log.
        if caller.member().is_some() {
            self.merchants.log.record(caller, Action::ClockMoved, "").await;
        }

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
        let revived = self.store.revive(caller.merchant()).await?;
        self.merchants.log.record(caller, Action::JobsRetried, &revived.to_string()).await;

        Ok(revived)
    }

    fn check_jump(&self, from: Timestamp, to: Timestamp) -> Result<(), Invalid> {
        let most = self.max_clock_jump_days;

        if to < from {
            return Err(Invalid::new(
                "now",
                format!("is earlier than the clock, which never goes back; send {from} or later"),
            ));
        }
        if to > after(from, days(most)) {
            return Err(Invalid::new("now", format!("is too far ahead; move at most {most} days at a time")));
        }

        Ok(())
    }

    /// Moves the clock to the earliest jobs that are due by `until` and runs them. Says whether there were any.
    async fn run_earliest_in_sandbox(&self, merchant: MerchantId, until: Timestamp) -> Result<bool> {
        let mut jobs = self.store.due_in_sandbox(merchant, until, BATCH).await?;
        let Some(earliest) = jobs.first().map(|job| job.due) else { return Ok(false) };
        jobs.retain(|job| job.due == earliest);

        self.merchants.store.advance_clock(merchant, earliest).await?;
        self.run(jobs, Run::DueInSandbox).await?;

        Ok(true)
    }

    async fn ask_providers(&self, merchant: MerchantId) -> Result<()> {
        let jobs = self.store.on_real_clock(merchant).await?;
        self.run(jobs, Run::AskingProviders).await?;

        Ok(())
    }

    /// Returns the jobs that ran. One that fails is put off or parked, and holds up no other.
    async fn run(&self, jobs: Vec<Job>, run: Run) -> Result<Vec<Job>> {
        let (mut stepped, asking) = match run {
            Run::Due | Run::DueInSandbox => (self.step_in_groups(&jobs).await?, Asking::WhatIsDue),
            Run::AskingProviders => (HashMap::new(), Asking::Everything),
        };

        let attend = |job: Job| {
            let account = if job.kind == JobKind::VatCheck { None } else { stepped.remove(&job.customer) };
            self.attend(job, account, asking)
        };
        let outcomes: Vec<_> = stream::iter(jobs).map(attend).buffer_unordered(AT_ONCE).collect().await;

        let mut done = Vec::new();
        for (job, outcome) in outcomes {
            match outcome {
                Ok(()) => done.push(job),
                Err(outage @ Error::Store(StoreError::Unavailable(_))) => return Err(outage),
                Err(error) => self.record_failure(&job, &error, run).await?,
            }
        }

        Ok(done)
    }

    /// Carries on from an account that has taken its step in a group, or else does the whole job.
    async fn attend(&self, job: Job, stepped: Option<Account>, asking: Asking) -> (Job, Result<()>) {
        let outcome = match stepped {
            Some(account) => self.upkeep.carry_on(account).await,
            None if job.kind == JobKind::VatCheck => self.vat_checks.attend(&job, asking).await,
            None => self.attend_alone(&job, asking).await,
        };

        (job, outcome)
    }

    /// A billing job that took no step in its group may have had none due, and would then run again for ever.
    async fn attend_alone(&self, job: &Job, asking: Asking) -> Result<()> {
        let caller = Caller::of(job.merchant);
        let locator = Locator::Customer(job.customer);
        self.upkeep.attend(&caller, &locator, asking).await?;

        if job.kind == JobKind::Billing { self.upkeep.replan(&caller, &locator).await } else { Ok(()) }
    }

    async fn record_failure(&self, job: &Job, error: &Error, run: Run) -> Result<()> {
        tracing::error!(merchant = %job.merchant, customer = %job.customer, %error, "a job failed");

        let retry_at = job.retry_time(self.upkeep.accounts.clock.now()).filter(|_| run != Run::DueInSandbox);
        Ok(self.store.fail(job, &error.to_string(), retry_at).await?)
    }

    /// The accounts that took their step. Where a group cannot be written, each of its jobs runs alone.
    async fn step_in_groups(&self, jobs: &[Job]) -> Result<HashMap<CustomerId, Account>> {
        let step = |(merchant, customers): (MerchantId, Vec<CustomerId>)| async move {
            self.upkeep.step_together(merchant, &customers).await
        };
        let outcomes: Vec<_> = stream::iter(billing_groups(jobs)).map(step).buffer_unordered(AT_ONCE).collect().await;

        let mut stepped = HashMap::new();
        for outcome in outcomes {
            match outcome {
                Ok(accounts) => stepped.extend(accounts.into_iter().map(|account| (account.customer.id, account))),
                Err(outage @ Error::Store(StoreError::Unavailable(_))) => return Err(outage),
                Err(error) => tracing::warn!(%error, "a group of jobs failed, and is run one by one"),
            }
        }

        Ok(stepped)
    }
}

/// The customers of the billing jobs, in groups that each belong to one merchant.
fn billing_groups(jobs: &[Job]) -> Vec<(MerchantId, Vec<CustomerId>)> {
    let mut billing: Vec<_> = jobs.iter().filter(|job| job.kind == JobKind::Billing).collect();
    billing.sort_by_key(|job| (job.merchant, job.customer));

    billing
        .chunk_by(|one, next| one.merchant == next.merchant)
        .flat_map(|jobs| jobs.chunks(TOGETHER))
        .map(|group| (group[0].merchant, group.iter().map(|job| job.customer).collect()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::billing_job;
    use crate::service::builders::{Mocks, StoredAccount, is_outage, outage};
    use crate::value::builders::at;
    use crate::workflow::builders::paid_outside;

    /// On 1 May a renewal is due, and its job is claimed. Locking its group fails with this error.
    fn renewal_whose_group_fails(error: StoreError) -> (Mocks, StoredAccount) {
        let (mut mocks, stored) = Mocks::on("2027-05-01").with_account(paid_outside("ten", 1));
        mocks.jobs.expect_claim().return_const(Ok(vec![billing_job(&stored.state().customer)]));
        mocks.accounts.expect_lock_free().return_once(move |_, _| Err(error));

        (mocks, stored)
    }

    fn broken() -> StoreError {
        StoreError::Broken("a constraint".to_owned())
    }

    #[tokio::test]
    async fn a_job_whose_group_fails_runs_alone() {
        let (mut mocks, stored) = renewal_whose_group_fails(broken());
        mocks.jobs.expect_release().withf(|done| done.len() == 1).once().return_const(Ok(()));

        mocks.into_services().jobs.run_due().await.unwrap();

        assert_eq!(stored.state().invoices.len(), 2);
    }

    #[tokio::test]
    async fn a_job_that_fails_alone_too_is_put_off() {
        let (mut mocks, stored) = renewal_whose_group_fails(broken());
        stored.fail_commit_with(1, broken());
        mocks
            .jobs
            .expect_fail()
            .withf(|_, _, retry_at| *retry_at == Some(at("2027-05-01T00:00:10Z")))
            .once()
            .return_const(Ok(()));
        mocks.jobs.expect_release().withf(|done| done.is_empty()).return_const(Ok(()));

        assert_eq!(mocks.into_services().jobs.run_due().await.unwrap(), 1);
    }

    #[tokio::test]
    async fn an_outage_counts_against_no_job() {
        let (mut mocks, _stored) = renewal_whose_group_fails(outage());
        mocks.jobs.expect_fail().never();

        assert!(is_outage(mocks.into_services().jobs.run_due().await));
    }
}
