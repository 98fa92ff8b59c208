//! Counts the statements that a request sends to Postgres, from Postgres's own log.

use prorata_testkit::{Cluster, Deployment, Request, catalogs, json};
use sea_orm::ConnectionTrait;
use serde_json::Value;

use crate::process::{Folder, Running, or_skip};

/// The statements that were logged while a request ran, apart from those that refresh the key and the merchant, or open
/// a connection.
async fn statements_of(cluster: &Cluster, request: Request, answer: Value) -> Vec<String> {
    let before = cluster.log().unwrap().len();
    request.await.has(answer);
    let log = cluster.log().unwrap();

    let is_statement = |line: &&str| line.contains("LOG:  statement: ") || line.contains("LOG:  execute ");
    let fills_cache = |line: &&str| line.contains("FROM access_keys") || line.contains("FROM merchants WHERE id");
    let opens_connection = |line: &&str| line.contains("prorata.is_direct");

    let statements = log[before..].lines().filter(is_statement);
    statements.filter(|line| !fills_cache(line) && !opens_connection(line)).map(str::to_owned).collect()
}

/// A server without a worker, on a Postgres that logs every statement.
async fn logged_server(cluster: &Cluster, folder: &Folder) -> (Running, Deployment) {
    let connection = sea_orm::Database::connect(cluster.url()).await.unwrap();
    connection.execute_unprepared("ALTER DATABASE postgres SET log_statement = 'all'").await.unwrap();

    let keys = folder.json(&format!("init --database-url {}", cluster.url()));
    let server = folder.start("serve --role api --listen 127.0.0.1:0 --rate-limit 0");
    let deployment = server.deployment(&keys["service_key"]);

    (server, deployment)
}

#[tokio::test]
async fn a_change_takes_at_most_six_statements() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };
    let folder = Folder::new();
    let (_server, deployment) = logged_server(&cluster, &folder).await;

    let shop = deployment.sandbox("2027-04-01", catalogs::SEATS).await;
    let acme = shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to("2027-04-16").await;

    // Begin, lock, read, take an invoice number, write and commit. A deferred change takes no number.
    let changes = [
        (json!({ "seats": 15, "collection": "external" }), 6),
        (json!({ "seats": 8, "timing": "immediately" }), 6),
        (json!({ "seats": 9, "collection": "external" }), 6),
        (json!({ "seats": 20, "collection": "next_invoice" }), 5),
        (json!({ "seats": 12, "timing": "immediately", "collection": "next_invoice" }), 5),
        (json!({ "interval": "year", "collection": "external" }), 6),
    ];

    for (change, expected) in changes {
        let statements = statements_of(&cluster, acme.change(change.clone()), json!({ "status": "applied" })).await;

        assert_eq!(statements.len(), expected, "{change}: {statements:#?}");
    }
}

#[tokio::test]
async fn a_batch_of_events_takes_the_same_statements_whatever_it_holds() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };
    let folder = Folder::new();
    let (_server, deployment) = logged_server(&cluster, &folder).await;

    let shop = deployment.sandbox("2027-04-01", catalogs::USAGE).await;
    for customer in 0..20 {
        shop.subscribed(&format!("c{customer}"), json!({ "plan": "pro", "usage_alerts": [80] })).await;
    }

    for size in [1, 1000] {
        let event = |number: usize| {
            let meter = ["calls", "storage", "users"][number % 3];

            json!({ "id": format!("{size}-{number}"), "customer": format!("c{}", number % 20), "meter": meter, "value": number })
        };
        let batch = || shop.post("usage-events", json!({ "events": (0..size).map(event).collect::<Vec<_>>() }));

        // One reads the merchant's clock, one finds the customers, and one writes.
        let statements = statements_of(&cluster, batch(), json!({ "accepted": size })).await;
        assert_eq!(statements.len(), 3, "{statements:#?}");

        // Known ids refuse the write, which is then made again without them.
        let statements = statements_of(&cluster, batch(), json!({ "duplicates": size })).await;
        assert_eq!(statements.len(), 4, "{statements:#?}");
    }
}
