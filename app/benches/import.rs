//! `just bench-import`: how an import's time and memory grow with its rows.
//!
//! `BENCH_ROWS` (100000) is the smaller file, and the larger is ten times that. `BENCH_ENGINES` is postgres,sqlite.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use prorata_testkit::Cluster;

fn prorata(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_prorata"));
    command.args(line.split(' ')).current_dir(folder).env_clear().stdout(Stdio::null()).stderr(Stdio::null());

    command
}

/// Each row has a customer with a card, in no order of their ids. Every tenth has a price of its own.
fn write_rows(path: &Path, count: u64) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let end = Timestamp::now() + Duration::from_hours(20 * 24);
    writeln!(
        file,
        "customer,name,email,country,plan,interval,currency,seats,unit_amount,period_end,stripe_customer,stripe_payment_method"
    )?;

    for number in 0..count {
        let id = format!("{:016x}", number.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let amount = if number % 10 == 0 { "5.00" } else { "" };
        writeln!(
            file,
            "t{id},Tenant {number},pay@{id}.example,US,team,month,USD,5,{amount},{end:.0},cus_{id},pm_{id}"
        )?;
    }

    Ok(file.flush()?)
}

/// Returns the seconds that an import into an empty database took, and its peak resident memory in MB.
fn measure(rows: u64, database_url: &str) -> Result<(f64, u64)> {
    let folder = tempfile::tempdir()?;
    ensure!(prorata(folder.path(), &format!("init --database-url {database_url}")).status()?.success(), "init failed");
    write_rows(&folder.path().join("rows.csv"), rows)?;

    let began = Instant::now();
    let mut import = prorata(folder.path(), "import rows.csv").spawn()?;
    let mut peak = 0;

    loop {
        let status = std::fs::read_to_string(format!("/proc/{}/status", import.id())).unwrap_or_default();
        let kilobytes =
            status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse::<u64>().ok());
        peak = peak.max(kilobytes.unwrap_or(0) / 1024);

        if let Some(ended) = import.try_wait()? {
            ensure!(ended.success(), "the import failed");
            return Ok((began.elapsed().as_secs_f64(), peak));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn main() -> Result<()> {
    let fewer: u64 = std::env::var("BENCH_ROWS").map_or(Ok(100_000), |rows| rows.parse())?;
    println!("| Database | Rows | Seconds | Ratio | Peak memory |\n|---|--:|--:|--:|--:|");

    for engine in std::env::var("BENCH_ENGINES").unwrap_or("postgres,sqlite".to_owned()).split(',') {
        let mut first = None;

        for rows in [fewer, 10 * fewer] {
            let cluster =
                (engine == "postgres").then(|| Cluster::start().context("the benchmark needs initdb")).transpose()?;
            let url = cluster.as_ref().map_or("sqlite://bench.db".to_owned(), Cluster::url);

            let (seconds, megabytes) = measure(rows, &url)?;
            println!(
                "| {engine} | {rows} | {seconds:.0} | {:.1} | {megabytes} MB |",
                seconds / *first.get_or_insert(seconds)
            );
        }
    }

    Ok(())
}
