//! The simulation against real processes that are killed. `just soak` runs these for long.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Cluster, Engine, TestDatabase, eventually};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::process::{Folder, or_skip};
use crate::setting;

/// Operations in one sandbox; a long run uses many.
const ROUND: u64 = 2500;

async fn soak(cluster: Option<Cluster>) {
    let (folder, first_seed, wanted) =
        (Folder::new(), setting("SEED", 1), (setting("SOAK_OPERATIONS", 300), setting("SOAK_KILLS", 3)));
    let keys = folder
        .json(&format!("init --database-url {}", cluster.as_ref().map_or("sqlite://soak.db".to_owned(), Cluster::url)));
    let (simulators, rounds) = (folder.start("simulate"), wanted.0.div_ceil(ROUND));
    let mut server = folder.start(&simulators.serve_on("127.0.0.1:0"));
    let node = server.deployment(&keys["service_key"]);
    let again = simulators.serve_on(node.url.trim_start_matches("http://"));
    let engine = if cluster.is_some() { "Postgres" } else { "SQLite" };
    let (mut operations, mut kills, mut outages, mut invoices) = (0, 0, 0, 0);

    for seed in first_seed..first_seed + rounds {
        let (simulation, calm) = (
            Simulation::prepare(seed, std::slice::from_ref(&node), simulators.addresses(), true).await,
            AtomicBool::new(false),
        );
        let (server_slot, counts) = (&mut server, (&mut kills, &mut outages));
        // The load runs until the last kill, so that every kill lands in it.
        operations += std::thread::scope(|threads| {
            threads.spawn(|| {
                let (mut rng, _calm_even_on_failure) = (StdRng::seed_from_u64(seed), SetOnDrop(&calm));
                for kill in 0..wanted.1.div_ceil(rounds) {
                    std::thread::sleep(Duration::from_millis(rng.random_range(200..1500)));
                    if let Some(cluster) = cluster.as_ref().filter(|_| kill == 1) {
                        assert!(cluster.crash() && cluster.resume());
                        *counts.1 += 1;
                        std::thread::sleep(Duration::from_millis(rng.random_range(200..1500)));
                    }
                    server_slot.restart(|| folder.start(&again));
                    *counts.0 += 1;
                }
            });
            tokio::task::block_in_place(|| {
                tokio::runtime::Handle::current()
                    .block_on(simulation.run(wanted.0.div_ceil(rounds), || calm.load(Ordering::SeqCst)))
            })
        });
        simulation.assert_settles().await;
        invoices += simulation.invoices().await;
        println!("{engine}: seed {seed} settled, {operations} operations so far");
    }
    assert!(operations >= wanted.0 && kills >= wanted.1 && invoices > 20);
    assert_eq!(folder.json("audit")["ok"], true);
    println!(
        "{engine}: no violation in {operations} operations, {kills} kills, {outages} database crashes, {invoices} invoices"
    );
}

struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::SeqCst);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn kills_on_sqlite_lose_nothing_and_charge_nobody_twice() {
    soak(None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn kills_on_postgres_lose_nothing_and_charge_nobody_twice() {
    if let Some(cluster) = or_skip(Cluster::start(), "initdb") {
        soak(Some(cluster)).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn two_nodes_share_the_work_and_one_is_killed() {
    if !Engine::Postgres.is_available() {
        return;
    }
    let (folder, database) = (Folder::new(), TestDatabase::new(Engine::Postgres).await);
    let (keys, simulators) =
        (folder.json(&format!("init --database-url {}", database.url())), folder.start("simulate"));
    let [kept, doomed] = [(); 2].map(|()| folder.start(&simulators.serve_on("127.0.0.1:0")));
    let nodes = [&kept, &doomed].map(|node| node.deployment(&keys["service_key"]));
    let simulation = Simulation::prepare(setting("SEED", 2), &nodes, simulators.addresses(), true).await;
    let kill_midway = async {
        eventually("the run is under way", async || simulation.invoices().await > 25).await;
        drop(doomed);
    };
    tokio::join!(simulation.run(500, || true), kill_midway);
    simulation.assert_settles().await;
}
