//! Plays random histories through a reference model and through the real API, and compares them after each step.
//!
//! The model is written from the rules, and shares no code with the domain. A history on which the two
//! disagree is shrunk to the few steps that matter.

mod catalog;
mod coupon;
mod driver;
mod exact;
mod meter;
mod model;
mod policy;
mod site;
mod stage;
mod steps;
mod tally;
mod tax;
mod token;

use std::path::PathBuf;
use std::time::Instant;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use self::driver::Disagreement;
use self::site::Site;
pub use self::stage::Stage;
use self::steps::{History, Step};
use self::tally::Tally;
use crate::Engine;

const HISTORIES_AT_ONCE: usize = 6;
/// The simulators search their lists from end to end, so a new server is started before those grow long.
const HISTORIES_A_SITE: usize = 250;
const MOST_SIMPLIFICATIONS: usize = 60;
const MOST_REPORTED: usize = 5;
/// If more than one history in this many ends at a close call, they are hiding something.
const HISTORIES_A_CLOSE_CALL: u64 = 20;

/// A batch of random histories.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// The histories take turns on these, leaving out any that is not available.
    pub engines: Vec<Engine>,
    pub histories: u64,
    /// The first history's seed. Each later history has the next number.
    pub seed: u64,
    /// A `prorata` binary whose demo is used in place of a server in this process.
    pub binary: Option<PathBuf>,
    /// Kinds of step to leave out, such as `refund` or `set_tax`. With `policies`, each catalog keeps to the keys
    /// that the first release knows.
    pub without: Vec<String>,
}

impl Comparison {
    /// That many histories from seed 1, on SQLite and on Postgres.
    pub fn new(histories: u64) -> Self {
        Self { engines: vec![Engine::Sqlite, Engine::Postgres], histories, seed: 1, binary: None, without: Vec::new() }
    }

    /// Plays the histories, prints a tally of what took effect, and returns the names of the effects that never did.
    ///
    /// # Panics
    /// Where the server and the model disagree, with the first few such histories shrunk, and their seeds.
    pub async fn run(&self) -> Vec<String> {
        let started = Instant::now();
        let engines: Vec<_> = self.engines.iter().filter(|engine| engine.is_available()).collect();
        assert!(!engines.is_empty(), "none of the databases is available");

        let mut tally = Tally::default();
        for (turn, engine) in engines.iter().enumerate() {
            let seeds: Vec<_> = (self.seed..self.seed + self.histories).skip(turn).step_by(engines.len()).collect();

            for batch in seeds.chunks(HISTORIES_A_SITE) {
                let site = Site::start(**engine, self.binary.as_deref()).await;

                tally.add(self.run_batch(site, &format!("{engine:?}"), batch).await);
            }
        }

        println!("{tally}\n{} histories agreed in {} seconds.", self.histories, started.elapsed().as_secs());
        assert!(tally.close_calls <= self.histories.div_ceil(HISTORIES_A_CLOSE_CALL), "too many close calls");

        tally.missing()
    }

    /// Plays the histories against a server that is running already, and returns how many steps were compared.
    ///
    /// # Panics
    /// As [`Comparison::run`].
    pub async fn run_on(&self, stage: &Stage) -> u64 {
        let seeds: Vec<_> = (self.seed..self.seed + self.histories).collect();

        self.run_batch(Site::on(stage), &stage.node.url, &seeds).await.steps
    }

    async fn run_batch(&self, site: Site, place: &str, seeds: &[u64]) -> Tally {
        let play = async |seed: &u64| (*seed, self.play(&site, &draw(*seed).current()).await);
        let outcomes: Vec<_> = stream::iter(seeds).map(play).buffer_unordered(HISTORIES_AT_ONCE).collect().await;

        let mut tally = Tally::default();
        let mut failures = Vec::new();
        for (seed, outcome) in outcomes {
            match outcome {
                Ok(played) => tally.add(played),
                Err(disagreement) => failures.push((seed, disagreement)),
            }
        }

        let failed_seeds: Vec<_> = failures.iter().map(|(seed, _)| *seed).collect();
        let report = async |(seed, found)| format!("Seed {seed}:\n{}", self.shrink(&site, seed, found).await);
        let reports = join_all(failures.into_iter().take(MOST_REPORTED).map(report)).await;
        site.stop().await;

        assert!(reports.is_empty(), "On {place}, seeds {failed_seeds:?} disagree.\n\n{}", reports.join("\n\n"));
        tally
    }

    async fn play(&self, site: &Site, history: &History) -> Result<Tally, Disagreement> {
        let mut history = history.clone();
        history.steps.retain(|step| !self.without.iter().any(|name| name == catalog::key(step)));

        if self.without.iter().any(|name| name == "policies") {
            history.catalog = history.catalog.without_policies();
            history.steps.retain(|step| !matches!(step, Step::SwitchAccessPolicy | Step::Tax(_) | Step::Use(_)));
        }

        driver::play(site, &history).await
    }

    /// Lets proptest simplify the history, and then drops each step that the disagreement does not need.
    async fn shrink(&self, site: &Site, seed: u64, mut disagreement: Disagreement) -> Disagreement {
        let mut tree = draw(seed);
        let mut smallest = tree.current();

        let mut has_candidate = tree.simplify();
        for _ in 0..MOST_SIMPLIFICATIONS {
            if !has_candidate {
                break;
            }

            has_candidate = match self.play(site, &tree.current()).await {
                Ok(_) => tree.complicate(),
                Err(found) => {
                    (smallest, disagreement) = (tree.current(), found);
                    tree.simplify()
                }
            };
        }

        for position in (0..smallest.steps.len()).rev() {
            let mut shorter = smallest.clone();
            shorter.steps.remove(position);

            if let Err(found) = self.play(site, &shorter).await {
                (smallest, disagreement) = (shorter, found);
            }
        }

        disagreement
    }
}

fn draw(seed: u64) -> impl ValueTree<Value = History> {
    let config = Config { rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() };

    steps::histories(seed).new_tree(&mut TestRunner::new(config)).expect("no strategy rejects a value")
}
