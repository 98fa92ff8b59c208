//! Random histories, held to the reference model.

use std::env;

use prorata_testkit::Engine;
use prorata_testkit::reference::Comparison;

/// Enough for every kind of step to take effect, from the fixed seed.
const QUICK_HISTORIES: u64 = 200;

fn number(variable: &str) -> Option<u64> {
    env::var(variable).ok().map(|value| value.parse().expect("it is a whole number"))
}

fn list(variable: &str) -> Option<Vec<String>> {
    env::var(variable).ok().map(|value| value.split(',').map(str::to_owned).collect())
}

fn engine(name: &str) -> Engine {
    match name {
        "sqlite" => Engine::Sqlite,
        "postgres" => Engine::Postgres,
        _ => panic!("`{name}` is neither sqlite nor postgres"),
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn random_histories_cost_what_the_model_says() {
    let mut comparison = Comparison::new(number("REFERENCE_HISTORIES").unwrap_or(QUICK_HISTORIES));
    comparison.seed = number("REFERENCE_SEED").unwrap_or(comparison.seed);
    comparison.binary = env::var_os("REFERENCE_BINARY").map(Into::into);
    comparison.without = list("REFERENCE_WITHOUT").unwrap_or_default();
    if let Some(names) = list("REFERENCE_ENGINES") {
        comparison.engines = names.iter().map(|name| engine(name)).collect();
    }

    let never_seen = comparison.run().await;

    let is_full_run = comparison.histories >= QUICK_HISTORIES && comparison.without.is_empty();
    assert!(never_seen.is_empty() || !is_full_run, "these never took effect: {never_seen:?}");
}
