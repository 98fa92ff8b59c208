//! The worker's audit of what has changed.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use jiff::Timestamp;
use prorata::{NodeRole, Server};
use prorata_database::Database;
use prorata_testkit::{Engine, Request, Rig, Shop, catalogs, eventually, json, scenarios};

use crate::{MID, START, database_of};

scenarios![
    it_finds_the_one_damaged_customer_and_forgets_them_once_mended,
    it_tells_a_skipped_number_from_a_lost_one,
    a_document_that_cannot_be_read_fails_its_customer_alone
];

/// Ids never go back in one process, so another test's clock may have dated these events ahead.
const LONG_AFTER: Duration = Duration::from_secs(50 * 365 * 86_400);

/// Three customers who have each paid for a month and for five more seats.
async fn shop(rig: &Rig) -> Shop {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let mut customers = Vec::new();
    for name in ["acme", "bolt", "core"] {
        customers.push(shop.subscribed(name, json!({ "plan": "team", "seats": 10 })).await);
    }

    shop.advance_to(MID).await;
    for customer in customers {
        customer.change(json!({ "seats": 15, "collection": "external" })).await.is(201);
    }

    shop
}

/// Lets it look at the first customers that have changed, and sees that it has raised no false alarm.
pub(crate) async fn assert_finds_nothing(rig: &Rig) {
    let (database, now) = (database_of(rig).await, Timestamp::now() + LONG_AFTER);

    assert!(database.audit_changes(now).await.unwrap() > 0);
    assert_eq!(database.audit_progress(now).await.unwrap().failing_customers, 0);
}

/// Returns how many customers were audited as changed, and how many then fail. Each call is a minute later.
async fn audit(database: &Database) -> (usize, i64) {
    static MINUTES: AtomicU64 = AtomicU64::new(0);

    let now = Timestamp::now() + LONG_AFTER + Duration::from_secs(60 * MINUTES.fetch_add(1, Ordering::SeqCst));
    let audited = database.audit_changes(now).await.unwrap();

    let progress = database.audit_progress(now).await.unwrap();
    assert_eq!(progress.lag, 0);

    (audited, progress.failing_customers)
}

async fn it_finds_the_one_damaged_customer_and_forgets_them_once_mended(rig: &Rig) {
    let (shop, database) = (shop(rig).await, database_of(rig).await);
    assert_eq!(database.audit_changes(Timestamp::now()).await.unwrap(), 0, "a commit may still be under way");
    assert!(database.audit_progress(Timestamp::now() + LONG_AFTER).await.unwrap().lag > 0);

    let damage = async |edit: &str| {
        let of_bolt = "customer_id IN (SELECT id FROM customers WHERE external_id = 'bolt')";
        assert!(rig.database.execute(&format!("UPDATE {edit} WHERE {of_bolt}")).await.unwrap() > 0);
    };

    damage("invoices SET tax = tax + 1").await;
    assert_eq!(audit(&database).await, (3, 1));

    // A customer who fails is looked at again, changed or not.
    let edits = [
        "invoices SET tax = tax",
        "charges SET tax_given_back = tax_given_back",
        "subscriptions SET seats_used = seats_used",
    ];
    for pair in edits.windows(2) {
        damage(&format!("{} + 1", pair[1])).await;
        damage(&format!("{} - 1", pair[0])).await;

        assert_eq!(audit(&database).await, (0, 1), "{}", pair[1]);
    }

    damage("subscriptions SET seats_used = 0").await;
    assert_eq!(audit(&database).await, (0, 0));

    shop.patch("customers/core", json!({ "name": "Core" })).await.is(200);
    assert_eq!(audit(&database).await, (1, 0));
}

async fn it_tells_a_skipped_number_from_a_lost_one(rig: &Rig) {
    let (shop, database) = (shop(rig).await, database_of(rig).await);
    shop.patch("merchant", json!({ "next_invoice_number": 100 })).await.is(200);
    shop.advance_to("2027-05-01").await;

    let renumber = async |from, to| {
        rig.database.execute(&format!("UPDATE invoices SET sequence = {to} WHERE sequence = {from}")).await
    };

    assert_eq!(renumber(102, 103).await, Ok(1));
    assert_eq!(audit(&database).await, (3, 1));

    assert_eq!(renumber(103, 102).await, Ok(1));
    assert_eq!(audit(&database).await, (0, 0));
}

async fn a_document_that_cannot_be_read_fails_its_customer_alone(rig: &Rig) {
    shop(rig).await;
    let database = database_of(rig).await;

    rig.database.execute("UPDATE invoices SET doc = doc || '}' WHERE sequence = 1").await.unwrap();
    assert_eq!(audit(&database).await, (3, 1));

    rig.database.execute("UPDATE invoices SET doc = SUBSTR(doc, 1, LENGTH(doc) - 1) WHERE sequence = 1").await.unwrap();
    assert_eq!(audit(&database).await, (0, 0));
}

#[tokio::test]
async fn a_worker_runs_it_and_every_node_has_its_metrics() {
    let rig = Rig::start_with(Engine::Sqlite, |options| options.role = NodeRole::Api).await;
    shop(&rig).await;
    rig.database.execute("UPDATE invoices SET tax = 1 WHERE sequence = 1").await.unwrap();
    rig.skip(LONG_AFTER / 2);

    let mut options = rig.options.clone();
    options.role = NodeRole::Worker;
    let _worker = Server::start(options).await.unwrap();

    eventually("the metrics tell of it", async || {
        let metrics = Request::new("GET", &format!("{}/metrics", rig.server.url())).await;

        ["prorata_audit_failing_customers 1\n", "prorata_audit_lag_seconds 0\n"]
            .iter()
            .all(|it| metrics.text().contains(it))
    })
    .await;
}
