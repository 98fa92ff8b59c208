//! Keeps a real server under load, kills it again and again, and holds it to the reference model.
//!
//! Each round has sandboxes of its own, and two halves. In the first, providers misbehave and the kills land anywhere.
//! In the second the load goes on beside histories of the reference model, and the kills land between their steps.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use jiff::Timestamp;
use prorata_testkit::reference::{Comparison, Stage};
use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Cluster, Deployment, Request, catalogs};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tokio::runtime::Handle;
use uuid::Uuid;

use crate::process::{Folder, Running};
use crate::setting;

/// Operations on one sandbox in the first half of a round, which take its clock over a year.
const OPERATIONS_A_SANDBOX: u64 = 2500;
/// One alone leaves the server idle while its actors wait for a provider.
const SANDBOXES_A_ROUND: u64 = 3;
const HISTORIES_A_SANDBOX: u64 = 4;
/// Where it can be crashed, the database goes down before one kill in so many.
const KILLS_A_CRASH: u64 = 4;

struct Soak<'a> {
    folder: Folder,
    cluster: Option<&'a Cluster>,
    simulators: Running,
    server: Mutex<Running>,
    node: Deployment,
    kills: AtomicU64,
    crashes: AtomicU64,
}

/// The sandboxes that are used together.
struct Round {
    /// That of its first sandbox. Each later one has the next number.
    seed: u64,
    simulations: Vec<Arc<Simulation>>,
}

/// `SOAK_OPERATIONS` and `SOAK_KILLS` say how long it goes on. The second halves add to both.
pub(crate) async fn soak(name: &str, database_url: &str, cluster: Option<&Cluster>) {
    let (wanted_operations, wanted_kills) = (setting("SOAK_OPERATIONS", 300), setting("SOAK_KILLS", 3));
    let sandboxes = wanted_operations.div_ceil(OPERATIONS_A_SANDBOX);
    let seeds: Vec<_> = (setting("SEED", 1)..).take(sandboxes as usize).collect();
    let kills_a_round = wanted_kills.div_ceil(sandboxes.div_ceil(SANDBOXES_A_ROUND));

    let began = Instant::now();
    let soak = Soak::start(database_url, cluster);
    let (mut operations, mut steps, mut invoices) = (0, 0, 0);

    for seeds in seeds.chunks(SANDBOXES_A_ROUND as usize) {
        let round = soak.prepare(seeds).await;

        soak.with_faults(&round, wanted_operations.div_ceil(sandboxes), kills_a_round).await;
        steps += soak.with_model(&round);
        operations += round.operations();

        invoices += round.settle().await;
        soak.assert_ids_keep_real_time().await;
        soak.clear_simulators().await;
        println!("{name}: seeds {seeds:?} settled, {operations} operations in {} s", began.elapsed().as_secs());
    }

    let (kills, crashes) = (soak.kills.load(Ordering::SeqCst), soak.crashes.load(Ordering::SeqCst));
    assert!(operations >= wanted_operations && kills >= wanted_kills && invoices > 20 && steps > 20);
    assert_eq!(soak.folder.json("audit")["ok"], true);
    assert!(!soak.folder.read("log").contains("break an invariant"), "the running audit has raised an alarm");

    println!(
        "{name}: no violation in {operations} operations, {kills} kills, {crashes} database crashes and {invoices} invoices; \
         {steps} steps of {} histories agreed with the model",
        sandboxes * HISTORIES_A_SANDBOX
    );
}

impl Round {
    /// Makes at least this many operations on each sandbox, and goes on until `may_stop`.
    async fn run(&self, operations: u64, may_stop: impl Fn() -> bool) {
        join_all(self.simulations.iter().map(|simulation| simulation.run(operations, &may_stop))).await;
    }

    fn sandboxes(&self) -> u64 {
        self.simulations.len() as u64
    }

    fn operations(&self) -> u64 {
        self.simulations.iter().map(|simulation| simulation.operations()).sum()
    }

    /// Checks each sandbox, and returns how many invoices they hold.
    async fn settle(&self) -> usize {
        let settle = async |simulation: &Arc<Simulation>| {
            simulation.assert_settles().await;
            simulation.invoices().await
        };

        join_all(self.simulations.iter().map(settle)).await.into_iter().sum()
    }
}

impl<'a> Soak<'a> {
    fn start(database_url: &str, cluster: Option<&'a Cluster>) -> Self {
        let folder = Folder::new();
        let keys = folder.json(&format!("init --database-url {database_url}"));

        let simulators = folder.start("simulate");
        let server = folder.start(&simulators.serve_on("127.0.0.1:0"));
        let node = server.deployment(&keys["service_key"]);

        Self { folder, cluster, simulators, server: Mutex::new(server), node, kills: 0.into(), crashes: 0.into() }
    }

    async fn prepare(&self, seeds: &[u64]) -> Round {
        let nodes = std::slice::from_ref(&self.node);
        let prepare = |seed: &u64| Simulation::prepare(*seed, nodes, self.simulators.addresses(), true);

        Round { seed: seeds[0], simulations: join_all(seeds.iter().map(prepare)).await }
    }

    /// The kills are spread over the operations, so that they meet old customers as well as new ones.
    async fn with_faults(&self, round: &Round, operations: u64, kills: u64) {
        let mut rng = StdRng::seed_from_u64(round.seed);
        let mut moments: Vec<_> = (0..kills).map(|_| rng.random_range(1..operations * round.sandboxes())).collect();
        moments.sort_unstable();

        // A load that fails never reaches the next moment.
        let has_load_ended = AtomicBool::new(false);
        let killing = || {
            for moment in moments {
                while round.operations() < moment && !has_load_ended.load(Ordering::SeqCst) {
                    std::thread::sleep(Duration::from_millis(5));
                }

                self.crash_database_in_its_turn(&mut rng);
                self.kill();
            }
        };

        beside(killing, async |is_over| {
            let _at_the_end = SetOnDrop(&has_load_ended);
            round.run(operations, || is_over.load(Ordering::SeqCst)).await;
        });

        for simulation in &round.simulations {
            simulation.end_faults().await;
        }
    }

    /// Returns how many steps were compared with the model.
    fn with_model(&self, round: &Round) -> u64 {
        let stage = Stage::new(self.node.clone(), self.simulators.addresses());
        let mut comparison = Comparison::new(round.sandboxes() * HISTORIES_A_SANDBOX);
        comparison.seed = round.seed * HISTORIES_A_SANDBOX;

        let killing = || {
            pause(&mut StdRng::seed_from_u64(round.seed));
            stage.between_steps(|| self.kill());
        };

        beside(killing, async |is_over| {
            let is_compared = AtomicBool::new(false);
            let compare = async {
                let steps = comparison.run_on(&stage).await;
                is_compared.store(true, Ordering::SeqCst);
                steps
            };
            let may_stop = || is_over.load(Ordering::SeqCst) && is_compared.load(Ordering::SeqCst);

            tokio::join!(round.run(0, may_stop), compare).1
        })
    }

    fn kill(&self) {
        let again = self.simulators.serve_on(self.node.url.trim_start_matches("http://"));

        self.server.lock().unwrap().restart(|| self.folder.start(&again));
        self.kills.fetch_add(1, Ordering::SeqCst);
    }

    fn crash_database_in_its_turn(&self, rng: &mut StdRng) {
        let is_due = self.kills.load(Ordering::SeqCst) > KILLS_A_CRASH * self.crashes.load(Ordering::SeqCst);
        let Some(cluster) = self.cluster.filter(|_| is_due) else { return };

        assert!(cluster.crash() && cluster.resume());
        self.crashes.fetch_add(1, Ordering::SeqCst);
        pause(rng);
    }

    /// Lists and the running audit go by the order of ids, which holds across a restart only if they tell the real time.
    async fn assert_ids_keep_real_time(&self) {
        let id: Uuid = self.node.sandbox("2027-04-01", catalogs::SEATS).await.id.parse().unwrap();
        let (minted, _) = id.get_timestamp().unwrap().to_unix();

        assert!(minted.cast_signed() <= Timestamp::now().as_second(), "{id} is from the future");
    }

    /// They search their lists from end to end, and would grow slower with every round.
    async fn clear_simulators(&self) {
        let urls = self.simulators.addresses();

        for url in [urls.stripe, urls.khalti, urls.esewa] {
            Request::new("POST", &format!("{url}/_control/reset")).await.is(200);
        }
    }
}

fn pause(rng: &mut StdRng) {
    std::thread::sleep(Duration::from_millis(rng.random_range(200..1500)));
}

/// Runs `load` while `trouble` runs on a thread of its own. The flag is set once that has ended, even by a panic.
pub(crate) fn beside<T>(trouble: impl FnOnce() + Send, load: impl AsyncFnOnce(&AtomicBool) -> T) -> T {
    let is_over = AtomicBool::new(false);

    std::thread::scope(|threads| {
        threads.spawn(|| {
            let _at_the_end = SetOnDrop(&is_over);
            trouble();
        });

        tokio::task::block_in_place(|| Handle::current().block_on(load(&is_over)))
    })
}

pub(crate) struct SetOnDrop<'a>(pub(crate) &'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::SeqCst);
    }
}
