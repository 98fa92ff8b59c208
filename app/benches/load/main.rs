//! `just bench`: the real server under wrk, beside pgbench on the same Postgres.
//!
//! `BENCH_SUBSCRIPTIONS` (100000), `BENCH_RENEWALS` (20000), `BENCH_SECONDS` (10) and `BENCH_ENGINES`
//! (postgres,sqlite) change the run. With the argument `usage`, it measures metered use instead, and with
//! `console` the console's pages, for a merchant with `BENCH_RENEWALS` invoices.

mod bed;
mod console;
mod heavy_use;
mod intake;
mod lists;

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bed::{Bed, MERCHANTS, output};
use prorata_testkit::Cluster;

const READS: &str = "select-only";
const WRITES: &str = "tpcb-like";
/// Brings a large database's pages into memory, where pgbench's small one already is.
const WARM_UP_SECONDS: &str = "30";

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
fn median(mut rounds: Vec<(f64, f64, f64)>) -> (f64, f64, f64) {
    rounds.sort_by(|one, other| one.0.total_cmp(&other.0));

    rounds[rounds.len() / 2]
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

/// Drives one kind of work, and returns wrk's report.
fn wrk(url: &str, work: &str, targets: &Path, seconds: &str) -> Result<String> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/load/requests.lua");
    let flags = ["-t1", "-c32", "--latency", "--timeout=10s", "-d", seconds, "-s", script, url, "--", work];
    let said = output(Command::new("wrk").args(flags).arg(targets))?;
    ensure!(!said.contains("Non-2xx") && !said.contains("Socket errors"), "some requests failed: {said}");
    Ok(said)
}

#[tokio::main]
async fn main() -> Result<()> {
    let (count, seconds) = (setting("BENCH_SUBSCRIPTIONS", "100000").parse()?, setting("BENCH_SECONDS", "10"));
    let renewals: usize = setting("BENCH_RENEWALS", "20000").parse()?;
    let cluster = Cluster::start().context("the benchmark needs initdb and pgbench")?;
    if std::env::args().any(|argument| argument == "usage") {
        return measure_usage(&cluster, &seconds).await;
    }

    if std::env::args().any(|argument| argument == "console") {
        return measure_console(&cluster, renewals).await;
    }

    let pgbench =
        |flags: &str| output(Command::new(cluster.program("pgbench")).args(flags.split(' ')).arg(cluster.url()));
    pgbench("--initialize --scale=10 --quiet")?;
    // Run just before each figure, since a machine's speed drifts.
    let yardstick = |script: &str| -> Result<f64> {
        let said = pgbench(&format!("--protocol=prepared --client=8 --time={seconds} --builtin={script}"))?;
        Ok(after(&said, "tps = ")?.parse()?)
    };

    for engine in setting("BENCH_ENGINES", "postgres,sqlite").split(',') {
        let mut bed = empty_bed(engine, &cluster).await?;
        let took = bed.import("c", count, MERCHANTS, Duration::from_secs(20 * 86_400))?;
        println!(
            "\n{engine}, {count} subscriptions, imported in {:.1} s\n\n| Work | A second | p50 | p99 | pgbench | Ratio |\n|---|--:|--:|--:|--:|---|",
            took.as_secs_f64()
        );
        bed.settle().await?;
        let (targets, url) = (bed.targets().await?, bed.serve()?);
        let measure = |label: &str, work: &str, like: &str| -> Result<()> {
            let (its_rate, said) = (yardstick(like)?, wrk(&url, work, &targets, &seconds)?);
            let rate: f64 = after(&said, "Requests/sec:")?.parse()?;
            let (median, slowest) = (after(&said, " 50%")?, after(&said, " 99%")?);
            println!(
                "| {label} | {rate:.0} | {median} | {slowest} | {its_rate:.0} | {:.2} × {like} |",
                rate / its_rate
            );
            Ok(())
        };
        measure("preview, cold", "preview", READS)?;
        wrk(&url, "preview", &targets, WARM_UP_SECONDS)?;
        for (work, like) in [("preview", READS), ("entitlement", READS), ("change", WRITES), ("allocate", WRITES)] {
            measure(work, work, like)?;
        }
        let serving = bed.stop()?;

        // All are one merchant's, which is the hardest case for the invoice counter.
        let lead = Duration::from_secs(3) + took.mul_f64(1.3 * renewals as f64 / count as f64);
        let began = Instant::now();
        bed.import("due", renewals, 1, lead)?;
        bed.settle().await?;
        let its_rate = yardstick(WRITES)?;
        std::thread::sleep(lead.saturating_sub(began.elapsed()));
        let (before, url, began) = (bed.invoices().await?, bed.serve()?, Instant::now());
        bed.await_invoices(before + renewals as i64).await?;
        let rate = renewals as f64 / began.elapsed().as_secs_f64();
        println!("| renewal | {rate:.0} | | | {its_rate:.0} | {:.2} × {WRITES} |", rate / its_rate);
        bed.settle().await?;
        lists::report(&bed.shop(&url), renewals).await;
        println!("| `prorata audit` | {} |", bed.audit()?.as_millis());
        println!("\nThe server's peak memory: {} MB", serving.max(bed.stop()?) / 1000);
    }
    Ok(())
}
