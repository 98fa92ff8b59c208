//! The simulation against real processes that are killed. `just soak` runs the first two for long.

use std::sync::atomic::Ordering;

use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Cluster, Engine, TestDatabase, catalogs, eventually};

use crate::process::{Folder, or_skip};
use crate::setting;
use crate::soak::{beside, soak};

#[tokio::test(flavor = "multi_thread")]
async fn kills_on_sqlite_lose_nothing_and_charge_nobody_twice() {
    soak("SQLite", "sqlite://soak.db", None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn kills_on_postgres_lose_nothing_and_charge_nobody_twice() {
    if let Some(cluster) = or_skip(Cluster::start(), "initdb") {
        soak("Postgres", &cluster.url(), Some(&cluster)).await;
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

#[tokio::test(flavor = "multi_thread")]
async fn two_nodes_follow_a_failover_under_load_and_lose_nothing() {
    let Some(primary) = or_skip(Cluster::start(), "initdb") else { return };
    let standby = primary.synchronous_standby().unwrap();

    // The standby is named first, so a node that took the first to answer would be caught out.
    let folder = Folder::new();
    let url = format!("postgres://postgres@{},{}/postgres", standby.address(), primary.address());
    let keys = folder.json(&format!("init --database-url {url}"));

    let simulators = folder.start("simulate");
    let servers = [(); 2].map(|()| folder.start(&simulators.serve_on("127.0.0.1:0")));
    let nodes = servers.each_ref().map(|server| server.deployment(&keys["service_key"]));
    let simulation = Simulation::prepare(setting("SEED", 3), &nodes, simulators.addresses(), true).await;
    simulation.run(300, || true).await;

    let invoices = |cluster: &Cluster| cluster.ask("SELECT COUNT(*) FROM invoices").unwrap().parse::<u64>().unwrap();
    let before = invoices(&primary);
    let fail_over = || {
        let is_under_load = (0..2000).any(|_| invoices(&primary) >= before + 10);

        assert!(is_under_load && primary.crash() && standby.promote());
    };
    beside(fail_over, async |is_over| simulation.run(0, || is_over.load(Ordering::SeqCst)).await);

    let at_promotion = invoices(&standby);
    simulation.run(300, || true).await;
    simulation.assert_settles().await;

    assert!(invoices(&standby) > at_promotion + 10, "billing has not gone on");
    for node in nodes {
        node.sandbox("2027-04-01", catalogs::SEATS).await;
    }
}
