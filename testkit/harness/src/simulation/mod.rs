//! The whole system under random, concurrent use, while providers misbehave.
//!
//! It speaks only HTTP, to any number of nodes and to the simulators' control API. A seed fixes
//! what each customer tries; how their requests interleave is left to the machine.

mod actor;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::join_all;
use parking_lot::Mutex;
use prorata::{Options, STRIPE_WEBHOOK_SECRET, SimulatorUrls, simulated_account};
use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::json;

use crate::{Deployment, Request, Shop, books};

const CATALOG: &str = include_str!("catalog.toml");
const CUSTOMERS: usize = 12;
const METERS: [&str; 2] = ["calls", "users"];
const ACTORS: u64 = 6;
/// About a minute's worth.
const MOST_UNANSWERED: u32 = 1200;

/// One sandbox, used at random for a while.
pub struct Simulation {
    seed: u64,
    /// How many runs have begun.
    runs: AtomicU64,
    operations: AtomicU64,
    /// The same sandbox, through each node.
    shops: Vec<Shop>,
    simulators: SimulatorUrls,
    /// Whether nodes or the database may be down, so that silence and 503 are no fault.
    outages: bool,
    /// Whether providers are still made to misbehave.
    has_faults: AtomicBool,
    history: Mutex<Vec<String>>,
    /// Each a path, and a pattern that its reply must fit for ever after.
    acknowledged: Mutex<Vec<(String, serde_json::Value)>>,
    /// The id of each event of use that was answered, and the earliest time that it can have been given.
    answered_events: Mutex<Vec<(String, jiff::Timestamp)>>,
    /// The latest time that the sandbox has been asked to move to.
    clock: Mutex<jiff::Timestamp>,
    /// The latest that it is known to have reached, which is earlier while a move is under way or unanswered.
    reached: Mutex<jiff::Timestamp>,
}

impl Simulation {
    /// Makes the sandbox and its customers. Every node must be up, and must connect sandboxes to `simulators`.
    pub async fn prepare(seed: u64, nodes: &[Deployment], simulators: SimulatorUrls, outages: bool) -> Arc<Self> {
        let start = "2028-01-29T10:00:00Z";
        let shop = nodes[0].sandbox(start, CATALOG).await;
        send_webhooks_to(&shop, &simulators).await;

        for index in 0..CUSTOMERS {
            let fields = json!({
                "country": (["NP", "US", "DE"][index % 3]), "email": format!("c{index}@example.com"), "billing_strategy": (["prepaid", "postpaid"][index % 2]),
                "auto_recharge_enabled": index % 4 == 0, "auto_recharge_trigger": 50, "auto_recharge_amount": 200,
            });
            shop.customer(&format!("c{index}"), fields).await;
        }
        let through = |node: &Deployment| {
            let mut same = shop.clone();
            same.deployment = node.clone();
            same
        };
        let start = start.parse().expect("it is a time");

        Arc::new(Self {
            seed,
            runs: AtomicU64::new(0),
            operations: AtomicU64::new(0),
            shops: nodes.iter().map(through).collect(),
            simulators,
            outages,
            has_faults: AtomicBool::new(true),
            history: Mutex::default(),
            acknowledged: Mutex::default(),
            answered_events: Mutex::default(),
            clock: Mutex::new(start),
            reached: Mutex::new(start),
        })
    }

    /// Makes at least this many operations, several at a time, and goes on until `may_stop`. Returns how many
    /// it made; one that finds the server down from the start does not count.
    pub async fn run(&self, operations: u64, may_stop: impl Fn() -> bool) -> u64 {
        // A later run must not repeat an earlier one's choices, since those include the ids of events and requests.
        let first_seed = self.seed.wrapping_mul(ACTORS) ^ (self.runs.fetch_add(1, Ordering::SeqCst) << 48);

        let act = async |number: u64| {
            let mut actor = actor::Actor { world: self, rng: StdRng::seed_from_u64(first_seed.wrapping_add(number)) };
            let (mut made, mut unanswered) = (0, 0);

            while made < operations.div_ceil(ACTORS) || !may_stop() {
                let is_made = actor.step().await;
                self.operations.fetch_add(is_made.into(), Ordering::SeqCst);

                (made, unanswered) = if is_made { (made + 1, 0) } else { (made, unanswered + 1) };
                assert!(unanswered < MOST_UNANSWERED, "the server never came back");
            }
            made
        };
        self.explained(join_all((0..ACTORS).map(act))).await.into_iter().sum()
    }

    /// How many operations have been made so far, in all runs.
    pub fn operations(&self) -> u64 {
        self.operations.load(Ordering::SeqCst)
    }

    /// The providers behave from now on. Call it between two runs.
    pub async fn end_faults(&self) {
        self.has_faults.store(false, Ordering::SeqCst);

        for url in [&self.simulators.stripe, &self.simulators.khalti, &self.simulators.esewa] {
            Request::new("DELETE", &format!("{url}/_control/faults")).await.is(200);
        }
    }

    /// The id of its sandbox.
    pub fn merchant(&self) -> &str {
        &self.shops[0].id
    }

    /// Ends the faults, lets everything settle through the first node, and checks the outcome.
    pub async fn assert_settles(&self) {
        let shop = &self.shops[0];
        self.explained(async {
            self.end_faults().await;

            // Settling one payment may start another.
            for _ in 0..3 {
                shop.reconcile().await;
            }
            books::assert_agree(shop, &self.simulators).await;
            let acknowledged = self.acknowledged.lock().clone();
            for (path, pattern) in acknowledged {
                shop.get(&path).await.has(pattern);
            }
            self.assert_events_are_kept().await;
            for charge in shop.all("payments").await.into_iter().filter(|it| it["method"] == "card") {
                let undecided = charge["status"] == "unknown" || charge["status"] == "started";
                assert!(!undecided || is_let_go(shop, &charge).await, "a charge is still undecided: {charge}");
            }
        })
        .await;
    }

    /// The audit holds what was billed to the stored events. This holds those to what was answered.
    async fn assert_events_are_kept(&self) {
        let mut stored = HashSet::new();

        for (customer, meter) in (0..CUSTOMERS).flat_map(|customer| METERS.map(|meter| (customer, meter))) {
            let events = self.shops[0].all(&format!("usage-events?customer=c{customer}&meter={meter}")).await;

            stored.extend(events.iter().filter_map(|event| event["id"].as_str().map(str::to_owned)));
        }

        let too_young_to_prune =
            *self.clock.lock() - Duration::from_secs(u64::from(Options::USAGE_RETENTION_DAYS) * 86_400);

        for (id, _) in self.answered_events.lock().iter().filter(|(_, at)| *at > too_young_to_prune) {
            assert!(stored.contains(id), "the event {id} was answered, and is lost");
        }
    }

    /// How many invoices the run has led to.
    pub async fn invoices(&self) -> usize {
        self.shops[0].all("invoices").await.len()
    }

    async fn explained<T>(&self, work: impl Future<Output = T>) -> T {
        std::panic::AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(|panic| {
            eprintln!(
                "{}\nThe simulation failed with seed {}. Its history is above.",
                self.history.lock().join("\n"),
                self.seed
            );
            std::panic::resume_unwind(panic)
        })
    }
}

/// Has Stripe's simulator send a sandbox's events to the node that this `Shop` speaks to.
pub(crate) async fn send_webhooks_to(shop: &Shop, simulators: &SimulatorUrls) {
    let url = format!("{}/webhooks/stripe/{}", shop.deployment.url, shop.id);
    let webhooks = json!({ "account": simulated_account(&shop.id), "url": url, "secret": STRIPE_WEBHOOK_SECRET });

    Request::new("POST", &format!("{}/_control/webhooks", simulators.stripe)).json(webhooks).await.is(200);
}

/// A charge that never reached its provider is not sent again once its invoice or change has closed. It is
/// watched for a real day, which no run waits for; that it took no money shows in the provider's total.
async fn is_let_go(shop: &Shop, charge: &serde_json::Value) -> bool {
    match charge["invoice"].as_str() {
        Some(invoice) => shop.get(&format!("invoices/{invoice}")).await.is(200)["status"] != "open",
        None => shop
            .all("changes")
            .await
            .iter()
            .any(|it| it["payment"] == charge["id"] && it["status"] != "awaiting_payment"),
    }
}
