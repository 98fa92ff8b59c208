//! Prorata through PgBouncer, in transaction mode.

use prorata::NodeRole;
use prorata_testkit::simulation::Simulation;
use prorata_testkit::{Cluster, Pooler};

use super::{or_skip, rig_on};
use crate::ports::assert_keeps_the_contracts;

pub(super) fn pooled(settings: &str) -> Option<(Cluster, Pooler)> {
    let cluster = or_skip(Cluster::start(), "initdb")?;
    let pooler = or_skip(Pooler::start(&cluster, settings), "pgbouncer")?;

    Some((cluster, pooler))
}

#[tokio::test]
async fn the_stores_keep_their_contract_whether_it_refuses_our_options_or_drops_them() {
    for settings in ["", "ignore_startup_parameters = options"] {
        let Some((cluster, pooler)) = pooled(settings) else { return };

        // A writer must see what the last holder of its lock committed, whatever the server's own default is.
        cluster.ask("ALTER DATABASE postgres SET default_transaction_isolation = 'repeatable read'").unwrap();

        // An operator may have set what the pooler drops.
        cluster.ask("ALTER ROLE postgres SET lock_timeout = '25s'").unwrap();

        assert_keeps_the_contracts(&pooler.url()).await;
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn random_use_through_it_leaves_the_books_equal_to_the_providers() {
    let Some((_cluster, pooler)) = pooled("") else { return };
    let rig = rig_on(pooler.url(), NodeRole::All).await;

    let simulation = Simulation::prepare(4, std::slice::from_ref(&rig.deployment), rig.addresses(), false).await;
    simulation.run(300, || true).await;
    simulation.assert_settles().await;

    assert!(simulation.invoices().await > 20, "too little happened to prove anything");
}
