//! The real binary on the Citus cluster that `TEST_CITUS_URL` names. Without one, these say that they are skipped.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Deployment, Engine, Shop, TestDatabase, catalogs, eventually, json};
use sea_orm::{ConnectionTrait, DatabaseConnection, DbBackend, Statement};
use tokio::sync::{Mutex, MutexGuard};
use tokio::task::JoinSet;

use crate::process::{Folder, Running};
use crate::soak::{SetOnDrop, soak};

/// The counters and the workers belong to the whole cluster, so these tests take turns.
static TURN: Mutex<()> = Mutex::const_new(());

struct Citus {
    coordinator: DatabaseConnection,
    folder: Folder,
    database: TestDatabase,
    _turn: MutexGuard<'static, ()>,
}

impl Citus {
    /// With an empty schema of its own.
    async fn find() -> Option<Self> {
        let turn = TURN.lock().await;
        variable("TEST_CITUS_URL")?;

        let database = TestDatabase::new(Engine::Postgres).await;
        let mut options = sea_orm::ConnectOptions::new(database.url());
        options.sqlx_logging(false);
        let coordinator = sea_orm::Database::connect(options).await.unwrap();

        Some(Self { coordinator, folder: Folder::new(), database, _turn: turn })
    }

    /// Makes a distributed database, and starts the simulators and a node with these further flags.
    fn serve(&self, flags: &str) -> (Deployment, Running, Running) {
        let keys = self.folder.json(&format!("init --database-url {}", self.database.url()));
        self.folder.run("migrate --distribute");

        let simulators = self.folder.start("simulate");
        let server = self.folder.start(&format!("{} {flags}", simulators.serve_on("127.0.0.1:0")));

        (server.deployment(&keys["service_key"]), simulators, server)
    }

    async fn number(&self, query: &str) -> i64 {
        let statement = Statement::from_string(DbBackend::Postgres, format!("SELECT CAST(({query}) AS BIGINT)"));

        self.coordinator.query_one_raw(statement).await.unwrap().unwrap().try_get_by_index(0).unwrap()
    }

    async fn run(&self, statement: &str) {
        self.coordinator.execute_unprepared(statement).await.unwrap();
    }

    /// How many statements Citus has sent to one shard, and how many to several.
    async fn statements(&self) -> (i64, i64) {
        let count = |kind| {
            format!("SELECT query_execution_{kind}_shard FROM citus_stat_counters WHERE name = current_database()")
        };

        (self.number(&count("single")).await, self.number(&count("multi")).await)
    }

    async fn workers(&self) -> i64 {
        self.number("SELECT COUNT(DISTINCT nodeport) FROM citus_shards WHERE table_name = 'invoices'::regclass").await
    }
}

fn variable(name: &str) -> Option<String> {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty());
    if value.is_none() {
        writeln!(std::io::stderr(), "\nA test on Citus is skipped: it needs {name}.").ok();
    }

    value
}

#[tokio::test]
async fn a_database_in_use_is_distributed_whole_and_keeps_its_guards() {
    let Some(citus) = Citus::find().await else { return };
    let dump = include_str!("dumps/0.1-every-state-postgres.sql");
    let key = dump.lines().find_map(|line| line.strip_prefix("-- encryption key: ")).unwrap();

    citus.database.execute(dump).await.unwrap();
    citus.folder.write("prorata.toml", format!("database_url = {:?}\nencryption_key = {key:?}", citus.database.url()));
    citus.folder.run("migrate");

    let contents = "SELECT SUM(hashtext(e::text)) FROM (SELECT doc FROM invoices UNION ALL SELECT doc FROM events) e";
    let before = citus.number(contents).await;

    for _ in 0..2 {
        assert_eq!(citus.folder.json("migrate --distribute"), json!({ "ok": true, "shards": 6, "workers": 2 }));
    }

    assert_eq!(citus.number(contents).await, before);
    assert_eq!(citus.number("SELECT pg_relation_size('customers')").await, 0, "the coordinator has kept a copy");
    assert_eq!(citus.folder.json("audit")["ok"], true);
    assert!(citus.database.execute("DELETE FROM ledger_entries").await.unwrap_err().contains("only added"));
}

#[tokio::test]
async fn a_cluster_without_workers_is_refused() {
    let Some(citus) = Citus::find().await else { return };
    let (server, _) = citus.database.url().rsplit_once('/').unwrap();
    let url = format!("{server}/without_workers?sslmode=disable");

    citus.run("DROP DATABASE IF EXISTS without_workers").await;
    citus.run("CREATE DATABASE without_workers").await;
    let alone = sea_orm::Database::connect(&url).await.unwrap();
    alone.execute_unprepared("CREATE EXTENSION citus").await.unwrap();
    citus.folder.run(&format!("init --database-url {url}"));

    citus.folder.refuses("migrate --distribute", "citus_add_node");

    citus.run("DROP DATABASE without_workers WITH (FORCE)").await;
}

#[tokio::test]
async fn a_worker_is_not_taken_for_the_coordinator() {
    let Some(citus) = Citus::find().await else { return };
    citus.folder.run(&format!("init --database-url {}", citus.database.url()));
    citus.folder.run("migrate --distribute");

    let coordinator = citus.number("inet_server_port()").await;
    let worker = citus.number("SELECT MIN(nodeport) FROM pg_dist_node WHERE groupid <> 0").await;
    let url = citus.database.url().replace(&format!(":{coordinator}/"), &format!(":{worker}/"));

    citus.folder.refuses(&format!("migrate --database-url {url}"), "name its coordinator");
}

#[tokio::test]
async fn a_node_that_was_left_running_learns_of_the_distribution() {
    let Some(citus) = Citus::find().await else { return };
    let keys = citus.folder.json(&format!("init --database-url {}", citus.database.url()));
    let simulators = citus.folder.start("simulate");
    let server = citus.folder.start(&format!("{} --role api", simulators.serve_on("127.0.0.1:0")));
    let shop = server.deployment(&keys["service_key"]).sandbox("2027-04-01", catalogs::USAGE).await;
    let early = shop.bought("early", json!({ "plan": "pro" })).await;

    citus.folder.run("migrate --distribute");
    eventually("it quotes again", async || early.quote(json!({ "seats": 8 })).await.status == 200).await;
    bill_a_customer(&shop).await;

    let said = citus.folder.run("audit") + &citus.folder.read("log");
    assert!(said.contains("Violations: 0.") && !said.contains("already a transaction"), "{said}");
}

#[tokio::test]
async fn the_encryption_key_of_a_distributed_database_can_be_changed() {
    let Some(citus) = Citus::find().await else { return };
    let (node, _simulators, server) = citus.serve("--role api");
    for _ in 0..8 {
        node.sandbox("2027-04-01", catalogs::SEATS).await;
    }
    drop(server);

    citus.folder.run("keys rotate-encryption-key");

    assert!(citus.folder.run("audit").contains("Merchants audited: 9. Violations: 0."));
    assert_eq!(citus.number("SELECT COUNT(*) FROM merchants WHERE revision < 2").await, 0);
}

/// A purchase, changes, seats, use, a renewal, a refund and a cancellation, with their webhooks.
async fn bill_a_customer(shop: &Shop) {
    let acme = shop.bought("acme", json!({ "plan": "pro" })).await;
    let event = json!({ "id": "1", "customer": "acme", "meter": "calls", "value": 50_000 });
    shop.post("usage-events", json!({ "events": [event] })).await.has(json!({ "accepted": 1 }));

    shop.advance_to("2027-05-16").await;
    acme.quote(json!({ "seats": 8 })).await.is(200);
    acme.change_by_card(json!({ "seats": 8 })).await.has(json!({ "status": "applied" }));
    acme.allocate(0..2).await.is(200);

    let payment = shop.get("payments").await.str("data.0.id");
    shop.post(&format!("payments/{payment}/refunds"), json!({})).await.is(201);
    shop.post(&acme.path("/cancel"), json!({ "timing": "immediately", "credit_unused": true })).await.is(200);
}

#[tokio::test]
async fn no_statement_of_billing_goes_to_more_than_one_shard() {
    let Some(citus) = Citus::find().await else { return };
    let (node, _simulators, _server) = citus.serve("--role api");
    assert_eq!(citus.number("current_setting('citus.enable_stat_counters')::bool::int").await, 1, "turn that on");

    let (single_before, several_before) = citus.statements().await;
    bill_a_customer(&node.sandbox("2027-04-01", catalogs::USAGE).await).await;
    let (single, several) = citus.statements().await;

    assert!(single > single_before + 100);
    assert_eq!(several, several_before);
    assert_eq!(citus.number("SELECT COUNT(DISTINCT merchant_id) FROM events").await, 1);
    assert_eq!(citus.statements().await.1, several + 1, "a statement that spans merchants is counted");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_third_worker_joins_and_leaves_under_load() {
    let Some(citus) = Citus::find().await else { return };
    let Some(spare) = variable("TEST_CITUS_SPARE_WORKER") else { return };
    let (host, port) = spare.rsplit_once(':').unwrap();
    let (node, simulators, _server) = citus.serve("--role all");

    // Every shard is kept busy, and no request may fail.
    let mut by_shard = BTreeMap::new();
    for seed in 0.. {
        let simulation = Simulation::prepare(seed, std::slice::from_ref(&node), simulators.addresses(), false).await;
        let shard = format!("get_shard_id_for_distribution_column('merchants', '{}')", simulation.merchant());

        by_shard.insert(citus.number(&shard).await, simulation);
        if by_shard.len() == 6 {
            break;
        }
    }

    let is_over = Arc::new(AtomicBool::new(false));
    let mut load = JoinSet::new();
    for simulation in by_shard.values() {
        let (simulation, is_over) = (simulation.clone(), is_over.clone());

        load.spawn_blocking(move || {
            tokio::runtime::Handle::current().block_on(simulation.run(100, || is_over.load(Ordering::SeqCst)))
        });
    }

    let moving = async {
        citus.run(&format!("SELECT citus_add_node('{host}', {port})")).await;
        citus.run("SELECT rebalance_table_shards('merchants', rebalance_strategy => 'by_shard_count')").await;
        let spread_over = citus.workers().await;

        citus.run(&format!("SELECT citus_drain_node('{host}', {port})")).await;
        citus.run("CALL citus_cleanup_orphaned_resources()").await;
        citus.run(&format!("SELECT citus_remove_node('{host}', {port})")).await;

        spread_over
    };
    let spread_over = {
        let _even_on_failure = SetOnDrop(&is_over);
        moving.await
    };
    let operations: u64 = load.join_all().await.into_iter().sum();

    assert_eq!((spread_over, citus.workers().await), (3, 2));
    for simulation in by_shard.values() {
        simulation.assert_settles().await;
    }
    assert!(citus.database.execute("DELETE FROM ledger_entries").await.unwrap_err().contains("only added"));
    println!("Citus: no request failed in {operations} operations while shards moved");
}

#[tokio::test(flavor = "multi_thread")]
async fn kills_on_citus_lose_nothing_and_charge_nobody_twice() {
    let _turn = TURN.lock().await;

    if variable("TEST_CITUS_URL").is_some() {
        soak("Citus", TestDatabase::for_server(Engine::Postgres).await.url(), None).await;
    }
}
