//! The contract suite and the simulation, against a server in this process.

use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Engine, Rig, scenarios};

scenarios![all_five_apis_conform, random_use_under_faults_leaves_the_books_equal_to_the_providers,];

async fn all_five_apis_conform(rig: &Rig) {
    let report = prorata_conformance::run(&rig.deployment).await;
    assert_eq!((report.failed(), report.skipped()), (0, 0), "{report}");

    crate::openapi::assert_refusals_are_listed(rig).await;
}

async fn random_use_under_faults_leaves_the_books_equal_to_the_providers(rig: &Rig) {
    let seed = std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap());
    let simulation = Simulation::prepare(seed, std::slice::from_ref(&rig.deployment), rig.addresses(), false).await;
    simulation.run(600, || true).await;
    simulation.assert_settles().await;
    assert!(simulation.invoices().await > 50, "too little happened to prove anything");

    crate::running_audit::assert_finds_nothing(rig).await;
}

#[tokio::test]
async fn without_simulators_the_suite_skips_what_needs_them() {
    let rig = Rig::start_with(Engine::Sqlite, |options| options.simulated_sandboxes = false).await;
    let report = prorata_conformance::run(&rig.deployment).await;
    assert!(report.failed() == 0 && report.skipped() > 5 && report.passed() > 20, "{report}");
    assert!(report.junit().contains("<skipped message="));
}
