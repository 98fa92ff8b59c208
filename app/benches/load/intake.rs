//! How fast events of use are taken, beside pgbench inserting the same rows into the same table.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use prorata_testkit::{Cluster, Shop, catalogs, json};

use crate::bed::{Bed, output};
use crate::{ROUNDS, after, median};

const CUSTOMERS: usize = 1000;
const EVENTS_IN_BATCH: usize = 100;
const CLIENTS: &str = "8";

/// pgbench takes at most 128 scripts, and each group of customers needs its own.
const GROUPS: usize = 100;

/// A customer's external id, and our own.
type Sender = (String, String);

pub(crate) async fn report(bed: &Bed, url: &str, cluster: &Cluster, seconds: &str) -> Result<()> {
    let shop = bed.shop(url).deployment.merchant(json!({ "name": "Metered" }), catalogs::USAGE).await;
    let mut senders = Vec::new();

    for number in 0..CUSTOMERS {
        let name = format!("customer-{number}");

        senders.push((name.clone(), shop.customer(&name, json!({})).await.str("id")));
        shop.subscribed(&name, json!({ "plan": "pro" })).await;
    }

    println!("\n| Customers in a batch of 100 | Events a second | pgbench | Ratio |\n|--:|--:|--:|--:|");

    for customers_in_batch in [1, 10, 100] {
        let folder = tempfile::tempdir()?;
        let batches = batches(&senders, customers_in_batch);
        let targets = write_targets(folder.path(), &batches)?;
        let scripts = write_scripts(folder.path(), &shop, &batches)?;
        let mut rounds = Vec::new();

        for _ in 0..ROUNDS {
            empty_tables(bed).await?;
            let its_rate = pgbench_rate(cluster, &scripts, seconds)?;

            empty_tables(bed).await?;
            let rate = our_rate(bed, &shop, &targets, seconds).await?;

            rounds.push((rate / its_rate, rate, its_rate));
        }

        let (ratio, rate, its_rate) = median(rounds);
        println!("| {customers_in_batch} | {rate:.0} | {its_rate:.0} | {ratio:.2} |");
    }

    empty_tables(bed).await
}

/// The sender of each event, in each kind of batch.
fn batches(senders: &[Sender], customers_in_batch: usize) -> Vec<Vec<&Sender>> {
    let sender = |group: usize, place: usize| (group * CUSTOMERS / GROUPS + place % customers_in_batch) % CUSTOMERS;

    (0..GROUPS).map(|group| (0..EVENTS_IN_BATCH).map(|place| &senders[sender(group, place)]).collect()).collect()
}

fn write_targets(folder: &Path, batches: &[Vec<&Sender>]) -> Result<PathBuf> {
    let line = |batch: &Vec<&Sender>| batch.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(" ") + "\n";
    let file = folder.join("batches");

    std::fs::write(&file, batches.iter().map(line).collect::<String>())?;

    Ok(file)
}

/// Each script is one plain `INSERT` of 100 rows. It looks up no customer, keeps no totals, and meets no duplicate.
fn write_scripts(folder: &Path, shop: &Shop, batches: &[Vec<&Sender>]) -> Result<Vec<PathBuf>> {
    let now = jiff::Timestamp::now().as_millisecond();
    let mut files = Vec::new();

    for (group, batch) in batches.iter().enumerate() {
        let row = |(place, (_, customer)): (usize, &&Sender)| {
            let id = format!("CAST(:prefix AS TEXT) || '-{place}'");
            let arrival = format!("CAST(:turn AS BIGINT) + {place}");

            format!("('{}', {id}, '{customer}', 'calls', {now}, 3, {arrival}, {now}, 0, 3000000, NULL)", shop.id)
        };
        let rows: Vec<_> = batch.iter().enumerate().map(row).collect();
        let script = format!(
            "\\set prefix random(100000000000000000, 900000000000000000)\n\\set turn :turn + 100\nINSERT INTO usage_events VALUES {};",
            rows.join(", ")
        );

        files.push(folder.join(format!("{group}.sql")));
        std::fs::write(&files[group], script)?;
    }

    Ok(files)
}

fn pgbench_rate(cluster: &Cluster, scripts: &[PathBuf], seconds: &str) -> Result<f64> {
    let mut pgbench = Command::new(cluster.program("pgbench"));
    pgbench.args(["--no-vacuum", "--protocol=prepared", "--define=turn=0", "--client", CLIENTS, "--time", seconds]);

    for script in scripts {
        pgbench.arg("--file").arg(script);
    }

    let batches: f64 = after(&output(pgbench.arg(cluster.url()))?, "\ntps = ")?.parse()?;

    Ok(batches * EVENTS_IN_BATCH as f64)
}

async fn our_rate(bed: &Bed, shop: &Shop, targets: &Path, seconds: &str) -> Result<f64> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/load/batches.lua");
    let flags = ["-t1", "-c", CLIENTS, "--timeout=10s", "-d", seconds, "-s", script, &shop.deployment.url, "--"];

    let said = output(Command::new("wrk").args(flags).arg(&shop.secret_key).arg(targets))?;
    ensure!(!said.contains("Non-2xx") && !said.contains("Socket errors"), "some requests failed: {said}");

    // A rejected event is answered with 200 too, so the rate counts only if the events are there.
    let rate = after(&said, "Requests/sec:")?.parse::<f64>()? * EVENTS_IN_BATCH as f64;
    let stored = bed.count("SELECT CAST(COALESCE(SUM(events), 0) AS BIGINT) FROM usage_totals").await?;
    ensure!(stored as f64 >= 0.99 * rate * seconds.parse::<f64>()?, "only {stored} events were stored");

    Ok(rate)
}

async fn empty_tables(bed: &Bed) -> Result<()> {
    bed.execute("TRUNCATE usage_events, usage_totals").await?;

    bed.settle().await
}
