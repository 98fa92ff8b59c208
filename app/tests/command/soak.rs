//! Keeps a real server under load, kills it again and again, and holds it to the reference model.
//!
//! Each round has a sandbox of its own, and two halves. In the first, providers misbehave and the kills land anywhere.
//! In the second the load goes on beside histories of the reference model, and the kills land between their steps.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use prorata_testkit::reference::{Comparison, Stage};
use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Cluster, Deployment, Request};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tokio::runtime::Handle;

use crate::process::{Folder, Running};
use crate::setting;

/// Operations in the first half of a round.
const ROUND: u64 = 2500;
const HISTORIES_A_ROUND: u64 = 4;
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

/// `SOAK_OPERATIONS` and `SOAK_KILLS` say how long it goes on. The second halves add to both.
pub(crate) async fn soak(name: &str, database_url: &str, cluster: Option<&Cluster>) {
    let (wanted_operations, wanted_kills) = (setting("SOAK_OPERATIONS", 300), setting("SOAK_KILLS", 3));
    let rounds = wanted_operations.div_ceil(ROUND);
    let first_seed = setting("SEED", 1);

    let soak = Soak::start(database_url, cluster);
    let (mut operations, mut steps, mut invoices) = (0, 0, 0);

    for seed in first_seed..first_seed + rounds {
        let nodes = std::slice::from_ref(&soak.node);
        let simulation = Simulation::prepare(seed, nodes, soak.simulators.addresses(), true).await;

        operations +=
            soak.with_faults(&simulation, seed, wanted_operations.div_ceil(rounds), wanted_kills.div_ceil(rounds));
        simulation.end_faults().await;

        let (more, compared) = soak.with_model(&simulation, seed);
        operations += more;
        steps += compared;

        simulation.assert_settles().await;
        invoices += simulation.invoices().await;
        soak.clear_simulators().await;
        println!("{name}: seed {seed} settled, {operations} operations so far");
    }

    let (kills, crashes) = (soak.kills.load(Ordering::SeqCst), soak.crashes.load(Ordering::SeqCst));
    assert!(operations >= wanted_operations && kills >= wanted_kills && invoices > 20 && steps > 20);
    assert_eq!(soak.folder.json("audit")["ok"], true);
    assert!(!soak.folder.read("log").contains("break an invariant"), "the running audit has raised an alarm");

    println!(
        "{name}: no violation in {operations} operations, {kills} kills, {crashes} database crashes and {invoices} invoices; \
         {steps} steps of {} histories agreed with the model",
        rounds * HISTORIES_A_ROUND
    );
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

    /// Returns how many operations were made. They go on until the last kill, so that every kill lands among them.
    fn with_faults(&self, simulation: &Simulation, seed: u64, operations: u64, kills: u64) -> u64 {
        let killing = || {
            let mut rng = StdRng::seed_from_u64(seed);

            for _ in 0..kills {
                pause(&mut rng);
                self.crash_database_in_its_turn(&mut rng);
                self.kill();
            }
        };

        beside(killing, async |is_over| simulation.run(operations, || is_over.load(Ordering::SeqCst)).await)
    }

    /// Returns how many operations were made, and how many steps were compared with the model.
    fn with_model(&self, simulation: &Simulation, seed: u64) -> (u64, u64) {
        let stage = Stage::new(self.node.clone(), self.simulators.addresses());
        let mut comparison = Comparison::new(HISTORIES_A_ROUND);
        comparison.seed = seed * HISTORIES_A_ROUND;

        let killing = || {
            std::thread::sleep(Duration::from_millis(StdRng::seed_from_u64(seed).random_range(100..400)));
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

            tokio::join!(simulation.run(0, may_stop), compare)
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
