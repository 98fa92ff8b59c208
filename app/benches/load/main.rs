//! `just bench`: the real server under wrk, beside pgbench on the same Postgres.
//!
//! `BENCH_SUBSCRIPTIONS` (100000), `BENCH_SECONDS` (10) and `BENCH_ENGINES` (postgres,sqlite) change the run.

mod bed;

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bed::{Bed, output};
use prorata_testkit::Cluster;

const RENEWALS: usize = 20_000;

fn setting(name: &str, usual: &str) -> String {
    std::env::var(name).unwrap_or(usual.to_owned())
}

fn after<'a>(text: &'a str, label: &str) -> Result<&'a str> {
    text.split(label)
        .nth(1)
        .and_then(|rest| rest.split_whitespace().next())
        .with_context(|| format!("no `{label}` in {text}"))
}

#[tokio::main]
async fn main() -> Result<()> {
    let (count, seconds) = (setting("BENCH_SUBSCRIPTIONS", "100000").parse()?, setting("BENCH_SECONDS", "10"));
    let cluster = Cluster::start().context("the benchmark needs initdb and pgbench")?;
    let pgbench =
        |flags: &str| output(Command::new(cluster.program("pgbench")).args(flags.split(' ')).arg(cluster.url()));
    pgbench("--initialize --scale=10 --quiet")?;
    let rate = |script: &str| -> Result<f64> {
        Ok(after(&pgbench(&format!("--protocol=prepared --client=8 --time={seconds} --builtin={script}"))?, "tps = ")?
            .parse()?)
    };
    let (reads, writes) = (("select-only", rate("select-only")?), ("TPC-B", rate("tpcb-like")?));
    println!("pgbench: select-only {:.0} a second, TPC-B {:.0} a second", reads.1, writes.1);

    for engine in setting("BENCH_ENGINES", "postgres,sqlite").split(',') {
        let mut bed =
            Bed::new(if engine == "postgres" { cluster.url() } else { "sqlite://bench.db".to_owned() }).await?;
        let took = bed.import("c", count, Duration::from_secs(20 * 86_400))?;
        println!(
            "\n{engine}, {count} subscriptions, imported in {:.1} s\n\n| Work | A second | p50 | p99 | Ratio |\n|---|--:|--:|--:|---|",
            took.as_secs_f64()
        );
        let (targets, url) = (bed.targets().await?, bed.serve()?);
        for (work, (yardstick, its_rate)) in
            [("preview", reads), ("entitlement", reads), ("change", writes), ("allocate", writes)]
        {
            let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/load/requests.lua");
            let said = output(
                Command::new("wrk")
                    .args(["-t1", "-c32", "--latency", "--timeout=10s", "-d", &seconds, "-s", script, &url, "--", work])
                    .arg(&targets),
            )?;
            ensure!(!said.contains("Non-2xx") && !said.contains("Socket errors"), "some requests failed: {said}");
            let rate: f64 = after(&said, "Requests/sec:")?.parse()?;
            println!(
                "| {work} | {rate:.0} | {} | {} | {:.2} × {yardstick} |",
                after(&said, " 50%")?,
                after(&said, " 99%")?,
                rate / its_rate
            );
        }
        let serving = bed.stop()?;

        let (lead, began) = (Duration::from_secs(3) + took * 2 * RENEWALS as u32 / count as u32, Instant::now());
        bed.import("due", RENEWALS, lead)?;
        std::thread::sleep(lead.saturating_sub(began.elapsed()));
        let before = bed.invoices().await?;
        bed.serve()?;
        let began = Instant::now();
        while bed.invoices().await? < before + RENEWALS as i64 {
            ensure!(began.elapsed() < Duration::from_secs(600), "the renewals did not finish");
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        let rate = RENEWALS as f64 / began.elapsed().as_secs_f64();
        println!(
            "| renewal | {rate:.0} | | | {:.2} × TPC-B |\n\nThe server's peak memory: {} MB",
            rate / writes.1,
            serving.max(bed.stop()?) / 1000
        );
    }
    Ok(())
}
