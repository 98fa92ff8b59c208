//! Counts the statements that a request sends to Postgres, from Postgres's own log.

use prorata_testkit::{Cluster, Request, catalogs, json};
use sea_orm::ConnectionTrait;

use crate::process::{Folder, or_skip};

/// The statements that were logged while a request ran, apart from those that refresh the key and the merchant.
async fn statements_of(cluster: &Cluster, request: Request) -> Vec<String> {
    let before = cluster.log().unwrap().len();
    request.await.has(json!({ "status": "applied" }));
    let log = cluster.log().unwrap();

    let is_statement = |line: &&str| line.contains("LOG:  statement: ") || line.contains("LOG:  execute ");
    let fills_cache = |line: &&str| line.contains("FROM access_keys") || line.contains("FROM merchants WHERE id");

    log[before..].lines().filter(is_statement).filter(|line| !fills_cache(line)).map(str::to_owned).collect()
}

#[tokio::test]
async fn a_change_takes_at_most_six_statements() {
    let Some(cluster) = or_skip(Cluster::start(), "initdb") else { return };
    let connection = sea_orm::Database::connect(cluster.url()).await.unwrap();
    connection.execute_unprepared("ALTER DATABASE postgres SET log_statement = 'all'").await.unwrap();

    let folder = Folder::new();
    let keys = folder.json(&format!("init --database-url {}", cluster.url()));
    let server = folder.start("serve --role api --listen 127.0.0.1:0 --rate-limit 0");
    let shop = server.deployment(&keys["service_key"]).sandbox("2027-04-01", catalogs::SEATS).await;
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
        let statements = statements_of(&cluster, acme.change(change.clone())).await;

        assert_eq!(statements.len(), expected, "{change}: {statements:#?}");
    }
}
