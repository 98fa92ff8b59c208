//! `just bench`: the real server under wrk, beside pgbench on the same Postgres.
//!
//! `BENCH_SUBSCRIPTIONS` (100000), `BENCH_RENEWALS` (60000), `BENCH_SECONDS` (10) and `BENCH_ENGINES`
//! (postgres,sqlite) change the run. With the argument `usage`, it measures metered use instead, and with
//! `console` the console's pages, for a merchant with `BENCH_RENEWALS` invoices.

mod bed;
mod console;
mod heavy_use;
mod history;
mod intake;
mod lists;
mod throughput;

use std::time::Duration;

use anyhow::{Context, Result};
use bed::{Bed, MERCHANTS};
use prorata_testkit::Cluster;
use throughput::Yardstick;

const ROUNDS: usize = 3;

fn setting(name: &str, usual: &str) -> String {
    std::env::var(name).unwrap_or(usual.to_owned())
}

fn after<'a>(text: &'a str, label: &str) -> Result<&'a str> {
    text.split(label)
        .nth(1)
        .and_then(|rest| rest.split_whitespace().next())
        .with_context(|| format!("no `{label}` in {text}"))
}

/// The round whose ratio, which comes first in each, is in the middle.
fn median<A, B>(mut rounds: Vec<(f64, A, B)>) -> (f64, A, B) {
    rounds.sort_by(|one, other| one.0.total_cmp(&other.0));

    rounds.swap_remove(rounds.len() / 2)
}

async fn empty_bed(engine: &str, cluster: &Cluster) -> Result<Bed> {
    Bed::new(if engine == "postgres" { cluster.url() } else { "sqlite://bench.db".to_owned() }).await
}

async fn measure_usage(cluster: &Cluster, seconds: &str) -> Result<()> {
    for engine in setting("BENCH_ENGINES", "postgres,sqlite").split(',') {
        let mut bed = empty_bed(engine, cluster).await?;
        let url = bed.serve()?;
        println!("\n{engine}");

        if engine == "postgres" {
            intake::report(&bed, &url, cluster, seconds).await?;
        }
        heavy_use::report(&bed, &url).await?;

        println!("\nThe server's peak memory: {} MB", bed.stop()? / 1000);
    }

    Ok(())
}

async fn measure_console(cluster: &Cluster, invoices: usize) -> Result<()> {
    for engine in setting("BENCH_ENGINES", "postgres,sqlite").split(',') {
        let mut bed = empty_bed(engine, cluster).await?;
        let url = console::prepare(&mut bed, invoices).await?;

        println!("\n{engine}");
        console::report(&bed.shop(&url), invoices).await;
        println!("| `prorata audit` | {} |", bed.audit()?.as_millis());
    }

    Ok(())
}

#[tokio::main]
async fn main() -> Result<()> {
    let seconds = setting("BENCH_SECONDS", "10");
    let subscriptions = setting("BENCH_SUBSCRIPTIONS", "100000").parse()?;
    let renewals = setting("BENCH_RENEWALS", "60000").parse()?;
    let cluster = Cluster::start().context("the benchmark needs initdb and pgbench")?;

    if std::env::args().any(|argument| argument == "usage") {
        return measure_usage(&cluster, &seconds).await;
    }
    if std::env::args().any(|argument| argument == "console") {
        return measure_console(&cluster, renewals).await;
    }

    let yardstick = Yardstick::prepare(&cluster, &seconds)?;

    for engine in setting("BENCH_ENGINES", "postgres,sqlite").split(',') {
        let mut bed = empty_bed(engine, &cluster).await?;
        let took = bed.import("c", subscriptions, MERCHANTS, Duration::from_secs(20 * 86_400))?;
        println!("\n{engine}, {subscriptions} subscriptions, imported in {:.1} s", took.as_secs_f64());

        let serving = throughput::report_requests(&mut bed, &yardstick).await?;
        let renewing = throughput::report_renewals(&mut bed, &yardstick, renewals, took / subscriptions as u32).await?;
        println!("\nThe server's peak memory: {} MB serving, {} MB renewing", serving / 1000, renewing / 1000);

        bed.settle().await?;
        println!("`prorata audit`: {} ms", bed.audit()?.as_millis());

        let url = bed.serve()?;
        lists::report(&bed.shop(&url), renewals).await;
        history::report(&bed.shop(&url).deployment).await;
    }

    Ok(())
}
