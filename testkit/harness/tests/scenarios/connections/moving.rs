//! A primary that stays up, and does not do what it is asked.

use prorata::NodeRole;
use prorata_testkit::{Cluster, catalogs, eventually, json};

use super::{or_skip, rig_on};

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_node_leaves_a_server_that_has_been_made_read_only() {
    let Some(old) = or_skip(Cluster::start(), "initdb") else { return };
    let new = old.synchronous_standby().unwrap();
    let rig = rig_on(format!("postgres://postgres@{},{}/postgres", old.address(), new.address()), NodeRole::Api).await;
    let shop = rig.sandbox("2027-04-01", catalogs::SEATS).await;

    old.ask("ALTER SYSTEM SET default_transaction_read_only = on")
        .and_then(|_| old.ask("SELECT pg_reload_conf()"))
        .unwrap();
    assert!(new.promote());

    let create = async || shop.post("customers", json!({ "external_id": "acme" })).await.status == 201;
    eventually("a write succeeds", create).await;

    assert_eq!(new.ask("SELECT external_id FROM customers").unwrap(), "acme");
}

#[tokio::test]
async fn any_error_at_a_commit_leaves_its_outcome_open() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };
    let rig = rig_on(cluster.url(), NodeRole::Api).await;
    let shop = rig.sandbox("2027-04-01", catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;

    let fail_at_commit = "CREATE CONSTRAINT TRIGGER fail AFTER INSERT ON changes
        INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse_edit()";
    cluster.ask(fail_at_commit).unwrap();

    acme.change(json!({ "seats": 15, "collection": "external" })).await.is(503);
}
