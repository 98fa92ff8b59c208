//! Keeps background work going. What is due, and who may take it, is the database's to say.

use std::sync::Arc;
use std::time::Duration;

use prorata_database::Database;
use prorata_domain::Services;
use prorata_domain::calendar::Clock;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

const WHEN_IDLE: Duration = Duration::from_millis(250);
const AFTER_FAILURE: Duration = Duration::from_secs(2);
/// Entries that wait are in every report all the same, so they may gather for a while.
const BETWEEN_SUMMINGS: Duration = Duration::from_secs(2);
const BETWEEN_AUDITS: Duration = Duration::from_secs(30);
const BETWEEN_PRUNINGS: Duration = Duration::from_secs(3600);
/// A batch that waits longer than this on a provider or a receiver no longer holds up the next.
const SLOW: Duration = Duration::from_secs(1);
const MOST_BATCHES: usize = 16;
/// One batch of renewals is worked out while the other is being written.
const JOB_BATCHES_AT_ONCE: usize = 2;

pub(crate) fn start(
    services: &Services,
    database: Arc<Database>,
    clock: Arc<dyn Clock>,
    usage_retention_days: u32,
    tasks: &TaskTracker,
    stopping: &CancellationToken,
) {
    let jobs = services.jobs.clone();
    let deliveries = services.deliveries.clone();
    let run_jobs = move || {
        let jobs = jobs.clone();
        async move { jobs.run_due().await }
    };
    let deliver = move || {
        let deliveries = deliveries.clone();
        async move { deliveries.send_due(None).await }
    };
    let checks = services.jobs.clone();
    let check_vat_ids = move || {
        let checks = checks.clone();
        async move { checks.run_due_vat_checks().await }
    };
    let migrations = services.price_migrations.clone();
    let migrate_prices = move || {
        let migrations = migrations.clone();
        async move { migrations.run_due().await }
    };

    let meters = services.meters.clone();
    let watch_use = move || {
        let meters = meters.clone();
        async move { meters.run_due().await }
    };

    tasks.spawn(repeat("alerts on use", watch_use, tasks.clone(), stopping.clone()));
    tasks.spawn(repeat("checks of VAT ids", check_vat_ids, tasks.clone(), stopping.clone()));
    tasks.spawn(repeat("price migrations", migrate_prices, tasks.clone(), stopping.clone()));
    for _ in 0..JOB_BATCHES_AT_ONCE {
        tasks.spawn(repeat("jobs", run_jobs.clone(), tasks.clone(), stopping.clone()));
    }
    tasks.spawn(repeat("deliveries", deliver, tasks.clone(), stopping.clone()));
    tasks.spawn(sum_reports(database.clone(), stopping.clone()));
    tasks.spawn(stopping.clone().run_until_cancelled_owned(audit_changes(database.clone(), clock.clone())));
    tasks.spawn(stopping.clone().run_until_cancelled_owned(async move {
        loop {
            if let Err(error) = database.prune(clock.now()).await {
                tracing::warn!(%error, "old records were not pruned");
            }
            if let Err(error) = database.prune_usage(clock.now(), usage_retention_days).await {
                tracing::warn!(%error, "old events of use were not pruned");
            }
            sleep(BETWEEN_PRUNINGS).await;
        }
    }));
}

async fn sum_reports(database: Arc<Database>, stopping: CancellationToken) {
    while stopping.run_until_cancelled(sleep(BETWEEN_SUMMINGS)).await.is_some() {
        if let Err(error) = database.sum_reports().await {
            tracing::warn!(%error, "the entries of reports were not added up");
        }
    }
}

async fn audit_changes(database: Arc<Database>, clock: Arc<dyn Clock>) {
    loop {
        let audited = database.audit_changes(clock.now()).await;
        let audited = audited.inspect_err(|error| tracing::warn!(%error, "recent changes were not audited"));

        if audited.unwrap_or(0) == 0 {
            sleep(BETWEEN_AUDITS).await;
        }
    }
}

async fn repeat<F>(what: &'static str, batch: impl Fn() -> F, tasks: TaskTracker, stopping: CancellationToken)
where
    F: Future<Output = prorata_domain::Result<usize>> + Send + 'static,
{
    let places = Arc::new(Semaphore::new(MOST_BATCHES));
    while let Some(Ok(place)) = stopping.run_until_cancelled(places.clone().acquire_owned()).await {
        let work = batch();
        let running = tasks.spawn(async move {
            let done = work.await.inspect_err(|error| tracing::error!(%error, "a batch of {what} failed"));
            drop(place);
            done
        });
        let pause = match timeout(SLOW, running).await {
            Ok(Ok(Ok(0))) => WHEN_IDLE,
            Ok(Ok(Ok(_))) | Err(_) => Duration::ZERO,
            Ok(_) => AFTER_FAILURE,
        };
        stopping.run_until_cancelled(sleep(pause)).await;
    }
}
