//! How many requests and renewals a second the server takes, each beside pgbench.
//!
//! A machine's speed drifts. So pgbench runs just before each figure, the kinds of work take turns, and the round with
//! the median ratio counts.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use prorata_testkit::Cluster;

use crate::bed::{Bed, MERCHANTS, output};
use crate::{ROUNDS, after, median};

const READS: &str = "select-only";
const WRITES: &str = "tpcb-like";
/// Brings a large database's pages into memory, where pgbench's small one already is.
const WARM_UP_SECONDS: &str = "30";
/// More than one run sends, so that no two runs ask for the same seats or the same users.
const REQUESTS_A_RUN: usize = 200_000;

/// Its label, its name in the script, pgbench's work that it is compared with, and how many merchants it is for.
type Work = (&'static str, &'static str, &'static str, usize);

const READING: [Work; 2] =
    [("preview", "preview", READS, MERCHANTS), ("entitlement check", "entitlement", READS, MERCHANTS)];
const WRITING: [Work; 3] = [
    ("change", "change", WRITES, MERCHANTS),
    ("change, all for one merchant", "change", WRITES, 1),
    ("batch of 100 seats", "allocate", WRITES, MERCHANTS),
];

/// The ratio, pgbench's rate, and the cells that tell of ours.
type Round = (f64, f64, String);

pub(crate) struct Yardstick<'a> {
    cluster: &'a Cluster,
    seconds: &'a str,
}

impl<'a> Yardstick<'a> {
    pub(crate) fn prepare(cluster: &'a Cluster, seconds: &'a str) -> Result<Self> {
        let yardstick = Self { cluster, seconds };

        yardstick.pgbench("--initialize --scale=10 --quiet").map(|_| yardstick)
    }

    fn pgbench(&self, flags: &str) -> Result<String> {
        output(Command::new(self.cluster.program("pgbench")).args(flags.split(' ')).arg(self.cluster.url()))
    }

    fn rate(&self, script: &str) -> Result<f64> {
        let said =
            self.pgbench(&format!("--protocol=prepared --client=8 --time={} --builtin={script}", self.seconds))?;

        Ok(after(&said, "tps = ")?.parse()?)
    }
}

/// Returns the server's peak memory, in kB.
pub(crate) async fn report_requests(bed: &mut Bed, yardstick: &Yardstick<'_>) -> Result<u64> {
    bed.settle().await?;
    let (everybody, one_merchant) = (bed.targets(MERCHANTS).await?, bed.targets(1).await?);
    let url = bed.serve()?;
    wrk(&url, "preview", &everybody, WARM_UP_SECONDS, 0)?;

    println!("\n| Work | A second | p50 | p99 | pgbench | Ratio | Each round |\n|---|--:|--:|--:|--:|---|---|");
    let mut runs = 0;

    // Reading comes first, since each change leaves a charge that every later read of that customer would load.
    for works in [&READING[..], &WRITING] {
        let mut rounds = vec![Vec::new(); works.len()];

        for _ in 0..ROUNDS {
            for (&(_, work, like, merchants), rounds) in works.iter().zip(&mut rounds) {
                let targets = if merchants == 1 { &one_merchant } else { &everybody };
                runs += 1;

                let its_rate = bed.while_paused(|| yardstick.rate(like))?;
                let said = wrk(&url, work, targets, yardstick.seconds, runs * REQUESTS_A_RUN)?;
                let rate: f64 = after(&said, "Requests/sec:")?.parse()?;

                let cells = format!("{rate:.0} | {} | {}", after(&said, " 50%")?, after(&said, " 99%")?);
                rounds.push((rate / its_rate, its_rate, cells));
            }
        }

        for (&(label, _, like, _), rounds) in works.iter().zip(rounds) {
            print_row(label, like, rounds);
        }
    }

    bed.stop()
}

/// All are one merchant's, which is the hardest case for the invoice counter. Returns the server's peak memory, in kB.
pub(crate) async fn report_renewals(
    bed: &mut Bed,
    yardstick: &Yardstick<'_>,
    renewals: usize,
    one_import: Duration,
) -> Result<u64> {
    let count = renewals.div_ceil(ROUNDS);
    let lead = Duration::from_secs(5) + one_import.mul_f64(1.5 * count as f64);
    let (mut rounds, mut memory) = (Vec::new(), 0);

    for round in 0..ROUNDS {
        let due_at = Instant::now() + lead;
        bed.import(&format!("due{round}-"), count, 1, lead)?;
        bed.settle().await?;

        tokio::time::sleep_until(due_at.into()).await;
        let its_rate = yardstick.rate(WRITES)?;

        let before = bed.invoices().await?;
        bed.serve()?;
        let began = Instant::now();
        bed.await_invoices(before + count as i64).await?;
        let rate = count as f64 / began.elapsed().as_secs_f64();

        rounds.push((rate / its_rate, its_rate, format!("{rate:.0} | |")));
        bed.await_summed_reports().await?;
        memory = memory.max(bed.stop()?);
    }

    print_row("renewal", WRITES, rounds);
    Ok(memory)
}

fn print_row(label: &str, like: &str, rounds: Vec<Round>) {
    let each: Vec<_> = rounds.iter().map(|(ratio, ..)| format!("{ratio:.2}")).collect();
    let (ratio, its_rate, cells) = median(rounds);

    println!("| {label} | {cells} | {its_rate:.0} | {ratio:.2} × {like} | {} |", each.join(", "));
}

/// Drives one kind of work, and returns wrk's report.
fn wrk(url: &str, work: &str, targets: &Path, seconds: &str, first_count: usize) -> Result<String> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/load/requests.lua");
    let flags = ["-t1", "-c32", "--latency", "--timeout=10s", "-d", seconds, "-s", script, url, "--", work];

    let said = output(Command::new("wrk").args(flags).arg(targets).arg(first_count.to_string()))?;
    ensure!(!said.contains("Non-2xx") && !said.contains("Socket errors"), "some requests failed: {said}");

    Ok(said)
}
